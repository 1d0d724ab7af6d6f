//go:build !linux

package gdal

import "os/exec"

// runConfined runs a program, which only its settings keep from the network here.
func runConfined(cmd *exec.Cmd, _ int64, _ func() error) error { return cmd.Run() }
