package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/daemon"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/demo"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/formats"
)

// demoFlags is the command line of `demo`.
type demoFlags struct {
	picture, keep, http string
	seed                uint64
	open, force         bool
}

// demoResult is what `demo` prints.
type demoResult struct {
	*demo.Report
	Picture string `json:"picture"`
	// State is set by --keep, and Page by --open.
	State string `json:"state,omitempty"`
	Page  string `json:"page,omitempty"`
}

func newDemo() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a simulated pass through the daemon, and show the error before and after",
		Long: `Start a daemon on loopback, send it a simulated pass through a socket, and fetch the field that
it stored. Print the error against the simulator's truth, and save a before/after picture.
The daemon's state is temporary, unless --keep names a folder.

With --open the daemon goes on running, fed with pass after pass in real time, so that its page
can be watched. Older passes are deleted to stay near 1 GiB. Ctrl-C ends it.`,
		Example: `  hsregd demo
  hsregd demo --open
  hsregd demo --seed 7 --keep demo-state --json`,
		Args: cobra.NoArgs,
	}
	d, f := new(demoFlags), cmd.Flags()
	f.BoolVar(&d.open, "open", false, "go on running with a live feed, and print the page's address")
	f.StringVar(&d.http, "http", "127.0.0.1:0", "serve the page at the loopback `ADDRESS`; port 0 takes any that is free")
	f.StringVar(&d.picture, "picture", "hsregd-demo.png", "save the picture as the PNG `FILE`")
	f.BoolVar(&d.force, "force", false, "replace a --picture that exists; the default one always is")
	f.StringVar(&d.keep, "keep", "", "keep the daemon's database and cubes in `DIR`, which must be new")
	f.Uint64Var(&d.seed, "seed", 1, "`number` that draws the ground, the noise, the jitter and the relief")
	jsonFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		// A closed terminal or pipe must not leave the temporary state behind.
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP, syscall.SIGPIPE)
		defer stop()
		cmd.SetContext(ctx)
		c := config.Default()
		c.State, c.Feed, c.HTTP, c.Version = ".", config.Addresses{"127.0.0.1:0"}, d.http, thisBuild().Version
		if c.KeepGiB = 1; daemon.Check(c) != nil {
			return usagef("--http is a loopback address such as %s, not %q", config.DefaultHTTP, d.http)
		}
		picture, err := formats.CreateFile(d.picture, cube.Options{Force: d.force || !f.Changed("picture")})
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, picture.Close()) }()
		if c.State = d.keep; d.keep != "" {
			err = os.Mkdir(d.keep, 0o777)
		} else if c.State, err = os.MkdirTemp("", "hsregd-demo-"); err == nil {
			defer func() { err = errors.Join(err, os.RemoveAll(c.State)) }()
		}
		if err != nil {
			return err
		}
		return d.run(cmd, c, picture)
	}
	return cmd
}

func (d *demoFlags) run(cmd *cobra.Command, c *config.Config, picture *formats.File) (err error) {
	running, err := daemon.Start(c, zerolog.Nop())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Close()) }()
	show := demo.Demo{Daemon: running, State: c.State, Seed: d.seed}
	report, png, err := show.First(cmd.Context())
	if err == nil {
		_, err = picture.Write(png)
	}
	if err == nil {
		err = picture.Commit()
	}
	if err != nil {
		return err
	}
	result := demoResult{Report: report, Picture: d.picture, State: d.keep}
	if d.open {
		result.Page = "http://" + running.HTTPAddress() + "/"
	}
	if err := printResult(cmd, result, printDemo); err != nil || !d.open {
		return err
	}
	return show.Live(cmd.Context())
}

func printDemo(w io.Writer, r demoResult) {
	r.Print(w)
	fmt.Fprintf(w, "\nPicture    %s\n", r.Picture)
	if r.State != "" {
		fmt.Fprintf(w, "State      %s\n", r.State)
	}
	if r.Page != "" {
		fmt.Fprintf(w, "Live page  %s   (Ctrl-C to stop)\n", r.Page)
	} else {
		fmt.Fprintln(w, "Live page  hsregd demo --open")
	}
}
