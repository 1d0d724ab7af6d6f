package lddmm

import (
	"os"
	"strconv"
)

// Knob is temporary.
func Knob(name string, v float32) float32 {
	if s := os.Getenv("K_" + name); s != "" {
		f, _ := strconv.ParseFloat(s, 32)
		return float32(f)
	}
	return v
}
