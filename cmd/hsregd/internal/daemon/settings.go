package daemon

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"reflect"
	"slices"

	"github.com/rs/zerolog"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/wire"
)

// settings is a configuration with its credentials. It never changes: a reload replaces it.
type settings struct {
	*config.Config
	credentials *config.Credentials
	level       zerolog.Level
}

func newSettings(c *config.Config) (*settings, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	checkName := func(name string) error { return store.CheckName("instrument", name) }
	checkLink := func(i int) error { return checkPacketLink(c, &c.CCSDS[i]) }
	err := cmp.Or(lists.Each(slices.Sorted(maps.Keys(c.Instruments)), checkName), checkReferences(c), config.CheckSections("ccsds link", len(c.CCSDS), checkLink))
	if err != nil {
		return nil, err
	}
	credentials, err := c.Server()
	level, _ := zerolog.ParseLevel(c.LogLevel) // it has been checked
	return &settings{c, credentials, level}, err
}

// Check reports what would keep a daemon from starting with a configuration. It opens no state and no
// socket, so it can be used beside a daemon that is running.
func Check(c *config.Config) error {
	s, err := newSettings(c)
	if err != nil {
		return err
	}
	return lists.Each(slices.Concat(c.Feed, []string{c.HTTP}), s.mayListen)
}

// mayListen refuses an address that strangers could reach and use.
func (s *settings) mayListen(text string) error {
	network, address, err := wire.ParseAddress(text)
	if err != nil || network == "unix" || s.Insecure || s.credentials.Protect() {
		return err
	}
	if local, err := loopback(address); local || err != nil {
		return err
	}
	return fmt.Errorf("%s is not a loopback address: set token_file, or tls_ca for mutual TLS, or insecure to admit anyone", text)
}

// loopback reports whether only this machine can be at HOST:PORT.
func loopback(address string) (bool, error) {
	host, _, _ := net.SplitHostPort(address)
	if host == "" {
		return false, nil
	}
	all, err := net.DefaultResolver.LookupNetIP(context.Background(), "ip", host)
	return err == nil && !slices.ContainsFunc(all, func(ip netip.Addr) bool { return !ip.IsLoopback() }), err
}

// admits reports whether a client's token will do.
func (s *settings) admits(token string) bool {
	want, got := sha256.Sum256([]byte(s.credentials.Token)), sha256.Sum256([]byte(token))
	return s.credentials.Token == "" || subtle.ConstantTimeCompare(want[:], got[:]) == 1
}

// Reload puts the configuration that load returns in force for new connections and passes. If there is
// anything wrong with it, the old one stays and an alarm is raised.
func (d *Daemon) Reload(load func() (*config.Config, error)) error {
	c, err := load()
	var s *settings
	if err == nil {
		s, err = newSettings(c)
	}
	if err == nil {
		err = d.guarded(s)
	}
	d.alarms.reload.Set(nil) // each failure is an alarm of its own
	d.alarms.reload.Set(err)
	if err != nil {
		return err
	}
	old := d.settings.Load()
	if c.State != old.State || !slices.Equal(c.Feed, old.Feed) || c.HTTP != old.HTTP || c.LogFormat != old.LogFormat || !reflect.DeepEqual(c.CCSDS, old.CCSDS) ||
		!slices.Equal(c.Watch, old.Watch) || c.NATS != old.NATS || c.NATSSubject != old.NATSSubject {
		d.log.Warn().Msg("a change of state, feed, http, log_format, ccsds, watch or nats needs a restart")
	}
	c.State, c.Feed, c.HTTP, c.LogFormat, c.Version = old.State, old.Feed, old.HTTP, old.LogFormat, old.Version
	c.CCSDS, c.Watch = old.CCSDS, old.Watch
	c.NATS, c.NATSSubject = old.NATS, old.NATSSubject
	d.settings.Store(s)
	d.log.Info().Msg("reloaded the configuration")
	signal(d.sweep)
	return nil
}

func (d *Daemon) filterLog(e *zerolog.Event, level zerolog.Level, _ string) {
	if level < d.settings.Load().level {
		e.Discard()
	}
}

func openStore(state string, o store.Options) (*store.Store, error) {
	s, err := store.Open(state, o)
	if errors.Is(err, store.ErrLocked) {
		err = fmt.Errorf("%w: is another daemon running on this state?", err)
	} else if errors.Is(err, store.ErrDamaged) {
		err = fmt.Errorf("%w: 'hsregd db salvage' recovers its sound records, and 'hsregd db restore' takes a backup", err)
	}
	return s, err
}
