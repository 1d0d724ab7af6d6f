package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/broker"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/confine"
	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/formats"
)

// NATS names the server that is given the events, if any.
type NATS = broker.Options

// Watch is a folder in which one instrument's passes arrive as cubes or products.
type Watch struct {
	Instrument string `toml:"instrument"`
	Folder     string `toml:"folder"`
	// Split divides a cube that holds both detectors.
	Split formats.Split `toml:"split"`
	// Settle and GiveUp are zero for their defaults.
	Settle Duration `toml:"settle"`
	GiveUp Duration `toml:"give_up"`
}

// Times returns how long files must be unchanged before they are read, and before those that cannot be are set aside.
func (w *Watch) Times() (settle, giveUp time.Duration) {
	return cmp.Or(w.Settle.Duration, 5*time.Second), cmp.Or(w.GiveUp.Duration, time.Hour)
}

// SameFolder reports whether two names lead to one folder, as far as their text tells.
func SameFolder(a, b string) bool {
	return a != "" && b != "" && holds(a, b) && holds(b, a)
}

func (c *Config) checkWatch(i int) error {
	w := &c.Watch[i]
	switch {
	case w.Folder == "":
		return errors.New("a folder is needed")
	case slices.ContainsFunc(c.Watch[:i], func(other Watch) bool { return SameFolder(other.Folder, w.Folder) }):
		return errors.New("an earlier section watches the same folder")
	case holds(w.Folder, c.State) || holds(filepath.Join(c.State, "passes"), w.Folder):
		return errors.New("the folder would hold the daemon's own results")
	}
	return errors.Join(
		store.CheckName("instrument", w.Instrument),
		within("settle", w.Settle.Duration, 0, 720*time.Hour), within("give_up", w.GiveUp.Duration, 0, 720*time.Hour),
	)
}

// holds reports whether a path is a folder, or lies in it.
func holds(folder, path string) bool {
	folder, errFolder := filepath.Abs(folder)
	path, errPath := filepath.Abs(path)
	return errors.Join(errFolder, errPath) == nil && confine.Within(folder, path)
}

func (c *Config) checkNATS() error {
	subject, _ := regexp.MatchString(`^[\w-]{1,64}(\.[\w-]{1,64}){0,2}$`, c.NATSSubject) // the expression is valid
	if !subject {
		return fmt.Errorf("nats_subject is %.80q; give one to three words of letters, digits, _ and -, with dots between", c.NATSSubject)
	}
	return c.NATS.Check()
}

// RerunFlags returns the flags of the settings that a rerun may change. They are those of processing, less the
// ones that name files: no caller can have the daemon read a file of its choice.
func (p *Processing) RerunFlags() *pflag.FlagSet {
	f := pflag.NewFlagSet("rerun", pflag.ContinueOnError)
	f.SortFlags = false
	p.flags().VisitAll(func(flag *pflag.Flag) {
		value, _ := pflag.UnquoteUsage(flag)
		if value != "FILE" {
			f.AddFlag(flag)
		}
	})
	return f
}

// Change sets some settings, by their keys, to values that are written as on the command line.
func (p *Processing) Change(settings map[string]string) error {
	f := p.RerunFlags()
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		flag := f.Lookup(strings.ReplaceAll(key, "_", "-"))
		if flag == nil {
			return fmt.Errorf("%.80q is no setting of processing, or names a file, which only the configuration may", key)
		}
		err := flag.Value.Set(settings[key])
		if err != nil {
			return fmt.Errorf("%s cannot be %.80q: %w", key, settings[key], err)
		}
	}
	return p.check()
}
