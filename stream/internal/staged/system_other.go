//go:build !linux

package staged

import (
	"errors"
	"os"
)

func openNameless(string) *os.File { return nil }

func link(*os.File, string) error { return errors.ErrUnsupported }

func startFlush(*os.File, int64, int64) {}
