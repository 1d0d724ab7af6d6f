package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/web"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/wire"
)

// newGroup returns a command that only holds others. Its examples are the first of each of theirs.
func newGroup(use, short, long string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Long: long, Args: cobra.ArbitraryArgs, SuggestionsMinimumDistance: 2}
	var examples []string
	for _, member := range members {
		example, _, _ := strings.Cut(member.Example, "\n")
		examples = append(examples, example)
	}
	cmd.Example = strings.Join(examples, "\n")
	cmd.AddCommand(members...)
	cmd.RunE = needMember
	return cmd
}

// target is what a command asks: a running daemon, or the store of a stopped one. Either way it goes
// through the API, so both give the same answers.
type target struct {
	address, state string
	access         *access
	// changes is set for a command that writes to the store, and creates for one that may begin it.
	changes, creates bool
}

func targetFlags(cmd *cobra.Command) *target {
	t, f := new(target), cmd.Flags()
	f.SortFlags = false
	f.StringVar(&t.address, "http", "", "ask the daemon at `ADDRESS`: HOST:PORT, unix:PATH or a URL (default: HSREGD_HTTP, or "+config.DefaultHTTP+")")
	f.StringVar(&t.state, "state", "", "open the store in `DIR` instead, when the daemon is stopped")
	t.access = accessFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("http", "state")
	return t
}

// run makes work the command's own, and gives it a client.
func (t *target) run(cmd *cobra.Command, work func(c *api.Client, args []string) error) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("state") {
			return t.stopped(func(c *api.Client) error { return work(c, args) })
		}
		address := cmp.Or(t.address, os.Getenv("HSREGD_HTTP"), config.DefaultHTTP)
		if _, _, err := wire.ParseAddress(address); err != nil && !strings.HasPrefix(address, "http://") && !strings.HasPrefix(address, "https://") {
			return usagef("--http: %v", err)
		}
		token, secure, err := t.access.load()
		if err != nil {
			return err
		}
		if secure != nil && strings.HasPrefix(strings.ToLower(address), "http://") {
			return usagef("a --tls flag asks for TLS, but %s would be spoken to in the clear: write https://", address)
		}
		c := api.Dial(address, token, secure)
		defer c.Close()
		if err = work(c, args); errors.Is(err, api.ErrUnreachable) {
			return fmt.Errorf("%w\nName the daemon with --http, or open a stopped one's store with --state DIR", err)
		}
		return err
	}
	return cmd
}

func (t *target) stopped(work func(c *api.Client) error) error {
	if t.state == "" {
		return usagef("--state needs a directory")
	}
	s, err := store.OpenFile(t.database(), store.Options{ReadOnly: !t.changes})
	// The directory is never made here, so that a mistyped one is an error.
	if _, absent := os.Stat(t.state); errors.Is(err, store.ErrNotFound) && t.creates && absent == nil {
		s, err = store.Open(t.state, store.Options{})
	}
	if errors.Is(err, store.ErrLocked) {
		return fmt.Errorf("%w: ask it with --http instead", err)
	} else if errors.Is(err, store.ErrDamaged) {
		return fmt.Errorf("%w: 'hsregd db salvage' recovers its sound records", err)
	} else if err != nil {
		return err
	}
	return errors.Join(work(api.Direct(web.New(api.Options{Store: s, State: t.state}))), s.Close())
}

func (t *target) database() string { return filepath.Join(t.state, store.FileName) }
