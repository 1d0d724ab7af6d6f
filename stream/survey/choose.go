package survey

import (
	"fmt"

	"github.com/hsregd/hsregd/kernel/reduce"
)

// named returns the index of a usable band, or otherwise for no name. An error reads on from the cube's name.
func (s *source) named(name reduce.BandName, otherwise int) (int, error) {
	if name == (reduce.BandName{}) {
		return otherwise, nil
	}
	band, err := name.Index(s.detector)
	if err == nil && s.sample.Bands[band].State != reduce.Usable {
		err = fmt.Errorf("has nothing to measure in band %s, whose state is %q", s.band(band), s.sample.Bands[band].State)
	}
	return band, err
}

// choose returns the indices of the reference band and the probe.
func (s *source) choose(referenceName, probeName reduce.BandName) (reference, probe int, err error) {
	if reference, err = s.named(referenceName, s.sample.Mix(reduce.Spec{Kind: reduce.SNR}).Used[0]); err != nil {
		return 0, 0, err
	}
	probe = reference
	for band, b := range s.sample.Bands {
		if b.State == reduce.Usable && max(band-reference, reference-band) > max(probe-reference, reference-probe) {
			probe = band
		}
	}
	probe, err = s.named(probeName, probe)
	return reference, probe, err
}
