package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/findings"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/sim"
	"github.com/hsregd/hsregd/sim/experiment"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// mostTrials bounds --trials.
const mostTrials = 1000

func newEval() *cobra.Command {
	var list strings.Builder
	for _, e := range experiment.All() {
		fmt.Fprintf(&list, "  %-7s %s\n", e.Name, e.About)
	}
	cmd := &cobra.Command{
		Use:   "eval EXPERIMENT[,...]|all [CUBE...]",
		Short: "Rerun the papers' experiments on the simulator or on cubes",
		Long: `Rerun the experiments of the papers that hsregd implements, and set each claim beside the
result. Each experiment misaligns a scene's bands in a known way.

` + list.String() + `
Each cube is one scene, whose bands are taken to be aligned already. Only a window in its middle
is read. Without a cube the simulator's land is used. A claim that does not hold is a result,
not a failure: the exit status is 0.`,
		Example: `  hsregd eval all
  hsregd eval dai,xu scene.hdr other.tif --csv results.csv
  hsregd eval murphy --sim mars --trials 20 --plot murphy.svg`,
		Args: cobra.MinimumNArgs(1),
	}
	var options experiment.Options
	var files extras[[]*experiment.Result]
	scenes, f := &sceneFlags{}, cmd.Flags()
	f.StringSliceVar(&scenes.grounds, "sim", nil, "also use the simulator's `GROUND`: land, mars or land,mars")
	f.IntVar(&scenes.size, "size", experiment.DefaultSize, "side of the window, in `pixels`")
	splitFlag(cmd, &scenes.split)
	f.Uint64Var(&options.Seed, "seed", 1, "seed of the misalignments, the noise and the simulated ground")
	f.IntVar(&options.Trials, "trials", experiment.DefaultTrials, "draws of noise in xu, and starts each way in murphy")
	files.add(cmd, "csv", ".csv", "every table's values", findings.EvalCSV)
	files.add(cmd, "plot", ".svg", "plots", findings.EvalPlot)
	files.forceFlag(cmd)
	return runAndPrint(cmd, findings.PrintEval, func(args []string) ([]*experiment.Result, error) {
		chosen, err := chooseExperiments(args[0])
		if err != nil {
			return nil, err
		}
		if options.Trials < 1 || options.Trials > mostTrials {
			return nil, usagef("--trials runs from 1 to %d", mostTrials)
		}
		if err := scenes.open(cmd, args[1:], options.Seed); err != nil {
			return nil, err
		}
		run := func() ([]*experiment.Result, error) { return runExperiments(cmd, chosen, scenes.loaders, options) }
		return files.around(run, scenes.readers...)
	})
}

func chooseExperiments(list string) ([]experiment.Experiment, error) {
	all := experiment.All()
	if list == "all" {
		return all, nil
	}
	names := lists.Map(all, func(e experiment.Experiment) string { return e.Name })
	return lists.TryMap(strings.Split(list, ","), func(name string) (none experiment.Experiment, _ error) {
		if i := slices.Index(names, strings.ToLower(name)); i >= 0 {
			return all[i], nil
		}
		return none, usagef("unknown experiment %q: the first argument is all, or some of %s", name, strings.Join(names, ","))
	})
}

// runExperiments holds one scene in memory at a time, and runs a synthetic experiment only once.
func runExperiments(cmd *cobra.Command, chosen []experiment.Experiment, scenes []sceneLoader, o experiment.Options) (results []*experiment.Result, err error) {
	for i, load := range scenes {
		scene, err := load()
		if err != nil {
			return nil, err
		}
		for _, e := range chosen {
			if e.Synthetic && i > 0 {
				continue
			}
			if stderrIsTerminal() {
				cmd.PrintErrf("running %s (scene %d of %d)\n", e.Name, i+1, len(scenes))
			}
			result, err := e.Run(cmd.Context(), scene, o)
			if err != nil {
				return nil, err
			}
			results = append(results, result)
		}
	}
	return results, nil
}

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
