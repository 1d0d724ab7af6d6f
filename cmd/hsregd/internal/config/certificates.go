package config

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"time"
)

// Lapsed reports the certificates that no peer would accept at a given time: any in this end's own chain,
// and the authorities if none of them is valid.
func (c *Credentials) Lapsed(now time.Time) error {
	var problems []error
	for _, certificate := range c.chain {
		problems = append(problems, certificate.lapsed(now))
	}
	var ofAuthorities []error
	for _, certificate := range c.authorities {
		problem := certificate.lapsed(now)
		if problem == nil {
			return errors.Join(problems...)
		}
		ofAuthorities = append(ofAuthorities, problem)
	}
	return errors.Join(append(problems, ofAuthorities...)...)
}

// validity is the period in which a certificate holds.
type validity struct {
	file, subject string
	from, to      time.Time
}

// validities returns the periods of the certificates in a PEM file. Whatever else it holds is passed over.
func validities(file string, text []byte) (all []validity) {
	for {
		block, rest := pem.Decode(text)
		if block == nil {
			return all
		}
		if c, err := x509.ParseCertificate(block.Bytes); err == nil {
			all = append(all, validity{file, c.Subject.String(), c.NotBefore, c.NotAfter})
		}
		text = rest
	}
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
