package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/sim/experiment"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

type sceneLoader func() (*experiment.Scene, error)

// sceneFlags describe the scenes of eval.
type sceneFlags struct {
	grounds []string
	size    int
	split   formats.Split

	readers []cube.Reader
	loaders []sceneLoader
}

// open opens every cube, so that a wrong name fails before any work.
func (s *sceneFlags) open(cmd *cobra.Command, names []string, seed uint64) error {
	if s.size < experiment.LeastSize || s.size > experiment.MostSize {
		return usagef("--size runs from %d to %d", experiment.LeastSize, experiment.MostSize)
	}
	if len(names)+len(s.grounds) == 0 {
		s.grounds = []string{string(sim.Land)}
	}
	for _, name := range s.grounds {
		ground := sim.Scene(name)
		if ground != sim.Land && ground != sim.Mars {
			return usagef("--sim takes land or mars, not %q", name)
		}
		s.loaders = append(s.loaders, func() (*experiment.Scene, error) { return experiment.Simulated(ground, s.size, seed) })
	}
	for _, name := range names {
		whole, err := openCube(cmd, name)
		if err != nil {
			return err
		}
		s.readers = append(s.readers, whole)
		swir, vnir, at := whole, whole, s.split
		if at == (formats.Split{}) && !namesDetectors(whole.Info()) {
			err = at.UnmarshalText(usualSplit(whole.Info()))
		}
		if whole.Info().Bands > 1 && err == nil {
			if swir, vnir, err = formats.OpenSplitContext(cmd.Context(), name, at); err == nil {
				closeAtEnd(swir, vnir)
			}
		}
		if err != nil {
			return err
		}
		s.loaders = append(s.loaders, func() (*experiment.Scene, error) { return experiment.Load(whole.Info().Name, swir, vnir, s.size) })
	}
	return nil
}

// usualSplit divides a cube where VNIR and SWIR detectors meet, or else in half.
func usualSplit(info *cube.Info) []byte {
	const meet = 970
	if w := info.Wavelengths; w != nil && slices.Min(w) < meet && slices.Max(w) >= meet {
		return fmt.Appendf(nil, "%dnm", meet)
	}
	return fmt.Append(nil, (info.Bands+1)/2)
}
