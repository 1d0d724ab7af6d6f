package store_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

// shape is the tiling of an instrument.
type shape struct {
	name           string
	samples, lines int
}

// The tiles that calib makes of the simulator's presets. Consecutive ones share overlap lines.
var omega, enmap, hyspex = shape{"omega", 32, 304}, shape{"enmap", 1000, 144}, shape{"hyspex", 384, 144}

const overlap = 32

// feeder begins a pass, and returns the function that commits its next tile.
func (h shape) feeder(s *store.Store, name string) func() {
	g := geometry
	g.FixedSamples = h.samples
	must(s.Begin(id(name), &store.Setup{Geometry: g}))
	r := flatResult(0, h.lines, h.samples, 0.5, -2)
	return func() {
		step := h.lines - overlap
		must(s.Commit(id(name), store.Progress{Lines: r.Tile.First + step}, r, lineTimes(r.Tile.First, step)))
		r.Tile.First += step
	}
}

// BenchmarkCommit also reports the bytes of the file for each line.
func BenchmarkCommit(b *testing.B) {
	for _, h := range []shape{omega, enmap, hyspex} {
		b.Run(h.name, func(b *testing.B) {
			s := must(store.Open(b.TempDir(), store.Options{}))
			next := h.feeder(s, "p")
			for b.Loop() {
				next()
			}
			census := must(s.Check(b.Context()))
			b.ReportMetric(float64(census.Bytes)/float64(census.Lines), "B/line")
			check(s.Close())
		})
	}
}

// percentiles times some work, and reports its median and 99th percentile.
func percentiles(b *testing.B, work func()) {
	var times []time.Duration
	for b.Loop() {
		start := time.Now()
		work()
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1e3, "p50-ms")
	b.ReportMetric(times[len(times)*99/100].Seconds()*1e3, "p99-ms")
}

// BenchmarkLargeStore fills a store with 100,000 tiles, a tenth of them EnMAP's size: about 1.4 GB.
func BenchmarkLargeStore(b *testing.B) {
	const passes, tiles = 100, 1000
	dir := b.TempDir()
	s := must(store.Open(dir, store.Options{NoSync: true}))
	for pass := range passes {
		next := map[bool]shape{true: enmap, false: omega}[pass%10 == 0].feeder(s, fmt.Sprint(pass))
		for range tiles {
			next()
		}
	}
	check(s.Close())
	start := time.Now()
	s = must(store.Open(dir, store.Options{}))
	b.Log("opened in", time.Since(start))
	defer func() { check(s.Close()) }()

	// A query finds a line of an EnMAP pass by its time, and blends its field from two tiles.
	random, row := rand.New(rand.NewPCG(1, 2)), calib.NewRow(enmap.samples)
	query := func() {
		pass := id(fmt.Sprint(10 * random.IntN(passes/10)))
		line := must(s.LineAt(pass, epoch+period*(200+random.Int64N(100_000))))
		tile := must(s.Tile(pass, line))
		calib.Blend(row, &must(s.Tile(pass, tile.Field.First-1)).Field, &tile.Field, line)
	}
	b.Run("query", func(b *testing.B) { percentiles(b, query) })
	b.Run("spans", func(b *testing.B) {
		percentiles(b, func() { must(s.Spans(id(fmt.Sprint(random.IntN(passes))), random.IntN(100_000), 1<<30, 100)) })
	})
	next := enmap.feeder(s, "live")
	next()
	b.Run("commit", func(b *testing.B) { percentiles(b, next) })
	b.Run("commit-beside-queries", func(b *testing.B) {
		var stop atomic.Bool
		var reader sync.WaitGroup
		reader.Go(func() {
			for !stop.Load() {
				query()
			}
		})
		percentiles(b, next)
		stop.Store(true)
		reader.Wait()
	})
}
