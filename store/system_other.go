//go:build !linux

package store

import (
	"os"

	bolt "go.etcd.io/bbolt"
)

func release(*bolt.Tx) {}

func unlock(*os.File) error { return nil }

func inheritOwner(*os.File, string) error { return nil }
