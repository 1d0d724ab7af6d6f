//go:build !linux

package store

import (
	"errors"
	"os"

	bolt "go.etcd.io/bbolt"
)

func release(*bolt.Tx) {}

func unlock(*os.File) error { return nil }

func inheritOwner(*os.File, string) error { return nil }

// lock can only see that no writer has the file now.
func lock(file *os.File) error {
	s, err := attach(file.Name(), Options{ReadOnly: true})
	if err == nil {
		return s.Close()
	} else if errors.Is(err, ErrLocked) {
		return err
	}
	return nil
}
