package ccsds

// This file is the table by which lines with a time code are numbered. Each held line starts as fresh. In each state
// the first rule whose event is seen applies, and either disposes of the line, holds it, or moves it to a later state.

// state is how far the trial of a line has come.
type state int

const (
	// fresh: nothing is known yet. A fault that is the line's own is settled here.
	fresh state = iota
	// changed: count and time disagree for good, so one of them has changed. The detectors share a clock, so the other
	// one bears out the count if it shows the same step.
	changed
	// unexplained: no step is borne out. The other detector bears out the time if it has come as far, and until it has
	// the line is held. If it never does, the line is placed as a guess.
	unexplained
)

// rule is a row of the table. guess says that the action is only the likelier of two readings, and is counted as such.
type rule struct {
	in    state
	event string
	seen  func(c *trial) bool
	do    func(c *trial) (disposed bool)
	guess bool
}

const sure, guess = false, true

func always(*trial) bool { return true }

// rules has the states in their order. The last rule of each always applies.
var rules []rule

// Go forbids the table as an initialiser, since one of its actions judges the other detector by it.
func init() {
	rules = []rule{
		{fresh, "count and time agree", (*trial).agrees, (*trial).placeByBoth, sure},
		{fresh, "it has the next time, and no count", (*trial).nextByTimeAlone, (*trial).placeByTime, sure},
		{fresh, "both put it before the latest", func(c *trial) bool { return c.r.lateBy(c.track, c.head) > 0 }, (*trial).takeLate, sure},
		{fresh, "a later line agrees again", (*trial).findSound, (*trial).placeBeforeSound, sure},
		{fresh, "more lines may yet tell", func(c *trial) bool { return !c.due() && !c.forced }, (*trial).hold, sure},
		{fresh, "other lines bear out its time", (*trial).lasts, (*trial).toChanged, sure},
		{fresh, "it may be the first of the next pass", (*trial).beforeNextPass, (*trial).drop, sure},
		{fresh, "its time is as credible as its count", (*trial).credibleTime, (*trial).drop, sure},
		{fresh, "its time is bad", always, (*trial).placeAsNext, sure},

		{changed, "the other detector took this step", func(c *trial) bool { return c.owes(c.own) }, (*trial).placeAfterStep, sure},
		{changed, "whole turns of the count were lost", (*trial).lostTurns, (*trial).placeAfterTurns, sure},
		{changed, "the count runs on, and the time goes back", func(c *trial) bool { return c.gapless() && c.own.by < 0 }, (*trial).placeAfterStep, sure},
		{changed, "it has the next time: no clock steps by just what was lost", (*trial).nextByTime, (*trial).placeByTime, sure},
		{changed, "the other detector shows this step", func(c *trial) bool { return c.matches(c.own, c.shown) }, (*trial).placeAfterStep, sure},
		{changed, "only the other has a count to go by", func(c *trial) bool { return c.forced && c.byCount == 0 && c.shown.by != 0 }, (*trial).letOtherGoFirst, sure},
		{changed, "no step is borne out", always, (*trial).toUnexplained, sure},

		{unexplained, "its time is another pass's", func(c *trial) bool { return c.byTime == 0 && c.opensPass() }, (*trial).leave, sure},
		{unexplained, "the other detector may yet tell", (*trial).undecided, (*trial).hold, sure},
		{unexplained, "the count runs on, and no lines were skipped", func(c *trial) bool { return c.gapless() && (!c.witnessed || !c.skipped(c.own)) }, (*trial).placeAfterStep, sure},
		{unexplained, "only its count gives a place", func(c *trial) bool { return c.byCount > 0 && !c.witnessed }, (*trial).placeAfterStep, guess},
		{unexplained, "its time gives no place either", func(c *trial) bool { return c.byTime == 0 || c.rivalled && c.byTime < float64(c.dropped)+0.5 }, (*trial).drop, sure},
		{unexplained, "its time needs the other's step", func(c *trial) bool { return c.stepped }, (*trial).takeOthersStep, guess},
		{unexplained, "nothing bears out its time alone", func(c *trial) bool { return !c.witnessed || c.rivalled }, (*trial).placeByTime, guess},
		{unexplained, "the other detector bears out its time", always, (*trial).placeByTime, sure},
	}
}
