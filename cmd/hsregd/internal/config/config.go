// Package config holds the daemon's settings, and reads them from a TOML file, the environment and flags.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/kernel/resample"
	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/wire"
)

// The addresses at which the daemon listens, and its clients look for it, unless told otherwise.
const (
	DefaultFeed = "127.0.0.1:7470"
	DefaultHTTP = "127.0.0.1:7471"
)

// MaxWorkers is the most threads for each stage of a pass.
const MaxWorkers = 256

// Config is all that can be set. packaging/hsregd.toml explains each key.
type Config struct {
	State string    `toml:"state"`
	Feed  Addresses `toml:"feed"`
	HTTP  string    `toml:"http"`

	Access
	HTTPHosts []string `toml:"http_hosts"`
	Insecure  bool     `toml:"insecure"`

	// MaxMemory is in MiB.
	MaxMemory       int64    `toml:"max_memory"`
	MaxConnections  int      `toml:"max_connections"`
	Workers         int      `toml:"workers"`
	IdleTimeout     Duration `toml:"idle_timeout"`
	SilenceTimeout  Duration `toml:"silence_timeout"`
	FinishAbandoned bool     `toml:"finish_abandoned"`

	KeepDays float64 `toml:"keep_days"`
	KeepGiB  float64 `toml:"keep_gib"`

	NATS
	NATSSubject string `toml:"nats_subject"`

	LogLevel  string `toml:"log_level"`
	LogFormat string `toml:"log_format"`

	// Version is the program's, for the status page. It is no setting.
	Version string `toml:"-"`

	Processing
	// Instruments holds the whole processing of each instrument that has a section of its own.
	Instruments map[string]Processing `toml:"instruments"`

	CCSDS []CCSDS `toml:"ccsds"`
	Watch []Watch `toml:"watch"`
}

// Processing is what decides a pass's bytes. A pass keeps the one that it was begun with, as JSON.
type Processing struct {
	Grid          string          `toml:"grid" json:"grid"`
	MaxLag        int             `toml:"max_lag" json:"max_lag"`
	MaxShift      int             `toml:"max_shift" json:"max_shift"`
	TileLines     int             `toml:"tile_lines" json:"tile_lines"`
	Reorder       int             `toml:"reorder" json:"reorder"`
	Skew          int             `toml:"skew" json:"skew"`
	ApplyOnly     bool            `toml:"apply_only" json:"apply_only"`
	NoLearn       bool            `toml:"no_learn" json:"no_learn,omitempty"`
	NoCube        bool            `toml:"no_cube" json:"no_cube"`
	Resampling    resample.Method `toml:"resampling" json:"resampling"`
	Overlap       stream.Overlap  `toml:"overlap" json:"overlap"`
	Order         stream.Order    `toml:"order" json:"order"`
	FixedKeystone bool            `toml:"fixed_keystone" json:"fixed_keystone"`
	Reduce        reduce.Spec     `toml:"reduce" json:"reduce"`
	Spectra
	method.Settings
}

// Default returns the settings of a daemon that has no configuration. State is still to be set.
func Default() *Config {
	return &Config{
		Feed: Addresses{DefaultFeed}, HTTP: DefaultHTTP, MaxMemory: 1792, MaxConnections: 64,
		IdleTimeout: Duration{5 * time.Minute}, SilenceTimeout: Duration{10 * time.Second},
		LogLevel: "info", LogFormat: "auto", NATSSubject: "hsregd.events",
		Processing: Processing{Grid: stream.SWIR.String(), MaxLag: 64, MaxShift: 32, Reorder: 16, Skew: 96, Spectra: Spectra{LevelJoin: 1}},
	}
}

// For returns the processing of an instrument.
func (c *Config) For(instrument string) Processing {
	if p, ok := c.Instruments[instrument]; ok {
		return p
	}
	return c.Processing
}

// Pipeline returns the configuration that gives a described instrument this processing.
func (p *Processing) Pipeline(d *wire.Description) (stream.Config, error) {
	fixed := stream.SWIR
	if p.Grid == stream.VNIR.String() {
		fixed = stream.VNIR
	}
	c := d.Config(fixed)
	o := &c.Options
	o.MaxLag, o.MaxShift, o.TileLines, o.ApplyOnly, o.Method = p.MaxLag, p.MaxShift, p.TileLines, p.ApplyOnly, p.Settings
	o.Reduce = p.Reduce
	c.Product = stream.Product{Resampling: p.Resampling, Overlap: p.Overlap, Order: p.Order, FixedKeystone: p.FixedKeystone}
	c.Product.MatchPSF, c.Product.LevelJoin = p.MatchPSF, p.LevelJoin
	c.Reorder, c.Skew, c.NoCube = p.Reorder, p.Skew, p.NoCube
	c.Defects = !p.NoCube
	return c, c.Check()
}

// Check names the settings that are missing, out of range or at odds with each other.
func (c *Config) Check() error {
	problems := []error{
		within("max_memory", c.MaxMemory, 1, 1<<30), within("max_connections", c.MaxConnections, 1, 1<<16),
		within("workers", c.Workers, 0, MaxWorkers), within("keep_days", c.KeepDays, 0, 36500), within("keep_gib", c.KeepGiB, 0, 1<<30),
		within("idle_timeout", c.IdleTimeout.Duration, 100*time.Millisecond, 720*time.Hour),
		within("silence_timeout", c.SilenceTimeout.Duration, 0, 720*time.Hour),
		among("log_level", c.LogLevel, "debug", "info", "warn", "error"),
		among("log_format", c.LogFormat, "auto", "text", "json", "journal"),
		c.Processing.check(), c.Access.check(),
		CheckSections("ccsds link", len(c.CCSDS), c.checkLink), CheckSections("watch", len(c.Watch), c.checkWatch), c.checkNATS(),
	}
	if c.State == "" {
		problems = append(problems, errors.New("a folder for the state is needed: give --state DIR"))
	}
	if len(c.Feed) == 0 {
		problems = append(problems, errors.New("feed needs an address"))
	}
	for _, address := range slices.Concat(c.Feed, []string{c.HTTP}) {
		_, _, err := wire.ParseAddress(address)
		problems = append(problems, err)
	}
	if err := errors.Join(problems...); err != nil {
		return err // the instruments would repeat what they inherit
	}
	for name, p := range c.Instruments {
		if err := p.check(); err != nil {
			problems = append(problems, fmt.Errorf("instrument %q: %w", name, err))
		}
	}
	return errors.Join(problems...)
}

func (p *Processing) check() error {
	return errors.Join(
		among("grid", p.Grid, stream.SWIR.String(), stream.VNIR.String()),
		within("max_lag", p.MaxLag, 1, stream.MaxSearch), within("max_shift", p.MaxShift, 1, stream.MaxSearch),
		within("tile_lines", cmp.Or(p.TileLines, 64), 64, stream.MaxSearch),
		within("reorder", p.Reorder, 1, stream.MaxSearch), within("skew", p.Skew, 1, stream.MaxSearch),
		p.Check(), p.checkSpectra(),
	)
}

func within[T cmp.Ordered](key string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%s is %v; %v to %v is supported", key, value, low, high)
}

func among(key, value string, choices ...string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%s is %q; choose from %q", key, value, choices)
}

// Duration is a length of time that is written with its unit, such as "10s".
type Duration struct{ time.Duration }

// MarshalText gives the form that UnmarshalText reads.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads a number and its unit.
func (d *Duration) UnmarshalText(text []byte) (err error) {
	if d.Duration, err = time.ParseDuration(string(text)); err != nil {
		return fmt.Errorf(`%q is no length of time: give a unit, as in "500ms", "10s" or "2h"`, text)
	}
	return nil
}

// Addresses is a list that may also be written as one text, with commas.
type Addresses []string

// UnmarshalText reads addresses that are separated by commas.
func (a *Addresses) UnmarshalText(text []byte) error {
	*a = strings.Split(string(text), ",")
	return nil
}
