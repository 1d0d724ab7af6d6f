//go:build !linux

package batch

import (
	"errors"
	"os"
)

func isLocked(*os.File) bool { return false }

func exchange(_, _ string) error { return errors.ErrUnsupported }
