package config

import (
	"fmt"
	"strings"
	"time"
)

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
