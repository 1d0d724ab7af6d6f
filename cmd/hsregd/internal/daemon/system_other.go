//go:build !linux

package daemon

import (
	"errors"
	"io/fs"
)

func sparse(fs.FileInfo) bool { return true }

func freeBytes(string) (int64, error) { return 0, errors.ErrUnsupported }
