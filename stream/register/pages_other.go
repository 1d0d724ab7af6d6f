//go:build !linux

package register

import "github.com/hsregd/hsregd/stream"

func preferHugePages(*stream.Pipeline, int64) {}
