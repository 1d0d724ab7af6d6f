//go:build !linux

package offline

import "github.com/hsregd/hsregd/stream"

func preferHugePages(*stream.Pipeline, int64) {}
