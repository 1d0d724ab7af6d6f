package stream

import (
	"cmp"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/stream/internal/ring"
)

// job is one tile on its way through the stages.
type job struct {
	Checkpoint
	lines   int
	windows [2]ring.Window
	result  calib.Result
	hurried bool
	// last marks the last tile of the pass.
	last bool
	// drawn bounds the moving lines that resampling reads.
	drawn lags
}

// nextTile returns the length of the next tile, and whether it is known to be the last.
func (p *Pass) nextTile() (lines int, last bool) {
	if left := p.length - p.progress.Lines; p.length >= 0 && left <= p.Lines {
		return left, true
	}
	return p.Lines, false
}

// awaits reports whether the next tile needs more of a detector. The last tile waits for both ends, and
// any other for one fixed line beyond its own, which shows that it is not the last.
func (p *Pass) awaits(d Detector) bool {
	r := &p.rings[d]
	lines, last := p.nextTile()
	_, to := p.within(p.expected, d, p.progress.Lines, lines)
	if d == p.fixed {
		return !last && r.Settled <= to
	}
	return !r.ended && (last || r.Settled < to)
}

func (p *Pass) ready() bool { return !p.progress.Done && !p.awaits(SWIR) && !p.awaits(VNIR) }

// starved reports that no line will leave the rings until more have come.
func (p *Pass) starved() bool { return p.reading == 0 && !p.ready() }

// cut waits for the lines of the next tile and describes it in j. It returns false when there is none.
func (p *Pass) cut(j *job) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.err == nil && !p.progress.Done && !p.ready() {
		p.work.Wait()
	}
	if p.err != nil || p.progress.Done {
		return false
	}
	j.First, j.Cut = p.progress.Lines, time.Now()
	j.lines, j.last = p.nextTile()
	if !j.last {
		p.shortest = j.First + j.lines + 1
	}
	for d := range p.rings {
		p.view(&j.windows[d], Detector(d), j.First, j.lines)
	}
	j.hurried, p.pressed = p.pressed, false
	p.reading++
	return true
}

// view points a window at a detector's lines for a tile. Those that have been counted may be gone, so none is shown.
func (p *Pass) view(w *ring.Window, d Detector, first, lines int) {
	r := &p.rings[d]
	from, _ := p.needs(d, first, lines)
	_, to := p.within(p.expected, d, first, lines)
	if counted := p.progress.Detectors[d].Next; counted > 0 {
		from = min(max(from, counted), to)
	}
	w.Reset(from, to)
	w.End = r.Settled
	for _, line := range r.Between(from, to) {
		if !line.Blank {
			w.Lines[line.Number-from], w.Plain[line.Number-from] = line.Pixels, line.Plain
		}
	}
}

// uncut takes back the tile in hand, so that it is cut again with all the lines of the search that are still to be had.
func (p *Pass) uncut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.expected = anyLag
	p.reading--
	p.room.Broadcast()
}

// advance moves the pass beyond a tile that has been registered, and completes its checkpoint.
func (p *Pass) advance(j *job) {
	next, expected := j.First+j.lines, anyLag
	if !j.last {
		next = j.First + p.Step()
		expected = p.expect(next, &j.result.Tile)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.progress.Lines, p.progress.Done = next, j.last
	p.expected = expected
	j.Gaps = j.Gaps[:0]
	for d := range p.rings {
		from := p.progress.Detectors[d].Next
		p.progress.Detectors[d] = p.count(Detector(d), &j.windows[d])
		j.noteGaps(Detector(d), from, p.progress.Detectors[d].Next)
	}
	p.noteTimes(j, j.First)
	j.Progress = p.progress
	p.uncommitted++
	p.room.Broadcast()
}

// count returns a detector's tally up to the next tile. Only lines that the last one waited for are surely settled.
func (p *Pass) count(d Detector, last *ring.Window) Tally {
	r := &p.rings[d]
	if p.progress.Done {
		return exportTally(r.CountAll())
	}
	next, _ := p.within(p.expected, d, p.progress.Lines, 0)
	return exportTally(r.CountTo(min(next, last.First+len(last.Lines))))
}

// noteGaps lists the gaps in the job's window among a detector's lines [from, to).
func (j *job) noteGaps(d Detector, from, to int) {
	w := &j.windows[d]
	for line := max(from, w.First); line < min(to, w.First+len(w.Lines)); line++ {
		if !w.Has(line) {
			j.Gaps.Add(verdict.Gap{Detector: d.String(), First: line, Lines: 1})
		}
	}
}

func (p *Pass) noteTimes(j *job, first int) {
	j.Times = append(j.Times[:0], make([]int64, p.progress.Lines-first)...)
	for _, line := range p.rings[p.fixed].Between(first, p.progress.Lines) {
		if t := line.Time; t != 0 {
			j.Times[line.Number-first] = t
			p.progress.Start, p.progress.End = min(cmp.Or(p.progress.Start, t), t), max(cmp.Or(p.progress.End, t), t)
		}
	}
}

// release frees the lines that only the product's lines before next draw on.
func (p *Pass) release(j *job, next int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for d := range p.rings {
		before, _ := p.within(j.drawn, Detector(d), next, 0)
		if kept := j.Detectors[d].Next; next == j.Lines || !j.Done && before > kept { // the next tile may be reading these
			before = kept
		}
		if j.Done && next == j.Lines {
			before = MaxLines
		}
		p.rings[d].Release(before)
	}
	if next == j.Lines {
		p.reading--
	}
	p.room.Broadcast()
}
