//go:build !linux

package scratch

import (
	"io/fs"
	"os"
)

func tryLock(*os.File) bool { return false }

func isOwn(fs.FileInfo) bool { return false }

func freeBytes(string) int64 { return MaxBytes }
