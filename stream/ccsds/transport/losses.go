package transport

import (
	"errors"
	"slices"
)

// foreignOnly is how many packets of other APIDs, with none of either detector's, suggest a wrong layout.
const foreignOnly = 64

// symptom is a count that shows trouble when it rises.
type symptom struct {
	count func(*Status) uint64
	// lossy says that it costs lines. Otherwise it only puts their places in doubt.
	lossy bool
	text  string
}

// symptoms has causes before their effects.
var symptoms = [...]symptom{
	{func(s *Status) uint64 { return s.Dropped }, true, "datagrams found the link's queue full, and were dropped"},
	{func(s *Status) uint64 { return s.BadCRC }, true, "a packet has a wrong CRC; if all have, check which CRC they end in"},
	{func(s *Status) uint64 { return s.Malformed }, true, "a packet is cut short, is no space packet, or lacks its secondary header"},
	{func(s *Status) uint64 { return s.WrongSize }, true, "a line has the wrong size, or nothing marks its end: check the samples, bands, bits, secondary header and CRC"},
	{func(s *Status) uint64 { return s.BrokenLines - s.WrongSize }, true, "a line lacks a packet, and was left out"},
	{func(s *Status) uint64 { return s.UnplacedLines }, true, "a line was left out, since neither its sequence count nor its time code shows where it belongs"},
	{func(s *Status) uint64 { return s.StrayLines }, true, "a line was left out, since it has no open pass to go to"},
	{func(s *Status) uint64 { return s.MissingLines }, true, "lines of a detector are missing from the pass"},
	{func(s *Status) uint64 { return s.Guesses }, false, "the sequence count or the clock jumped, and the lines are taken to run on; if the instrument paused there, the later ones lie too early"},
	{func(s *Status) uint64 { return s.OutOfPhase }, false, "a detector came too late for its phase to be allowed for, so tiles that take the calibration alone may be off along track"},
}

// diagnosis compares a link's counts with those when it last rested, and when it last closed a pass.
type diagnosis struct {
	rested, closed Status
	// told has the symptoms that have been reported since the latter, and toldForeign says that a wrong APID has been.
	told        [len(symptoms)]bool
	toldForeign bool
}

// news returns the symptoms that have appeared since it was last called.
func (d *diagnosis) news(now *Status) (err error) {
	for i := range symptoms {
		if s := &symptoms[i]; !d.told[i] && s.count(now) > s.count(&d.closed) {
			d.told[i] = true
			err = errors.Join(err, errors.New(s.text))
		}
	}
	if !d.toldForeign && now.Foreign >= foreignOnly && now.Sound() == 0 {
		d.toldForeign = true
		err = errors.Join(err, errors.New("all packets so far are of other APIDs: check those of the detectors, and the prefix"))
	}
	return err
}

// lost reports whether lines have been lost since the link last rested.
func (d *diagnosis) lost(now *Status) bool {
	return slices.ContainsFunc(symptoms[:], func(s symptom) bool { return s.lossy && s.count(now) > s.count(&d.rested) })
}

func (d *diagnosis) nextPass(now *Status) { d.closed, d.told = *now, [len(symptoms)]bool{} }
