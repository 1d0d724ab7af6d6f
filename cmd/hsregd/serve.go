package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon"
)

func newServe() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve --state DIR",
		Short: "Run the daemon: lines in, co-registered cubes and stored fields out",
		Long: `Take scan lines from sockets, register them, and write each pass as
DIR/passes/INSTRUMENT/PASS/cube.hdr. A feed describes its own instrument, so nothing needs to
be configured.

Each flag is also a key of the configuration file (max_lag) and an environment variable
(HSREGD_MAX_LAG). Flags win over the environment, and that over the file. SIGHUP reloads;
SIGTERM commits the work in hand and stops, and a second one stops at once.`,
		Example: `  hsregd serve --state state
  hsregd serve --state state --feed 127.0.0.1:7470 --feed unix:state/feed.sock --http 127.0.0.1:7471
  hsregd serve --config /etc/hsregd/hsregd.toml --check`,
		Args: cobra.NoArgs,
	}
	f := cmd.Flags()
	path := f.String("config", "", "read settings from the TOML `FILE` (default: HSREGD_CONFIG, if set)")
	check := f.Bool("check", false, "only check the settings and the credentials, and exit")
	f.AddFlagSet(config.Default().Flags())
	jsonFlag(cmd)
	cmd.SetErr(daemon.FatalLog(os.Stderr, "auto"))

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		hangups := make(chan os.Signal, 1)
		signal.Notify(hangups, syscall.SIGHUP)
		signal.Ignore(syscall.SIGPIPE) // a log that nobody reads any more must not end the daemon
		load := func() (*config.Config, error) { return config.Load(cmp.Or(*path, os.Getenv("HSREGD_CONFIG")), f) }
		c, err := load()
		format := f.Lookup("log-format").Value.String()
		if c != nil {
			format = c.LogFormat
		}
		cmd.SetErr(daemon.FatalLog(os.Stderr, format))
		if err == nil {
			err = daemon.Check(c)
		}
		if err == nil && *check {
			err = daemon.CheckCertificates(c)
		}
		if err != nil {
			return usageError{err}
		}
		if *check {
			return printResult(cmd, checkedConfig{c.State, c.Feed, c.HTTP, c.MaxMemory}, printOwn)
		}
		prepareLongRun()
		c.Version = thisBuild().Version
		log := daemon.NewLog(os.Stderr, c.LogFormat)
		if len(c.Watch) > 0 || slices.ContainsFunc(c.CCSDS, func(l config.CCSDS) bool { return l.Folder != "" }) {
			if err := cmp.Or(confine.Available(), confine.UsePrivateTemp()); err != nil {
				log.Warn().Err(err).Msg("deliveries are checked against their folders, but the kernel cannot keep them there")
			}
		}
		d, err := daemon.Start(c, log)
		if err != nil {
			return err
		}
		context.AfterFunc(cmd.Context(), func() { signal.Reset(os.Interrupt, syscall.SIGTERM) })
		return d.Serve(cmd.Context(), hangups, load)
	}
	return cmd
}

// checkedConfig is what --check prints.
type checkedConfig struct {
	State     string   `json:"state"`
	Feed      []string `json:"feed"`
	HTTP      string   `json:"http"`
	MaxMemory int64    `json:"max_memory"`
}

func (c checkedConfig) Print(w io.Writer) {
	fmt.Fprintf(w, "The configuration is good: state %s, feed %s, HTTP %s, %d MiB for passes.\n", c.State, c.Feed, c.HTTP, c.MaxMemory)
}
