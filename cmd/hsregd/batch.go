package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/calib/verdict"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/batch"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
)

// batchFlags are the options that do not go straight into the batch.
type batchFlags struct {
	settingsFlags
	machine machineFlags
	server  broker.Options
	ackWait time.Duration
	strict  bool
}

func newBatch() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "batch DIR --out DIR",
		Short: "Register every pass in a folder, here or on workers",
		Long: `Take each product in DIR as a pass, and each folder that holds a swir and a vnir cube. Learn
each instrument's calibration from the passes that have texture, and then write every pass as
OUT/PASS/cube.hdr, field.hdr and quality.hdr. End with a table of verdicts: OUT/verdicts.csv,
.json and .html.

A broken pass does not stop the others, but makes the exit status 1. Run the same command again
to resume: a pass is redone only if its files, the settings or its calibration have changed.
With --nats the jobs go to 'hsregd worker' processes, which must see both folders under the
same paths. The results are the same.`,
		Example: `  hsregd batch archive --out done
  hsregd batch archive --out done --calibration calibration.json --strict
  hsregd batch /data/archive --out /data/done --nats nats://127.0.0.1:4222`,
		Args: cobra.ExactArgs(1),
	}
	var b batch.Batch
	var extra batchFlags
	f := cmd.Flags()
	f.StringVar(&b.Out, "out", "", "write the passes and the table to `DIR`")
	needFlag(cmd, "out")
	f.BoolVar(&extra.strict, "strict", false, "exit with status 1 unless every verdict is good")
	extra.add(cmd)
	f.Lookup("calibration").Usage = "learn nothing, and start every pass from the calibration in `FILE`"
	extra.machine.add(cmd)
	extra.server.AddFlags(f, "hand the jobs to workers, through the NATS server at `URL`")
	f.DurationVar(&extra.ackWait, "ack-wait", 0, "from now on, give a job to another worker when its own is silent for this `time` (a new queue has 30s)")
	jsonFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		b.In = args[0]
		b.Say = func(line string) { cmd.PrintErrln(words.Printable(line)) }
		err := extra.apply(cmd, &b)
		if err != nil {
			return err
		}
		if extra.server.URL != "" {
			conn, err := extra.server.Connect("hsregd batch")
			if err != nil {
				return err
			}
			defer conn.Close()
			b.Runner, err = batch.OpenQueue(cmd.Context(), conn, extra.ackWait, b.Say)
			if err != nil {
				return err
			}
		}
		result, err := b.Run(cmd.Context())
		if err != nil {
			return err
		}
		text := func(w io.Writer, t *batch.Table) { printBatch(w, t, b.Out) }
		return cmp.Or(printResult(cmd, result, text), judgeBatch(result, extra.strict))
	}
	return cmd
}

// apply checks the command line, and completes the batch from it.
func (f *batchFlags) apply(cmd *cobra.Command, b *batch.Batch) (err error) {
	s, changed := &b.Settings, cmd.Flags().Changed
	switch {
	case b.Out == "":
		return usagef("--out needs a folder")
	case changed("nats") && f.server.URL == "":
		return usagef("--nats needs a URL")
	case changed("nats") && (changed("jobs") || changed("max-memory")):
		return usagef("with --nats, give --jobs and --max-memory to each worker")
	case changed("ack-wait") && (!changed("nats") || f.ackWait < batch.MinAckWait):
		return usagef("--ack-wait needs --nats, and is at least %v", batch.MinAckWait)
	case f.server.Check() != nil:
		return usageError{f.server.Check()}
	}
	_, err = f.complete(cmd, 1)
	if err != nil {
		return err
	}
	made := provenance(cmd)
	s.Settings, s.Version, s.Flags = f.Settings, made["version"], made["flags"]
	b.Runner, err = f.machine.machine()
	if err == nil && f.calibration != "" {
		b.Calibration, err = loadCalibration(f.calibration)
	}
	return err
}

// machineFlags say how much of this machine the jobs may use.
type machineFlags struct {
	jobs      int
	maxMemory int64
}

func (f *machineFlags) add(cmd *cobra.Command) {
	cmd.Flags().IntVar(&f.jobs, "jobs", 1, "work on this `number` of passes at once, which share the cores")
	cmd.Flags().Int64Var(&f.maxMemory, "max-memory", 8192, "refuse a pass that needs more than this many `MiB`")
}

func (f *machineFlags) machine() (*batch.Machine, error) {
	const maxJobs = 1024
	if f.jobs < 1 || f.jobs > maxJobs || f.maxMemory < 1 {
		return nil, usagef("--jobs runs from 1 to %d, and --max-memory must be positive", maxJobs)
	}
	m := &batch.Machine{Version: thisBuild().Version, Jobs: f.jobs, MaxMemory: min(f.maxMemory, 1<<40) << 20}
	if f.jobs > 1 {
		m.Threads = max(runtime.GOMAXPROCS(0)/f.jobs, 1)
	}
	return m, nil
}

func printBatch(w io.Writer, result *batch.Table, out string) {
	row(w, "PASS\tVERDICT\tMEASURED\tDX\tDY\tERROR\tWHY")
	for _, r := range result.Passes {
		means := r.Means()
		row(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s", r.Pass, r.Outcome(), words.Percent(r.Measured), means[0], means[1], means[2], r.Why())
	}
	counts := lists.Map(result.Verdicts(), func(g verdict.Grade) string { return fmt.Sprint(result.Counts[g], " ", g) })
	fmt.Fprintf(w, "\n%s; see %s\n", strings.Join(counts, ", "), filepath.Join(out, "verdicts.html"))
}

// judgeBatch returns the error that sets the exit status.
func judgeBatch(result *batch.Table, strict bool) error {
	all := len(result.Passes)
	failed, short := result.Counts[batch.Failed], all-result.Counts[verdict.Good]
	switch {
	case failed > 0:
		return fmt.Errorf("%d of %s failed", failed, words.Count(all, "pass", "passes"))
	case strict && short > 0:
		return fmt.Errorf("%d of %s fell short of a good verdict", short, words.Count(all, "pass", "passes"))
	}
	return nil
}
