package config

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/kernel/method"
	"github.com/hsregd/hsregd/kernel/reduce"
)

// Flags returns a flag for each setting, which sets it in c. A flag's name is its key, with dashes.
func (c *Config) Flags() *pflag.FlagSet {
	f := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	f.SortFlags = false
	f.StringVar(&c.State, "state", c.State, "`DIR` that holds the database and the cubes")
	f.StringSliceVar((*[]string)(&c.Feed), "feed", c.Feed, "take lines at `ADDRESS`, HOST:PORT or unix:PATH; may be repeated")
	f.StringVar(&c.HTTP, "http", c.HTTP, "serve the API, the page and the metrics at `ADDRESS`")

	f.StringVar(&c.TokenFile, "token-file", c.TokenFile, "ask every client for the token in `FILE` (or in "+TokenVariable+")")
	f.StringVar(&c.TLSCert, "tls-cert", c.TLSCert, "speak TLS, with the certificate in `FILE`")
	f.StringVar(&c.TLSKey, "tls-key", c.TLSKey, "`FILE` with that certificate's key")
	f.StringVar(&c.TLSCA, "tls-ca", c.TLSCA, "ask every client for a certificate from an authority in `FILE`")
	f.StringSliceVar(&c.HTTPHosts, "http-hosts", c.HTTPHosts, "`NAMES` besides localhost under which a daemon without a token answers HTTP")
	f.BoolVar(&c.Insecure, "insecure", c.Insecure, "listen beyond loopback with neither a token nor client certificates")

	f.Int64Var(&c.MaxMemory, "max-memory", c.MaxMemory, "`MiB` for all passes together")
	f.IntVar(&c.MaxConnections, "max-connections", c.MaxConnections, "`number` of feed connections, and of HTTP connections")
	f.IntVar(&c.Workers, "workers", c.Workers, "`number` of threads for each stage of a pass (default: one for each core)")
	f.TextVar(&c.IdleTimeout, "idle-timeout", c.IdleTimeout, "close a feed that sends nothing for this `TIME`")
	f.TextVar(&c.SilenceTimeout, "silence-timeout", c.SilenceTimeout, "go on without a detector that is silent for this `TIME`; 0 for never")
	f.BoolVar(&c.FinishAbandoned, "finish-abandoned", c.FinishAbandoned, "finish a pass that has had no sender for the idle timeout, rather than keep it for resuming")
	f.Float64Var(&c.KeepDays, "keep-days", c.KeepDays, "delete passes after this many `days` (default: never)")
	f.Float64Var(&c.KeepGiB, "keep-gib", c.KeepGiB, "delete the oldest passes while all take more than this many `GiB` (default: never)")
	c.AddFlags(f, "also publish the events on the NATS JetStream server at `URL`")
	f.StringVar(&c.NATSSubject, "nats-subject", c.NATSSubject, "`SUBJECT` of the events, to which their kind is added")
	f.StringVar(&c.LogLevel, "log-level", c.LogLevel, "`LEVEL`: debug, info, warn or error")
	f.StringVar(&c.LogFormat, "log-format", c.LogFormat, "`FORMAT`: text, json, journal, or auto for what suits standard error")
	f.AddFlagSet(c.flags())
	return f
}

func (p *Processing) flags() *pflag.FlagSet {
	f := pflag.NewFlagSet("processing", pflag.ContinueOnError)
	f.SortFlags = false
	f.StringVar(&p.Grid, "grid", p.Grid, "the fixed `DETECTOR`, on whose grid the cube and the field lie: swir or vnir")
	f.IntVar(&p.MaxLag, "max-lag", p.MaxLag, "search this many fixed `lines` either way")
	f.IntVar(&p.MaxShift, "max-shift", p.MaxShift, "search this many fixed `samples` either way")
	f.IntVar(&p.TileLines, "tile-lines", p.TileLines, "`lines` in a tile (default: from the geometry)")
	f.IntVar(&p.Reorder, "reorder", p.Reorder, "`lines` that may overtake a line before it is a gap")
	f.IntVar(&p.Skew, "skew", p.Skew, "fixed `lines` by which one detector may run ahead of the other")
	f.BoolVar(&p.ApplyOnly, "apply-only", p.ApplyOnly, "measure nothing: only apply each instrument's calibration")
	f.BoolVar(&p.NoLearn, "no-learn", p.NoLearn, "measure each pass, but let none change its instrument's calibration")
	f.BoolVar(&p.NoCube, "no-cube", p.NoCube, "store fields and calibrations, but keep no pixels")
	f.TextVar(&p.Resampling, "resampling", p.Resampling, "`METHOD`: cubic, lanczos, bilinear or nearest")
	f.TextVar(&p.Overlap, "overlap", p.Overlap, "keep `WHICH` overlapping bands: both, vnir, swir or average")
	f.TextVar(&p.Order, "order", p.Order, "`ORDER` of the bands: native (VNIR first) or wavelength")
	f.BoolVar(&p.FixedKeystone, "fixed-keystone", p.FixedKeystone, "correct the fixed detector's keystone too, which resamples its bands")
	p.addFlags(f)
	MethodFlags(f, &p.Settings, &p.Reduce)
	return f
}

// variable returns the environment variable of a flag.
func variable(flag string) string {
	return "HSREGD_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// override sets each of a set's flags from the command line, or else from the environment.
func override(settings, given *pflag.FlagSet) (err error) {
	settings.VisitAll(func(f *pflag.Flag) {
		var problem error
		if from := given.Lookup(f.Name); from != nil && from.Changed {
			if list, ok := from.Value.(pflag.SliceValue); ok {
				problem = f.Value.(pflag.SliceValue).Replace(list.GetSlice())
			} else {
				problem = f.Value.Set(from.Value.String())
			}
		} else if text := os.Getenv(variable(f.Name)); text != "" {
			if problem = f.Value.Set(text); problem != nil {
				problem = fmt.Errorf("%s: %w", variable(f.Name), problem)
			}
		}
		err = errors.Join(err, problem)
	})
	return err
}

// MethodFlags adds the flags that choose a method, its parts and the reduction. register and serve share them.
func MethodFlags(f *pflag.FlagSet, s *method.Settings, r *reduce.Spec) {
	choice := func(value *string, key, usage string) {
		f.StringVar(value, key, *value, usage+": "+strings.Join(method.Choices(key), ", "))
	}
	number := func(value *float64, key, usage string) { f.Float64Var(value, key, *value, usage) }
	count := func(value *int, key, usage string) { f.IntVar(value, key, *value, usage) }
	choice(&s.Method, "method", "`METHOD` of registration, by default the first")
	f.TextVar(r, "reduce", *r, "`REDUCTION` of each detector's bands: "+reduce.Help)
	choice(&s.Start, "start", "`WHERE` the method starts")
	choice(&s.Preset, "preset", "`NAME` of a set of values for lddmm, lddmm-canny or shooting")
	choice(&s.Distance, "distance", "`NAME` of the distance to use in place of the method's own")
	choice(&s.Regulariser, "regulariser", "`NAME` of the regulariser, likewise")
	choice(&s.Optimiser, "optimiser", "`NAME` of the optimiser, likewise")
	choice(&s.Transform, "transform", "`FAMILY` that rigid-mi or shearlet searches")
	choice(&s.Wavelet, "wavelet", "`FEATURE` of shearlet's second stage")
	f.BoolVar(&s.WaveletsOnly, "wavelets-only", s.WaveletsOnly, "leave out shearlet's first stage")
	number(&s.Alpha, "alpha", "`weight` of smoothness (default: the preset's; ngf-curv chooses it)")
	number(&s.Gamma, "gamma", "`weight` of the identity in the Cauchy-Navier operator")
	number(&s.Sigma, "sigma", "`difference` that a flow expects between images that span 0 to 1")
	number(&s.EdgeSigma, "edge-sigma", "`difference` that a flow expects between Canny edge maps")
	number(&s.CannyBlur, "canny-blur", "standard deviation of the edge detector's Gaussian, in `pixels`")
	number(&s.Eta, "eta", "`gradient` below which ngf sees noise (default: chosen from the images)")
	number(&s.Step, "step", "`size` of a step of gradient descent")
	count(&s.TimeSteps, "time-steps", "`number` of a flow's time steps")
	count(&s.Iterations, "iterations", "largest `number` of steps in one descent")
	count(&s.Levels, "levels", "largest `number` of levels in the pyramid")
	count(&s.Spacing, "spacing", "`pixels` between the nodes of a dense method's field")
}
