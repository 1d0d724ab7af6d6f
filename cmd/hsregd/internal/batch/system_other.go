//go:build !linux

package batch

import (
	"os"
)

func isLocked(*os.File) bool { return false }
