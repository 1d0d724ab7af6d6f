package daemon

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

func (r *rig) wantAnswer(name string, p plain, code wire.Code, says string) {
	r.t.Helper()
	a := last(r.sendPlain(name, p))
	if a.code != string(code) || a.done != (code == "") || !strings.Contains(a.remark, says) || says == "" && a.remark != "" {
		r.t.Errorf("%s: got %+v, want code %q with %q", name, a, code, says)
	}
}

func (r *rig) awaitRest() {
	await(r.t, "the end of all passes", func() bool { return len(r.Status().Open) == 0 })
}

func TestOtherDataThatEndsAlikeIsRefused(t *testing.T) {
	skipIfShort(t)
	r := newRig(t)
	for name, blank := range map[string]int{"lab/one": testLines - 1, "lab/many": 150} {
		own, foreign := plain{take: usual().blankFrom(blank)}, plain{take: other().blankFrom(blank)}
		acks := r.sendPlain(name, own)
		r.awaitRest()
		for range 2 { // the second time, the folder has been taken away
			r.wantAnswer(name, foreign, wire.Conflict, "different")
			r.wantAnswer(name, plain{take: own.take, mute: true}, wire.Conflict, "which the welcome asked for")
			r.wantAnswer(name, own, "", "")
			check(t, os.RemoveAll(r.path(name, "")))
		}
		// A sender may discard the lines before next, so that must never fall.
		acks = append(acks[:len(acks)-1], r.sendPlain(name, own)[0])
		for i := 1; i < len(acks); i++ {
			if was, is := acks[i-1].next, acks[i].next; is[0] < was[0] || is[1] < was[1] {
				t.Errorf("next fell from %v to %v", was, is)
			}
		}
	}
}

func TestAComparisonThatShowsNothingIsSaidTo(t *testing.T) {
	skipIfShort(t)
	r, blank := newRig(t), plain{take: usual().blankFrom(0).cut(2 * maxRecheck)}
	r.sendPlain("lab/p", blank)
	r.awaitRest()
	r.wantAnswer("lab/p", blank, "", "too much alike")
}

func TestAResumptionThatShowsNothingIsSaidTo(t *testing.T) {
	skipIfShort(t)
	r, blank := newRig(t), usual().blankFrom(0).cut(6*maxRecheck)
	r.sendPlain("lab/p", plain{take: blank, until: 4 * maxRecheck})
	r.awaitRest()
	r.wantAnswer("lab/p", plain{take: blank}, "", "were added to it")
}

// Our sender has every line compared, so it does not matter where the passes differ.
func TestOurSenderIsRefusedIfOnlyAnEarlyLineDiffers(t *testing.T) {
	skipIfShort(t)
	r := newRig(t)
	check(t, r.send("lab/finished", usual()))
	r.interrupt("lab/unfinished", usual())
	for d := range usual() {
		changed := usual()
		changed[d].lines = slices.Clone(changed[d].lines)
		changed[d].lines[1] = other()[d].lines[1]
		for _, name := range []string{"lab/finished", "lab/unfinished"} {
			wantRefusal(t, r.send(name, changed), wire.Conflict, "line 1 is a different one")
		}
	}
}

func TestAShortOrForeignSenderCannotCloseAPass(t *testing.T) {
	skipIfShort(t)
	const sent = 300
	r := newRig(t)
	r.sendPlain("lab/p", plain{take: usual(), until: sent})
	r.awaitRest()
	for range 2 {
		r.restart()
		r.wantAnswer("lab/p", plain{take: other().cut(20)}, wire.Conflict, "cannot end after 20")
		r.wantAnswer("lab/p", plain{take: other()}, wire.Conflict, "different")
		r.wantAnswer("lab/p", plain{take: usual().cut(r.durable("lab/p") + 10)}, wire.Conflict, "cannot end")
		r.wantAnswer("lab/p", plain{take: other(), mute: true}, wire.Conflict, "asked for")
	}
	r.wantAnswer("lab/p", plain{take: usual()}, "", "")
	r.cubeOf("lab/p", usual())

	// So it is with a link that ends a pass where it stands.
	r.interrupt("lab/q", usual())
	f := r.feed("lab/q", stream.Shared)
	defer f.Close()
	check(t, f.Push(stream.Line{Pixels: usual()[stream.SWIR].lines[0]}))
	f.Finish()
	<-f.over
	wantRefusal(t, f.err, wire.Conflict, "cannot end after 1")
	check(t, r.send("lab/q", usual()))
}

func TestABystanderIsNotToldThatItsPassIsDone(t *testing.T) {
	r, heard := newRig(t), make(chan reply)
	go func() {
		heard <- last(r.sendPlain("lab/p", plain{take: other(), until: 10 * testLines, mute: true}.withoutEnds()))
	}()
	await(t, "the bystander", func() bool { return len(r.Status().Open) == 1 })
	r.wantAnswer("lab/p", plain{take: usual()}, "", "")
	if a := <-heard; a.done || !a.retry {
		t.Errorf("it heard %+v", a)
	}
}

// withoutEnds makes the take too long for its ends to be reached.
func (p plain) withoutEnds() plain {
	p.take = p.cut(p.until)
	return p
}

func TestDetectorsInStepLoseNoLineWhateverTheOffset(t *testing.T) {
	skipIfShort(t)
	// A detector that was held up would be given up, and soon.
	r := newRig(t, func(r *rig) { r.config.SilenceTimeout.Duration = 5 * time.Second })
	for name, offset := range map[string]int{"lab/ahead": 250, "lab/behind": -250, "lab/beyond": 2 * stream.MaxSearch} {
		if a := last(r.sendPlain(name, plain{take: usual(), offsetY: offset})); !a.done || a.gaps != [2]int{} {
			t.Errorf("%s: %+v", name, a)
		}
	}
	r.config.MaxMemory = mib(r.memoryOfOne()) + 1
	check(t, r.reconfigure())
	r.wantAnswer("lab/cramped", plain{take: usual(), offsetY: 4000}, wire.Invalid, "raise its max_memory")
}

// memoryOfOne returns what a pass of the usual take sets aside.
func (r *rig) memoryOfOne() int64 {
	f := r.feed("lab/measured", stream.Shared)
	defer r.awaitRest()
	defer f.Close()
	return f.memory
}
