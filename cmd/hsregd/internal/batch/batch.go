// Package batch registers all the passes in a folder, on this machine or on workers behind a NATS work queue.
//
// It has two phases. First each pass is measured on its own, and what it says of its instrument is saved as a lesson. The
// lessons are fused in an order that follows from their names and contents. Then each pass is written, starting from that
// calibration. No job sees another of its phase, so the bytes do not depend on where or in what order the jobs ran.
package batch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/delivery"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
)

// Runner gets jobs done: it is a [Machine] or a [Queue].
type Runner interface {
	// run calls done once for each job, with its index, from one goroutine at a time.
	run(ctx context.Context, jobs []*job, done func(index int, err error)) error
}

// Batch is a folder of passes, and what is to be made of them.
type Batch struct {
	In, Out  string
	Settings Settings
	// Calibration, unless nil, serves every pass, and none is learned.
	Calibration *api.Import
	Runner      Runner
	// Say is told of the progress, a line at a time.
	Say func(line string)

	out folder
	// lessons has the paths of those that this run has used.
	lessons map[string]bool
	// leftOut names the files beside the passes.
	leftOut []string
}

// pass is what the batch knows of one.
type pass struct {
	delivery.Delivery
	lesson     lesson
	lessonPath string
	instrument *instrument
	taught     bool
	// neighbours, unless nil, teach the calibration of this pass alone, which has no texture.
	neighbours []*pass
	// err is why the pass has failed. Otherwise row describes it, once it is written.
	err error
	row Row
}

// Run writes every pass that is not there yet, and the table. A pass that fails is in the table, and is no error.
func (b *Batch) Run(ctx context.Context) (*Table, error) {
	err := b.Settings.pinReferences(ctx)
	if err != nil {
		return nil, err
	}
	passes, err := b.list()
	if err != nil {
		return nil, err
	}
	lock, err := b.out.take()
	if err != nil {
		return nil, err
	}
	defer func() { _ = lock.Close() }() // it is empty
	b.out.emptyReplaced()
	err = errors.Join(removeTable(b.out), saveJSON(b.out.settings(), &b.Settings))
	if err != nil {
		return nil, err
	}
	calibrate := b.learn
	if b.Calibration != nil {
		calibrate = b.adopt
	}
	instruments, err := calibrate(ctx, passes)
	if err != nil {
		return nil, err
	}
	err = b.write(ctx, passes)
	if err != nil {
		return nil, err
	}
	b.tidy()
	table := newTable(passes, instruments, b.out)
	table.LeftOut = b.leftOut
	return table, table.save(b.out)
}

// list finds the passes. Those whose names cannot be used have failed already.
func (b *Batch) list() ([]*pass, error) {
	in, inErr := confine.Resolve(b.In)
	out, outErr := confine.Resolve(b.Out)
	if inErr != nil || outErr != nil {
		return nil, errors.Join(inErr, outErr)
	}
	b.out = folder(out)
	if confine.Within(in, out) && filepath.Dir(out) != in {
		return nil, fmt.Errorf("the outputs would lie among the inputs: name a folder beside %s, or a new one directly in it", b.In)
	}
	deliveries, err := delivery.List(in)
	if err != nil {
		return nil, err
	}
	var passes []*pass
	for _, d := range deliveries {
		switch {
		case d.Paths[0] == out:
		case d.MayBePass() && !slices.ContainsFunc(d.Paths, b.Settings.isReference):
			passes = append(passes, &pass{Delivery: d})
		default:
			for _, path := range d.Paths {
				b.leftOut = append(b.leftOut, filepath.Base(path))
				b.Say("left out, since it is no pass: " + filepath.Base(path))
			}
		}
	}
	if len(passes) == 0 {
		return nil, fmt.Errorf("%s holds no pass: a pass is a product, or a folder with a swir and a vnir cube", b.In)
	}
	for i, p := range passes {
		copying := p.State().Copying
		switch {
		case i > 0 && passes[i-1].Name == p.Name:
			p.err = fmt.Errorf("%s has the same name as %s: rename one", p.Paths[0], passes[i-1].Paths[0])
		case isReserved(p.Name):
			p.err = errors.New("the batch needs this name for a file of its own: rename the pass")
		case copying != "":
			p.err = fmt.Errorf("%s is still being copied", copying)
		}
	}
	return passes, nil
}

// learn saves the calibration of each instrument that has a pass with texture, and of each pass that has neighbours.
func (b *Batch) learn(ctx context.Context, passes []*pass) ([]*instrument, error) {
	b.lessons = map[string]bool{}
	err := b.takeLessons(ctx, passes)
	if err != nil {
		return nil, err
	}
	instruments := groupByGeometry(passes)
	var again []*pass
	for _, in := range instruments {
		again = append(again, in.adoptScale()...)
	}
	err = b.takeLessons(ctx, again)
	if err != nil {
		return nil, err
	}
	return instruments, lists.Each(instruments, b.saveCalibrations)
}

// saveCalibrations saves that of an instrument, if it has one, and that of each of its passes that has neighbours.
func (b *Batch) saveCalibrations(in *instrument) error {
	file, err := in.calibrate()
	if err != nil || file == nil {
		return err
	}
	err = saveJSON(b.out.calibration(in.name), file)
	for _, p := range in.passes {
		if err == nil && p.neighbours != nil {
			path := b.out.ownCalibration(p.Name)
			b.lessons[path] = true
			if file, err = in.fuse(p.neighbours); err == nil {
				err = saveJSON(path, file)
			}
		}
	}
	return err
}

// takeLessons measures passes: at their instrument's scale, if that is known by now.
func (b *Batch) takeLessons(ctx context.Context, passes []*pass) error {
	plan := func(p *pass) *job {
		j := &job{Phase: learning}
		if p.instrument != nil {
			j.Scale = p.instrument.scale()
		}
		return j
	}
	return b.runPhase(ctx, passes, plan, func(p *pass, j *job) (string, error) {
		p.lesson, p.lessonPath = lesson{}, j.lessonPath()
		b.lessons[p.lessonPath] = true
		err := readJSON(p.lessonPath, &p.lesson)
		if err != nil {
			_ = os.Remove(p.lessonPath) // the next batch measures the pass again
			return "", err
		}
		p.lesson.outline()
		return words.Count(len(p.lesson.Tiles), "tile", "tiles") + " to learn from", nil
	})
}

// adopt gives every pass the user's calibration.
func (b *Batch) adopt(_ context.Context, passes []*pass) ([]*instrument, error) {
	in := &instrument{name: givenName, passes: passes}
	for _, p := range passes {
		p.instrument = in
	}
	file := api.Import{Geometry: b.Calibration.Geometry, Model: b.Calibration.Model}
	return []*instrument{in}, saveJSON(b.out.calibration(in.name), &file)
}

// write writes the passes that have not failed.
func (b *Batch) write(ctx context.Context, passes []*pass) error {
	plan := func(p *pass) *job {
		j := &job{Phase: writing, Taught: p.taught}
		if p.instrument.calibrated() && !p.isApart() {
			j.Instrument, j.Scale = p.instrument.name, p.instrument.scale()
			j.Own = p.neighbours != nil
			j.Contested = p.instrument.contested && !j.Own
		}
		return j
	}
	return b.runPhase(ctx, passes, plan, func(p *pass, j *job) (string, error) {
		r, err := j.receipt()
		if err != nil {
			return "", err
		}
		p.row = r.Row
		return p.row.Outcome(), nil
	})
}

// isApart reports whether the pass has texture, and yet did not teach its instrument's calibration. It is then registered
// on its own.
func (p *pass) isApart() bool { return len(p.lesson.Tiles) > 0 && !p.taught }

// runPhase gets one job done for each pass that has not failed. plan gives what is particular to the job, and collect reads
// its result and sums it up.
func (b *Batch) runPhase(ctx context.Context, passes []*pass, plan func(*pass) *job, collect func(*pass, *job) (string, error)) error {
	var jobs []*job
	var waiting []*pass
	var kind phase
	before := 0
	for _, p := range passes {
		if p.err != nil {
			continue
		}
		j := plan(p)
		j.Pass, j.Out = p.Delivery, b.out
		key, err := j.key()
		if err != nil {
			return err
		}
		j.Key, kind = key, j.Phase
		if j.finished() {
			_, p.err = collect(p, j)
			before++
			continue
		}
		if j.Phase == writing {
			p.err = checkReplaceable(b.out.path(p.Name))
		}
		if p.err == nil {
			jobs, waiting = append(jobs, j), append(waiting, p)
		}
	}
	if before > 0 {
		b.Say(fmt.Sprintf("%s: %d done before, %d to do", kind, before, len(jobs)))
	}
	if len(jobs) == 0 {
		return context.Cause(ctx)
	}
	count := 0
	return b.Runner.run(ctx, jobs, func(index int, err error) {
		p, outcome := waiting[index], ""
		if err == nil || jobs[index].finished() {
			outcome, err = collect(p, jobs[index])
		}
		if err != nil {
			p.err, outcome = err, "failed: "+err.Error()
		}
		count++
		b.Say(fmt.Sprintf("%s %d/%d %s: %s", kind, count, len(jobs), p.Name, outcome))
	})
}

// tidy removes what killed jobs have left, and the lessons that no longer hold.
func (b *Batch) tidy() {
	sweep(b.out.staging(), nil)
	b.out.emptyReplaced()
	if b.Calibration == nil {
		sweep(b.out.lessons(), b.lessons)
	}
}
