//go:build !linux

package confine

import "errors"

// Available fails: only Linux has Landlock.
func Available() error { return errors.New("only Linux has Landlock") }

// UsePrivateTemp does nothing, since nothing could be kept to that folder.
func UsePrivateTemp() error { return nil }

// Enforce fails as Available does.
func (Roots) Enforce(...string) error { return Available() }

func (Roots) enforceOnThread() error { return Available() }
