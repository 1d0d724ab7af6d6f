//go:build !linux

package batch

import (
	"errors"
	"os"
)

func isLocked(*os.File) bool { return false }

// Enforce fails: only Linux has Landlock.
func (Roots) Enforce(...string) error { return errors.New("only Linux has Landlock") }
