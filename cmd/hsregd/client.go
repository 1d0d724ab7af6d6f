package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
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
	cmd := &cobra.Command{Use: use, Short: short, Long: long, Args: cobra.ArbitraryArgs, RunE: needMember, SuggestionsMinimumDistance: 2}
	var examples []string
	for _, member := range members {
		example, _, _ := strings.Cut(member.Example, "\n")
		examples = append(examples, example)
	}
	cmd.Example = strings.Join(examples, "\n")
	addMembers(cmd, "", members...)
	return cmd
}

// purpose is what a command needs a stopped daemon's store for.
type purpose int

const (
	toRead purpose = iota
	toChange
	toCreate // or to change, if it is there
)

// ask is [runAndPrint] for a command that needs a client.
func ask[T any](cmd *cobra.Command, need purpose, text func(io.Writer, T), work func(c *api.Client, args []string) (T, error)) *cobra.Command {
	return connect(cmd, need, func(c *api.Client, args []string) error {
		result, err := work(c, args)
		if err != nil {
			return err
		}
		return printResult(cmd, result, text)
	})
}

// connect makes work the command's own, and gives it a client of a running daemon, or of the store of a stopped one.
// Either way it goes through the API, so both give the same answers.
func connect(cmd *cobra.Command, need purpose, work func(c *api.Client, args []string) error) *cobra.Command {
	jsonFlag(cmd)
	given := cmd.Flags().String("http", "", "ask the daemon at `ADDRESS`: HOST:PORT, unix:PATH or a URL (default: HSREGD_HTTP, or "+config.DefaultHTTP+")")
	state := cmd.Flags().String("state", "", "open the store in `DIR` instead, when the daemon is stopped")
	access := accessFlags(cmd)
	cmd.MarkFlagsMutuallyExclusive("http", "state")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("state") {
			return withStore(*state, need, func(c *api.Client) error { return work(c, args) })
		}
		address := cmp.Or(*given, os.Getenv("HSREGD_HTTP"), config.DefaultHTTP)
		if _, _, err := wire.ParseAddress(address); err != nil && !strings.HasPrefix(address, "http://") && !strings.HasPrefix(address, "https://") {
			return usagef("--http: %v", err)
		}
		token, secure, err := access.load()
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

func withStore(state string, need purpose, work func(c *api.Client) error) error {
	if state == "" {
		return usagef("--state needs a directory")
	}
	s, err := store.OpenFile(database(state), store.Options{ReadOnly: need == toRead})
	// The directory is never made here, so that a mistyped one is an error.
	if _, absent := os.Stat(state); errors.Is(err, store.ErrNotFound) && need == toCreate && absent == nil {
		s, err = store.Open(state, store.Options{})
	}
	if errors.Is(err, store.ErrLocked) {
		return fmt.Errorf("%w: ask it with --http instead", err)
	} else if errors.Is(err, store.ErrDamaged) {
		return fmt.Errorf("%w: 'hsregd db salvage' recovers its sound records", err)
	} else if err != nil {
		return err
	}
	return errors.Join(work(api.Direct(web.New(api.Options{Store: s, State: state}))), s.Close())
}

func database(state string) string { return filepath.Join(state, store.FileName) }
