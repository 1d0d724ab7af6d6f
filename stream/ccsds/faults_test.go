package ccsds

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
)

// stepping returns a clock that is set by some seconds at line 300, for the detectors given or else for both.
func stepping(seconds float64, only ...stream.Detector) func(*downlink) {
	return func(k *downlink) {
		k.clock = func(d stream.Detector, line int) float64 {
			if line < 300 || len(only) > 0 && d != only[0] {
				return 0
			}
			return seconds
		}
	}
}

// misdating gives the lines [from, to) of both detectors a wrong time.
func misdating(from, to int, seconds float64) func(*downlink) {
	return func(k *downlink) {
		k.clock = func(_ stream.Detector, line int) float64 {
			if line < from || line >= to {
				return 0
			}
			return seconds
		}
	}
}

func scattering(lines float64) func(*downlink) {
	return func(k *downlink) {
		random := rand.New(rand.NewPCG(1, 1))
		k.clock = func(stream.Detector, int) float64 { return lines / 100 * (2*random.Float64() - 1) }
	}
}

// counting replaces each count n, given the number of packets in a line.
func counting(count func(line, n, packets int) int) func(*downlink) {
	return func(k *downlink) {
		k.count = func(_ stream.Detector, line, n int) int { return count(line, n, (markedBytes+k.room-1)/k.room) }
	}
}

var (
	stuck     = counting(func(_, _, _ int) int { return 0 })
	restarted = counting(func(line, n, packets int) int { return n - min(line/300, 1)*300*packets })
	noTimes   = func(k *downlink) { k.layout = untimed(k.layout) }
	unflagged = func(k *downlink) { k.unsegmented = true }
)

func TestAFaultInTheHeadersCostsNoLine(t *testing.T) {
	type faults = []func(*downlink)
	for name, c := range map[string]struct {
		faults  faults
		guesses bool
	}{
		"one bad time":               {faults: faults{misdating(300, 301, 4096)}},
		"a time that is a line off":  {faults: faults{misdating(300, 301, -0.01)}},
		"five bad times":             {faults: faults{misdating(300, 305, 2)}},
		"a bad first time":           {faults: faults{misdating(0, 1, -4096)}},
		"a clock set back":           {faults: faults{stepping(-1)}},
		"a clock set back by a line": {faults: faults{stepping(-0.01)}},
		"a clock set back an hour":   {faults: faults{stepping(-3600)}},
		"a clock set on":             {faults: faults{stepping(0.25)}, guesses: true},
		"one detector's clock":       {faults: faults{stepping(1, stream.VNIR)}, guesses: true},
		"one clock back an hour":     {faults: faults{stepping(-3600, stream.VNIR)}},
		"scattered times":            {faults: faults{scattering(0.3)}},
		"widely scattered times":     {faults: faults{scattering(0.6)}},
		"a stuck count":              {faults: faults{stuck}},
		"stuck and scattered":        {faults: faults{stuck, scattering(0.3)}},
		"a restarted count":          {faults: faults{restarted}},
		"a restart without times":    {faults: faults{restarted, noTimes}, guesses: true},
		"a count that jumps":         {faults: faults{counting(func(line, n, packets int) int { return n + line/300*60*packets })}},
		"a count for each line":      {faults: faults{counting(func(_, n, packets int) int { return n % packets })}},
		"the type bit":               {faults: faults{func(k *downlink) { k.typeBit = true }}},
		"unsegmented":                {faults: faults{unflagged}},
		"unsegmented without times":  {faults: faults{unflagged, noTimes}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, room := range []int{40, 7} {
				k := newDownlink(500, room)
				for _, fault := range c.faults {
					fault(k)
				}
				g := k.receive(t, k.send(t))
				if ahead, _ := g.audit(); ahead != [2]int{} || g.stats.Lines != 1000 || (g.stats.Guesses > 0) != c.guesses {
					t.Errorf("room %d: the numbers are ahead by %v; %+v", room, ahead, g.stats)
				}
			}
		})
	}
}

func TestLinesThatOneDetectorNeverMadeAreGaps(t *testing.T) {
	k := newDownlink(500, 7)
	k.skip = func(d stream.Detector, line int) bool { return d == stream.VNIR && line >= 300 && line < 305 }
	g := k.receive(t, k.send(t))
	if _, gaps := g.audit(); gaps != 5 || g.stats.MissingLines != 5 {
		t.Errorf("%d gaps; %+v", gaps, g.stats)
	}
}

// One detector's time jumps while its count runs on. Whole lines were skipped, unless a clock could have been set so.
func TestSkippedLinesAreToldFromAClockThatWasSet(t *testing.T) {
	for _, c := range []struct {
		rate, seconds float64
		missing       uint64
	}{{20, 0.5, 10}, {20, 0.525, 0}, {20, 1, 0}, {4, 1, 4}} {
		k := newDownlink(500, 40, c.rate, c.rate)
		stepping(c.seconds, stream.VNIR)(k)
		g := k.receive(t, k.send(t))
		if number := g.passes[0][stream.VNIR][400]; number != 400+int(c.missing) || g.stats.MissingLines != c.missing {
			t.Errorf("%+v: line 400 has the number %d; %+v", c, number, g.stats)
		}
	}
}

func TestALastLineWithTwoCrediblePlacesGetsNeither(t *testing.T) {
	k := newDownlink(104, 40)
	k.skip = func(d stream.Detector, line int) bool { return line >= 100 && (d == stream.VNIR || line < 103) }
	if g := k.receive(t, k.send(t)); g.stats.Lines != 200 || g.stats.UnplacedLines != 1 {
		t.Errorf("its count makes it line 100 and its time line 103, and it became %d; %+v", g.passes[0][stream.SWIR][103], g.stats)
	}
}

// without returns the packets that are left once both detectors have lost the lines [from, to).
func without(packets []sent, from, to int) []sent {
	return slices.DeleteFunc(packets, func(p sent) bool { return p.line >= from && p.line < to })
}

func TestALineThatIsOvertakenAmongHeldOnesIsPlaced(t *testing.T) {
	k := newDownlink(100, markedBytes)
	packets := k.send(t)
	packets[10], packets[12] = packets[12], packets[10] // SWIR's lines 5 and 6, which are held as the pass opens
	if g := k.receive(t, packets); g.stats.Lines != 200 || g.passes[0][stream.SWIR][5] != 5 {
		t.Errorf("%+v", g.stats)
	}
}

// The detector that is judged first finds the step among the other's held lines, and the second finds it taken.
func TestAStepWithinALossIsNoGuessIfBothDetectorsShowIt(t *testing.T) {
	k := newDownlink(500, markedBytes)
	stepping(-1)(k)
	g := k.receive(t, without(k.send(t), 298, 302))
	if ahead, gaps := g.audit(); ahead != [2]int{} || gaps != 8 || g.stats.ClockSteps != 1 || g.stats.Guesses != 0 {
		t.Errorf("ahead by %v, with %d gaps; %+v", ahead, gaps, g.stats)
	}
}

func TestALossThatOnlyOneClockShowsIsAGuess(t *testing.T) {
	for _, witnessed := range []bool{true, false} {
		k := newDownlink(500, markedBytes)
		stuck(k)
		k.skip = func(d stream.Detector, line int) bool {
			return d == stream.SWIR && line >= 300 && line < 310 || d == stream.VNIR && line >= 200 && !witnessed
		}
		g := k.receive(t, k.send(t))
		if _, gaps := g.audit(); gaps != 10 || (g.stats.Guesses == 0) != witnessed {
			t.Errorf("witnessed %t: %d gaps; %+v", witnessed, gaps, g.stats)
		}
	}
}

// Its count would make it the next line of the pass before.
func TestAMisdatedFirstLineStaysOutOfThePassBefore(t *testing.T) {
	k := newDownlink(400, markedBytes)
	k.clock = func(_ stream.Detector, line int) float64 {
		if line == 200 {
			return -4096
		}
		return float64(line / 200 * 60)
	}
	g := k.receive(t, k.send(t))
	if len(g.passes) != 2 || len(g.passes[0][stream.SWIR]) != 200 || len(g.passes[0][stream.VNIR]) != 200 {
		t.Errorf("%d passes, and %d lines in the first; %+v", len(g.passes), len(g.passes[0][stream.SWIR]), g.stats)
	}
}

// The count runs on from pass to pass, and one detector's packets may come well after the other's.
func TestPassesAreToldApartWhenTheCountRunsOn(t *testing.T) {
	for _, lag := range []int{0, 20, 600} {
		k := newDownlink(600, 7)
		k.recorded = lag > holdLines
		k.clock = func(_ stream.Detector, line int) float64 { return float64(line / 200 * 60) }
		packets := k.send(t)
		slices.SortStableFunc(packets, func(a, b sent) int { return a.line + lag*int(a.detector) - b.line - lag*int(b.detector) })
		g := k.receive(t, packets)
		if len(g.passes) != 3 || g.stats != (Stats{Packets: 7200, Lines: 1200}) || g.passes[2][stream.VNIR][599] != 199 {
			t.Errorf("lag %d: %d passes; %+v", lag, len(g.passes), g.stats)
		}
	}
}

func TestStaleRepeatsAreIgnored(t *testing.T) {
	for _, c := range []struct{ lines, room, late, length int }{
		{500, 7, 70, 1}, {500, 40, 300, 50}, {500, 7, 1000, 400}, {3000, 7, 20000, 1}, {3000, 7, 20000, 60},
	} {
		for _, timed := range []bool{true, false} {
			k := newDownlink(c.lines, c.room)
			if !timed {
				noTimes(k)
			}
			packets := k.send(t)
			packets = slices.Insert(packets, 120+c.late, slices.Clone(packets[120:][:c.length])...)
			g := k.receive(t, packets)
			if _, gaps := g.audit(); gaps > 1 || gaps > 0 && c.late < generation {
				t.Errorf("%+v, timed %v: %d gaps; %+v", c, timed, gaps, g.stats)
			}
		}
	}
}

func TestPacketsThatNothingDividesIntoLinesAreRefused(t *testing.T) {
	k := newDownlink(50, 10)
	noTimes(k)
	unflagged(k)
	if g := k.receive(t, k.send(t)[1:]); g.stats.Lines > 0 || g.stats.WrongSize == 0 {
		t.Errorf("%+v", g.stats)
	}
}

// Wherever a pass opens, the detectors' lines 0 must have been made at the same moment.
func TestThePhaseIsTheSameInEveryPass(t *testing.T) {
	for _, vnirRate := range []float64{100, 200, 300, 150, 450, 50, 25} {
		k := newDownlink(200, 40, 100, vnirRate)
		packets := k.send(t)
		for skipped := range 24 {
			g := k.receive(t, packets[skipped:])
			ahead, _ := g.audit()
			apart := k.seconds(stream.SWIR, ahead[stream.SWIR]) - k.seconds(stream.VNIR, ahead[stream.VNIR])
			if math.Abs(apart) > 1e-9 || int(g.stats.Lines) != len(packets)-skipped || g.stats.MissingLines > 0 {
				t.Errorf("%g lines a second, without %d packets: the numbers are ahead by %v; %+v", vnirRate, skipped, ahead, g.stats)
			}
		}
	}
}

func TestADetectorThatComesTooLateForThePhaseIsCounted(t *testing.T) {
	k := newDownlink(200, 40, 100, 200)
	k.skip = func(d stream.Detector, line int) bool { return d == stream.SWIR && line < 50 || line == 0 }
	if g := k.receive(t, k.send(t)); g.stats.OutOfPhase != 1 || g.stats.MissingLines == 0 {
		t.Errorf("%+v", g.stats)
	}
}

func TestAFreeRunningDetectorsPhaseIsThePassesOffset(t *testing.T) {
	late := []float64{0, 0.001, -0.003, 0.0045, 0.0072, 0} // VNIR's, in seconds
	for _, vnirRate := range []float64{100, 200, 50} {
		k := newDownlink(100*len(late), 40, 100, vnirRate)
		k.clock = func(d stream.Detector, line int) float64 {
			pass := int(k.seconds(d, line))
			return float64(pass*100) + float64(d)*late[pass]
		}
		g := k.receive(t, k.send(t))
		if len(g.passes) != len(late) || g.stats.OutOfPhase != 0 || g.stats.Lines != g.stats.Packets {
			t.Fatalf("%d passes; %+v", len(g.passes), g.stats)
		}
		for pass, numbers := range g.passes {
			// These two lines are late[pass] apart, whatever numbers they were given.
			swir, vnir := numbers[stream.SWIR][100*pass], numbers[stream.VNIR][int(vnirRate)*pass]
			want := float64(vnir)*100/vnirRate - float64(swir) - 100*late[pass]
			if got := g.offsets[pass]; math.Abs(got-want) > phaseTolerance {
				t.Errorf("%g lines a second, pass %d: the offset is %g, want %g", vnirRate, pass, got, want)
			}
		}
	}
}

func TestScatteredTimesDoNotMoveDetectorsThatRunInStep(t *testing.T) {
	k, random := newDownlink(5000, 40), rand.New(rand.NewPCG(1, 1))
	k.clock = func(_ stream.Detector, line int) float64 { return float64(line/50*100) + 0.003*(2*random.Float64()-1) }
	if g := k.receive(t, k.send(t)); !slices.Equal(g.offsets, make([]float64, 100)) {
		t.Errorf("the offsets are %v", g.offsets)
	}
}

// The codes were worked out with Python's datetime, from the fields that CCSDS 301.0-B-4 lists in 3.2 and 3.3.
func TestTimeCodesByHand(t *testing.T) {
	moment := time.Date(2024, 3, 1, 12, 0, 1, 500_250_000, time.UTC)
	for _, c := range []struct {
		code  TimeCode
		bytes string
		off   time.Duration
	}{
		{TimeCode{Day: 2}, "5e66" + "029333dc", -250 * time.Microsecond},
		{TimeCode{Day: 2, Submillisecond: 2}, "5e66" + "029333dc" + "00fa", 0},
		{TimeCode{Day: 3, Submillisecond: 4}, "005e66" + "029333dc" + "0ee6b280", 0},
		{TimeCode{Coarse: 5, Fine: 6}, "007c7421c1" + "8010624e0000", 0},
	} {
		c.code.Epoch = epoch
		must(t, c.code.check(len(c.bytes)/2))
		got := make([]byte, len(c.bytes)/2)
		must(t, c.code.put(got, moment.UnixNano()))
		if back := c.code.read(got); hex.EncodeToString(got) != c.bytes || back != moment.Add(c.off).UnixNano() {
			t.Errorf("%+v: wrote %x, want %s; read %v", c.code, got, c.bytes, time.Unix(0, back).UTC())
		}
	}
}

func TestAPrefixAndACRC32ByHand(t *testing.T) {
	l := untimed(testLayout())
	l.CRC, l.CRC32, l.PrefixBytes = false, true, 3
	l.Detectors[stream.SWIR].Samples, l.Detectors[stream.SWIR].Bands = 1, 1
	packets := encode(t, l, 100, stream.Line{Pixels: []byte{0xCD, 0xAB}})
	// The CRC is from Python's zlib.crc32.
	if got, want := hex.EncodeToString(packets[0]), "000000"+"0123c0000005"+"abcd"+"e8d8fb86"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if _, stats := receive(t, l, [][]byte{slices.Concat(packets[0], packets[0][:14], []byte{0})}); stats.Lines != 1 || stats.BadCRC != 1 {
		t.Errorf("%+v", stats)
	}
}
