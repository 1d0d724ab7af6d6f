package calib

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hsregd/hsregd/calib/internal/record"
)

// Ingredients is a set of parts of the default method.
type Ingredients uint16

// The ingredients that can be left out.
const (
	Canonical      Ingredients = 1 << iota // without: each detector's first principal component
	Edges                                  // the edge term
	Robust                                 // without: all pixels weigh alike
	Jitter                                 // the offset of each line
	TimeSteps                              // without: the small-deformation model
	Adaptation                             // without: fixed operators
	KeystoneOffset                         // measuring each band's own offset
	Screening                              // finding clouds and striping
	Detail                                 // fine relief and steps, on nodes 2 pixels apart
)

var ingredientNames = []string{"canonical", "edges", "robust", "jitter", "time-steps", "adaptation", "keystone", "screening", "detail"}

// String lists the ingredients' names, with commas between them.
func (set Ingredients) String() string {
	var names []string
	for i, name := range ingredientNames {
		if set&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}

// MarshalText is String.
func (set Ingredients) MarshalText() ([]byte, error) { return []byte(set.String()), nil }

// UnmarshalText reads what String writes.
func (set *Ingredients) UnmarshalText(text []byte) error {
	*set = 0
	for name := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == ',' || r == ' ' }) {
		i := slices.Index(ingredientNames, name)
		if i < 0 {
			return fmt.Errorf("unknown ingredient %.40q: use %s", name, strings.Join(ingredientNames, ", "))
		}
		*set |= 1 << i
	}
	return nil
}

// each returns the set as the stages take it.
func (set Ingredients) each() record.Without {
	return record.Without{
		Canonical: set&Canonical != 0, Edges: set&Edges != 0, Robust: set&Robust != 0, Jitter: set&Jitter != 0,
		TimeSteps: set&TimeSteps != 0, Adaptation: set&Adaptation != 0, Screening: set&Screening != 0, Detail: set&Detail != 0,
	}
}
