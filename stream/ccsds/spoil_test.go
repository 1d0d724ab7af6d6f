package ccsds

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hsregd/hsregd/stream"
)

var (
	spoilSeeds = flag.Int("spoil.seeds", 400, "number of streams that TestSpoiltStreams makes")
	spoilFrom  = flag.Int("spoil.from", 0, "seed of the first of them")
)

// spoiler draws an instrument's and a link's faults from a seed.
type spoiler struct {
	*rand.Rand
	*downlink
	// touched has the lines that a fault may cost.
	touched [2]map[int]bool
	// stuck has the lines that were made while the count was stuck.
	stuck [2]struct{ from, to int }
}

// calmLines is how many lines at each end of a pass have only faults that cost no line. What is lost before the
// first or after the last cannot be seen.
const calmLines = 4

func newSpoiler(seed int) *spoiler {
	s := &spoiler{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), touched: [2]map[int]bool{{}, {}}}
	s.downlink = newDownlink(300, []int{40, 24, 10, 7}[s.IntN(4)], 100, []float64{100, 200, 50}[s.IntN(3)])
	s.unsegmented, s.typeBit = s.IntN(3) == 0, s.IntN(2) == 0
	l := &s.layout
	l.CRC32, l.PrefixBytes = s.IntN(2) == 0, 28*s.IntN(2)
	l.CRC = !l.CRC32
	switch s.IntN(5) {
	case 0:
		*l = untimed(*l)
		s.unsegmented = s.unsegmented && s.room != 10 // nothing would show where a line ends
		offset := s.IntN(countTurn)
		s.count = func(_ stream.Detector, _, n int) int { return n + offset }
		return s
	case 1:
		l.SecondaryBytes, l.Time = 8, TimeCode{Day: 2, Submillisecond: 2, Epoch: epoch}
	}
	s.spoilHeaders()
	return s
}

// spoilHeaders gives the stream scattered and bad times, two steps of the clock, and for each detector a count
// that sticks and one that restarts. They overlap freely with the link's faults. But the two counts never fail
// at a step together, since nothing could then tell it from a loss.
func (s *spoiler) spoilHeaders() {
	const fifth = 0.6 // seconds
	scatter := []float64{0, 0.1, 0.3}[s.IntN(3)] / max(s.layout.Detectors[0].LineRate, s.layout.Detectors[1].LineRate)
	turns := s.Perm(4)
	moment := func(turn int) float64 { return fifth * (float64(turns[turn]) + 0.9 + 0.4*s.Float64()) }
	size := func() float64 { return (0.3 + 2*s.Float64()) * float64(1-2*s.IntN(2)) }
	stepAt, stepBy := [2]float64{moment(0), moment(1)}, [2]float64{size(), math.Copysign(1, size())}
	var restartAt, offset [2]int
	for d := range s.stuck {
		rate := s.layout.Detectors[d].LineRate
		s.stuck[d].from = int(rate * (moment(d) - 0.1))
		s.stuck[d].to = s.stuck[d].from + int(rate*0.2*s.Float64())
		restartAt[d], offset[d] = int(rate*moment(2+s.IntN(2))), s.IntN(countTurn)
	}
	s.clock = func(d stream.Detector, line int) float64 {
		seconds := scatter * (2*s.Float64() - 1)
		for i, at := range stepAt {
			if s.seconds(d, line) >= at {
				seconds += stepBy[i]
			}
		}
		if s.IntN(100) == 0 {
			s.touched[d][line] = true
			seconds += []float64{4096, -4096, size()}[s.IntN(3)]
		}
		return seconds
	}
	var held [2]int
	s.count = func(d stream.Detector, line, n int) int {
		if line >= restartAt[d] {
			offset[d], restartAt[d] = -n, math.MaxInt
		}
		if !s.isStuck(d, line) {
			held[d] = n + offset[d]
		}
		return held[d]
	}
}

func (s *spoiler) isStuck(d stream.Detector, line int) bool {
	return line >= s.stuck[d].from && line < s.stuck[d].to
}

// spoilLink loses, damages, delays and repeats packets, and mixes others in.
func (s *spoiler) spoilLink(packets []sent) (out []sent) {
	out = make([]sent, 0, len(packets)+len(packets)/16)
	delayed, outage := map[int][]sent{}, 0
	for i, p := range packets {
		out = append(out, delayed[i]...)
		seconds := s.seconds(p.detector, p.line)
		calm := seconds < s.seconds(stream.SWIR, calmLines) || seconds >= s.seconds(stream.SWIR, s.lines-calmLines)
		fate := s.IntN(100 * markedBytes / s.room)
		switch {
		case fate == 0:
			at := i + 1 + s.IntN(600)
			delayed[at] = append(delayed[at], p)
			out = append(out, p)
			continue
		case fate == 1:
			out = append(out, p, sent{bytes: append(make([]byte, s.layout.PrefixBytes), 0x07, byte(0xFE+s.IntN(2)), 0xC0, 0, 0, 0, 0)})
			continue
		case calm || fate > 5 && outage == 0:
			out = append(out, p)
			continue
		case outage > 0:
			outage--
		case fate == 2 && s.IntN(4) == 0:
			outage = s.IntN(20 * markedBytes / s.room)
		case fate == 3:
			p.bytes[len(p.bytes)-1-s.IntN(6)] ^= 1 << s.IntN(8)
			out = append(out, p)
		case fate == 4 && !s.isStuck(p.detector, p.line): // without a count, nothing shows the order of a line's packets
			at := i + 2 + s.IntN(100)
			delayed[at] = append(delayed[at], p)
		}
		s.touched[p.detector][p.line] = true
	}
	return out
}

// checkSpoilt checks one seed's stream. It returns how many lines were delivered, and how many were lost that no
// fault touched.
func checkSpoilt(t *testing.T, seed int) (delivered, lost int) {
	s := newSpoiler(seed)
	made := s.send(t)
	s.recorded = seed%2 == 1
	g := s.receive(t, s.spoilLink(made))
	ahead, gaps := g.audit()
	if s.seconds(stream.SWIR, ahead[stream.SWIR]) != s.seconds(stream.VNIR, ahead[stream.VNIR]) {
		t.Errorf("the detectors are out of phase: their numbers are ahead by %v", ahead)
	}
	if g.stats.MissingLines != uint64(gaps) {
		t.Errorf("%d gaps, but %+v", gaps, g.stats)
	}
	for i, p := range made {
		if i > 0 && p.line == made[i-1].line && p.detector == made[i-1].detector {
			continue
		}
		if _, ok := g.passes[0][p.detector][p.line]; !ok && !s.touched[p.detector][p.line] {
			lost++
		}
	}
	if uint64(lost) > g.stats.UnplacedLines+g.stats.BrokenLines+g.stats.StrayLines {
		t.Errorf("%d sound lines were lost, but %+v", lost, g.stats)
	}
	return int(g.stats.Lines), lost
}

// Streams are spoilt in all ways at once. No line may lie in the wrong place, each gap must be counted, and
// next to no line may be lost that no fault touched.
func TestSpoiltStreams(t *testing.T) {
	seeds, lines, innocent := *spoilSeeds, 0, 0
	if testing.Short() {
		seeds /= 20
	}
	for seed := *spoilFrom; seed < *spoilFrom+seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			delivered, lost := checkSpoilt(t, seed)
			lines += delivered
			innocent += lost
		})
	}
	t.Logf("%d lines were delivered, and %d lost that no fault touched", lines, innocent)
	if innocent*500 > lines {
		t.Error("that is more than one in 500")
	}
}

// Each of these seeds has faults that coincide so as to mimic another.
func TestCoincidentFaults(t *testing.T) {
	for kind, seeds := range map[string][]int{
		"a bad time at a step of the clock":                   {4400, 4566, 13928, 22672, 33817, 35551, 1059285, 1075773, 1254211},
		"a bad time that undoes a step, with a stuck count":   {25696},
		"a step back within a loss, with a stuck count":       {6061, 7877, 8833, 32887, 37613},
		"a step that one detector takes long after the other": {23698, 30832, 32533},
		"a late line from before a step":                      {20069, 1409939},
		"the first lines misdated alike":                      {18006, 20383, 21012, 39814, 1019635, 1071807},
		"the last lines misdated alike":                       {30805, 31280, 1418025},
		"a restart within a loss":                             {15758, 1014607, 1046418},
		"a count that sticks within a loss, and a bad time":   {16070},
		"scattered times after a step, with a stuck count":    {20979, 27080, 35639, 37418, 39978, 75719, 1262213, 1305902},
		"a second step while the first is held":               {41639, 68114, 74613},
		"two steps that cancel":                               {19372, 30221},
		"a step that late lines of the other detector hide":   {47686, 49633},
		"a late line among those held after a step":           {4807},
		"a bad time that undoes a step":                       {5901, 7884, 1246800, 1287801},
		"a count that sticks after a loss, and a bad time":    {58461},
		"a restart near the count's wrap, as a pass opens":    {59482, 63851},
		"a count that sticks at the end of a loss":            {1109262, 1110346, 1137692, 1185549, 1236275},
		"a restart and a bad time that agree":                 {1032872, 1083539},
		"a bad time of one detector at the other's step":      {1060573, 1079971},
		"a broken line with another's time and count":         {1123189, 1123578},
	} {
		for _, seed := range seeds {
			t.Run(fmt.Sprint(kind, "/", seed), func(t *testing.T) { checkSpoilt(t, seed) })
		}
	}
}

// Headers that make no sense must not stall the receiver or outgrow its holds, and no line may vanish uncounted.
func TestSenselessHeadersLoseNoLineUncounted(t *testing.T) {
	for seed := range max(*spoilSeeds/8, 1) {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		k := newDownlink(200, markedBytes, 100, []float64{100, 450, 10}[seed%3])
		k.recorded = random.IntN(2) == 0
		if seed%4 == 0 {
			k.layout = untimed(k.layout)
		}
		var late [2]float64
		var ahead [2]int
		odds := 1 + random.IntN(40)
		k.clock = func(d stream.Detector, _ int) float64 {
			if random.IntN(odds) == 0 {
				late[d] = random.NormFloat64() * math.Pow(10, float64(random.IntN(7)-3))
			}
			return late[d]
		}
		k.count = func(d stream.Detector, _, n int) int {
			if random.IntN(odds) == 0 {
				ahead[d] += random.IntN(1<<random.IntN(15)) - 1
			}
			return n + ahead[d]
		}
		if s := k.receive(t, k.send(t)).stats; s.Lines+s.UnplacedLines+s.StrayLines+s.Late != s.Packets {
			t.Errorf("seed %d: %+v", seed, s)
		}
	}
}
