//go:build !linux

package stream

import "os"

func mapMemory(size int) ([]byte, error) { return make([]byte, size), nil }

func unmapMemory([]byte) {}

func touchMemory([]byte) {}

func forgetMemory([]byte, int) {}

func openDirect(string) *os.File { return nil }

func writeDirect(*os.File, []byte, []byte, int64) bool { return false }

// SyncData makes what was written to a file durable, without its times if the system allows.
func SyncData(f *os.File) error { return f.Sync() }
