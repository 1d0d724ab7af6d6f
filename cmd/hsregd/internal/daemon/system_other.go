//go:build !linux

package daemon

import "errors"

func freeBytes(string) (int64, error) { return 0, errors.ErrUnsupported }
