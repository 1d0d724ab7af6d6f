package config

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hsregd/hsregd/internal/lists"
)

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
