package main

import (
	"cmp"
	"crypto/tls"
	"os"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
)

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
