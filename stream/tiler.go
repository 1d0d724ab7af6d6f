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
	_, to := p.needs(d, p.progress.Lines, lines)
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
	first := p.progress.Lines
	j.lines, p.progress.Done = p.nextTile()
	if p.progress.Done {
		p.progress.Lines += j.lines
	} else {
		p.progress.Lines += p.Step()
		p.shortest = first + j.lines + 1
	}
	j.Gaps = j.Gaps[:0]
	for d := range p.rings {
		from := p.progress.Detectors[d].Next
		p.progress.Detectors[d] = p.view(&j.windows[d], Detector(d), first, j.lines)
		j.noteGaps(Detector(d), from, p.progress.Detectors[d].Next)
	}
	p.noteTimes(j, first)
	j.First, j.Progress, j.Cut = first, p.progress, time.Now()
	j.hurried, p.pressed = p.pressed, false
	p.reading++
	p.uncommitted++
	return true
}

// view points a window at a detector's lines for a tile, and returns the detector's tally after it.
func (p *Pass) view(w *ring.Window, d Detector, first, lines int) Tally {
	r := &p.rings[d]
	from, to := p.needs(d, first, lines)
	w.Reset(from, to)
	w.End = r.Settled
	for _, line := range r.Between(from, to) {
		w.Lines[line.Number-from] = line.Pixels
	}
	if p.progress.Done {
		return exportTally(r.CountAll())
	}
	next, _ := p.needs(d, p.progress.Lines, 0)
	return exportTally(r.CountTo(next))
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
		before, _ := p.needs(Detector(d), next, 0)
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
