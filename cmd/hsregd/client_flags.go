package main

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"math"
	"net/url"
	"os"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/store"
)

// queryOf turns those of the named flags that were given into the API's parameters of the same names.
func queryOf(cmd *cobra.Command, names ...string) url.Values {
	query := url.Values{}
	for _, name := range names {
		if f := cmd.Flags().Lookup(name); f.Changed {
			query.Set(name, f.Value.String())
		}
	}
	return query
}

// checked is a flag's text, which a function has to accept.
type checked struct {
	text  string
	check func(string) error
}

func (c *checked) String() string { return c.text }
func (c *checked) Type() string   { return "string" }

func (c *checked) Set(text string) error {
	c.text = text
	return c.check(text)
}

// parsedFlag adds a flag whose text the API is to get, once the API's own parser has accepted it.
func parsedFlag[T any](f *pflag.FlagSet, parse func(string) (T, error), name, usage string) {
	f.Var(&checked{check: func(text string) error { _, err := parse(text); return err }}, name, usage)
}

// countFlag adds a flag for a whole number that is no less than least.
func countFlag(f *pflag.FlagSet, name string, least int64, usage string) {
	f.Var(&checked{check: func(text string) error {
		if n, err := strconv.ParseInt(text, 10, 32); err != nil || n < least {
			return fmt.Errorf("give a whole number from %d to %d", least, math.MaxInt32)
		}
		return nil
	}}, name, usage)
}

// nameFlag adds --instrument or --pass.
func nameFlag(f *pflag.FlagSet, kind, usage string) *string {
	name := &checked{check: func(text string) error { return store.CheckName(kind, text) }}
	f.Var(name, kind, usage)
	return &name.text
}

// access is how a command proves itself to the daemon, and the daemon to it.
type access struct {
	config.Access
	tls bool
}

// accessFlags adds the flags of a command that talks to the daemon.
func accessFlags(cmd *cobra.Command) *access {
	a, f := new(access), cmd.Flags()
	f.StringVar(&a.TokenFile, "token-file", "", "`FILE` with the daemon's token (default: the token in "+config.TokenVariable+")")
	f.BoolVar(&a.tls, "tls", false, "speak TLS; any other --tls flag implies it")
	f.StringVar(&a.TLSCA, "tls-ca", "", "trust the authorities in `FILE` instead of the system's")
	f.StringVar(&a.TLSCert, "tls-cert", "", "show the daemon the certificate in `FILE`")
	f.StringVar(&a.TLSKey, "tls-key", "", "`FILE` with that certificate's key")
	return a
}

// load reads the credentials. The token may be empty, and the TLS configuration nil.
func (a *access) load() (token string, secure *tls.Config, err error) {
	if a.Token = os.Getenv(config.TokenVariable); a.Token == "" {
		a.TokenFile = cmp.Or(a.TokenFile, os.Getenv(config.TokenVariable+"_FILE"))
	}
	c, err := a.Client()
	if err != nil {
		return "", nil, err
	}
	if c.TLS == nil && a.tls {
		c.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	return c.Token, c.TLS, nil
}
