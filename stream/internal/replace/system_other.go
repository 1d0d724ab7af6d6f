//go:build !linux

package replace

import (
	"errors"
	"os"
)

func openNameless(string) *os.File { return nil }

func link(*os.File, string) error { return errors.ErrUnsupported }

func startFlush(*os.File, int64, int64) {}

func lock(*os.File) error { return nil }
