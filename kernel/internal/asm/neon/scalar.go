package neon

import "fmt"

// Arguments, addresses and loops.

const (
	lanes       = 4 // float32 values in a vector
	valueBytes  = 4
	vectorBytes = lanes * valueBytes
)

func parameter(name string) string { return frame(current().signature.Params().Lookup(name)) }

// arg loads a pointer or integer argument.
func arg(name string) scalar { return scalarOf("MOVD " + parameter(name) + ", R@") }

// byteStride loads an argument that counts float32 values, as a count of bytes.
func byteStride(name string) scalar {
	r := arg(name)
	emit("LSL $2, R@", r)
	return r
}

// result returns the first lane of v.
func result(v vector) { emit("FMOVS F@, "+frame(current().signature.Results().At(0)), v) }

func clone(r scalar) scalar { return scalarOf("MOVD R@, R@", r) }

// indexed returns base + index<<shift.
func indexed(base, index scalar, shift int) scalar {
	return scalarOf(fmt.Sprintf("ADD R@<<%d, R@, R@", shift), index, base)
}

// rows returns the addresses of count rows, stride bytes apart. The first is base itself.
func rows(base, stride scalar, count int) []scalar {
	all := []scalar{base}
	for k := 1; k < count; k++ {
		all = append(all, indexed(all[k-1], stride, 0))
	}
	return all
}

func advance(p, bytes scalar) { emit("ADD R@, R@", bytes, p) }

// skip advances p by a number of vectors.
func skip(p scalar, vectors int) { emit(fmt.Sprintf("ADD $%d, R@", vectors*vectorBytes), p) }

func newLabel(stem string) string {
	r := current()
	r.labels++
	return fmt.Sprint(stem, r.labels)
}

// countDown runs body and takes step from n, again and again while the branch is taken.
func countDown(n scalar, step int, branch string, body func()) {
	r := current()
	label := newLabel("loop")
	top := len(r.lines)
	emit(label + ":")
	body()
	emit(fmt.Sprintf("SUBS $%d, R@", step), n)
	emit(branch + " " + label)
	r.loops = append(r.loops, loop{top, len(r.lines) - 1})
}

// sweep runs body for as long as that many more vectors fit in n values, and leaves the rest in n.
// body advances its own pointers.
func sweep(n scalar, vectors int, body func()) {
	step := vectors * lanes
	done := newLabel("done")
	emit(fmt.Sprintf("SUBS $%d, R@", step), n)
	emit("BLT " + done)
	countDown(n, step, "BGE", body)
	emit(done + ":")
	emit(fmt.Sprintf("ADD $%d, R@", step), n)
}

// repeat runs body count times, which must be one or more.
func repeat(count scalar, body func()) { countDown(clone(count), 1, "BGT", body) }
