package store

import (
	"errors"
	"fmt"

	"github.com/hsregd/hsregd/store/internal/boltfile"
)

// The errors that callers can tell apart, with errors.Is.
var (
	ErrNotFound = errors.New("not found")
	ErrExists   = errors.New("already exists")
	// ErrInvalid marks an argument that was refused. The store is as it was.
	ErrInvalid = errors.New("invalid argument")
	ErrLocked  = errors.New("in use by another process")
	// ErrDamaged marks a database that is empty, truncated or otherwise not as it was written.
	ErrDamaged = boltfile.ErrDamaged
	ErrFormat  = errors.New("the database needs another version of hsregd")
)

// kindError is an error of a kind whose own words would add nothing to the message.
type kindError struct {
	kind    error
	message string
}

func (e kindError) Error() string { return e.message }
func (e kindError) Unwrap() error { return e.kind }

func invalid(format string, args ...any) error {
	return kindError{ErrInvalid, fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return kindError{ErrNotFound, fmt.Sprintf(format, args...)}
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

func locked(path string) error {
	return fmt.Errorf("%s is %w, probably a running hsregd", path, ErrLocked)
}
