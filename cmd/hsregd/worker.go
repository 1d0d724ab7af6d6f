package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/batch"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon"
)

func newWorker() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "worker --nats URL",
		Short: "Do the jobs of batches, from a NATS work queue",
		Long: `Take the jobs of 'hsregd batch --nats' from the server, until stopped. Any number of workers
may run, on machines that see a batch's folders under the same paths. A worker reads and writes
only under its roots, wherever a link or a header leads.

SIGTERM hands the jobs in hand back. Those of a worker that dies go to another.`,
		Example: `  hsregd worker --nats nats://127.0.0.1:4222 --root /data
  hsregd worker --nats tls://queue.example --nats-creds worker.creds --root /archive --root /done`,
		Args: cobra.NoArgs,
	}
	var server broker.Options
	var share machineFlags
	f := cmd.Flags()
	server.AddFlags(f, "take jobs from the NATS server at `URL`")
	needFlag(cmd, "nats")
	folders := f.StringArray("root", nil, "touch only files under `DIR`; may be repeated (default: the current folder)")
	share.add(cmd)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		machine, err := share.machine()
		if err != nil {
			return err
		}
		machine.Roots, err = workerRoots(*folders)
		err = cmp.Or(err, server.Check())
		if err != nil {
			return usageError{err}
		}
		host, _ := os.Hostname() // the name is only for people
		w := &batch.Worker{Machine: *machine, Name: fmt.Sprint(host, ":", os.Getpid()), Log: daemon.NewLog(os.Stderr, "auto")}
		conn, err := server.Connect("hsregd worker " + w.Name)
		if err != nil {
			return err
		}
		defer conn.Close()
		w.Queue, err = batch.OpenQueue(cmd.Context(), conn, 0, func(line string) { w.Log.Warn().Msg(line) })
		if err != nil {
			return err
		}
		err = w.Roots.Enforce(server.CredsFile, server.CA, server.Cert, server.Key)
		if err != nil {
			w.Log.Warn().Err(err).Msg("paths are checked against the roots, but the kernel does not enforce them")
		}
		w.Log.Info().Str("server", server.Address()).Strs("roots", w.Roots).Bool("landlock", err == nil).Msg("ready")
		return w.Run(cmd.Context())
	}
	return cmd
}

// workerRoots returns the roots that were given, or else the current folder, unless that would allow everything.
func workerRoots(folders []string) (confine.Roots, error) {
	if len(folders) > 0 {
		return confine.NewRoots(folders)
	}
	roots, err := confine.NewRoots([]string{"."})
	if slices.Contains(roots, "/") {
		return nil, usagef("--root is needed when the current folder is /")
	}
	return roots, err
}
