package config

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/hsregd/hsregd/internal/lists"
)

// TokenVariable is the environment variable that may hold the token itself.
const TokenVariable = "HSREGD_TOKEN"

const maxToken = 1024

// Access names the credentials of the daemon, or of a client.
type Access struct {
	// Token is used if there is no TokenFile.
	Token     string `toml:"-"`
	TokenFile string `toml:"token_file"`
	// TLSCert and TLSKey are this end's own. TLSCA has the authorities that vouch for the other end.
	TLSCert string `toml:"tls_cert"`
	TLSKey  string `toml:"tls_key"`
	TLSCA   string `toml:"tls_ca"`
}

// Credentials are what an Access names, once read. Without TLS, connections are plain.
type Credentials struct {
	Token string
	TLS   *tls.Config
	// chain has the periods of this end's certificates, and authorities those of TLSCA's.
	chain, authorities []validity
}

// Protect reports whether a daemon with these credentials turns strangers away.
func (c *Credentials) Protect() bool { return c.Token != "" || c.TLS != nil && c.TLS.ClientCAs != nil }

func (a *Access) check() error {
	if (a.TLSCert == "") != (a.TLSKey == "") {
		return errors.New("tls_cert and tls_key go together")
	}
	return nil
}

// Server reads the daemon's credentials. With TLSCA, every client needs a certificate.
func (a *Access) Server() (*Credentials, error) {
	if a.TLSCA != "" && a.TLSCert == "" {
		return nil, errors.New("tls_ca needs the daemon's own tls_cert and tls_key")
	}
	c, authorities, err := a.read()
	if authorities != nil {
		c.TLS.ClientCAs, c.TLS.ClientAuth = authorities, tls.RequireAndVerifyClientCert
	}
	return c, err
}

// Client reads a client's credentials. Without TLSCA, it trusts the system's authorities.
func (a *Access) Client() (*Credentials, error) {
	c, authorities, err := a.read()
	if authorities != nil {
		c.TLS.RootCAs = authorities
	}
	return c, err
}

func (a *Access) read() (c *Credentials, authorities *x509.CertPool, err error) {
	c = new(Credentials)
	if c.Token, err = a.readToken(); err != nil {
		return nil, nil, err
	}
	if err := a.check(); err != nil || a.TLSCert == "" && a.TLSCA == "" {
		return c, nil, err
	}
	c.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
	if a.TLSCert != "" {
		text, textErr := readText(a.TLSCert)
		key, keyErr := readText(a.TLSKey)
		pair, err := tls.X509KeyPair(text, key)
		err = cmp.Or(textErr, keyErr, err)
		if err != nil {
			return nil, nil, fmt.Errorf("%s and %s: %w", a.TLSCert, a.TLSKey, err)
		}
		c.TLS.Certificates, c.chain = []tls.Certificate{pair}, validities(a.TLSCert, text)
	}
	if a.TLSCA != "" {
		pem, err := readText(a.TLSCA)
		if err != nil {
			return nil, nil, err
		}
		if authorities = x509.NewCertPool(); !authorities.AppendCertsFromPEM(pem) {
			return nil, nil, fmt.Errorf("%s holds no PEM certificate", a.TLSCA)
		}
		c.authorities = validities(a.TLSCA, pem)
	}
	return c, authorities, nil
}

func (a *Access) readToken() (string, error) {
	token, source := a.Token, TokenVariable
	if a.TokenFile != "" {
		text, err := readText(a.TokenFile)
		if err != nil {
			return "", err
		}
		token, source = string(text), a.TokenFile
	} else if token == "" {
		return "", nil
	}
	token = strings.TrimSpace(token)
	if token == "" || len(token) > maxToken || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s: a token is one word of 1 to %d printable ASCII characters", source, maxToken)
	}
	return token, nil
}

// readText reads a small text file, without the byte order mark that some editors add.
func readText(path string) ([]byte, error) {
	const limit = 1 << 20
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, limit+1))
	switch err = errors.Join(err, file.Close()); {
	case err != nil:
		return nil, err
	case len(text) > limit:
		return nil, fmt.Errorf("%s is larger than %d bytes", path, limit)
	case strings.ContainsRune(string(text), 0):
		return nil, fmt.Errorf("%s is not UTF-8 text", path)
	}
	return []byte(strings.TrimPrefix(string(text), "\ufeff")), nil
}

// Lapsed reports the certificates that no peer would accept at a given time: any in this end's own chain,
// and the authorities if none of them is valid.
func (c *Credentials) Lapsed(now time.Time) error {
	all := c.chain
	if !slices.ContainsFunc(c.authorities, func(v validity) bool { return v.lapsed(now) == nil }) {
		all = slices.Concat(all, c.authorities)
	}
	return errors.Join(lists.Map(all, func(v validity) error { return v.lapsed(now) })...)
}

// validity is the period in which a certificate holds.
type validity struct {
	file, subject string
	from, to      time.Time
}

// validities returns the periods of the certificates in a PEM file. Whatever else it holds is passed over.
func validities(file string, text []byte) (all []validity) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if c, err := x509.ParseCertificate(block.Bytes); err == nil {
			all = append(all, validity{file, c.Subject.String(), c.NotBefore, c.NotAfter})
		}
	}
	return all
}

func (v validity) lapsed(now time.Time) error {
	switch {
	case now.After(v.to):
		return fmt.Errorf("%s: the certificate of %q expired at %s; renew it", v.file, v.subject, v.to.Format(time.RFC3339))
	case now.Before(v.from):
		return fmt.Errorf("%s: the certificate of %q is not valid before %s; check the clock", v.file, v.subject, v.from.Format(time.RFC3339))
	}
	return nil
}
