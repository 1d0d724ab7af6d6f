package kernel

import "github.com/hsregd/hsregd/kernel/vec"

// StripeRows is the number of rows of scratch that RemoveStripes needs.
const StripeRows = 5

// Destripe is [Stack.RemoveStripes] for the channels after the first.
//
// Deprecated: use RemoveStripes.
func (s *Stack) Destripe(scratch []float32) bool { return s.removeStripes(scratch, 1) }

// RemoveStripes removes what each detector element adds to all its lines, and reports whether there was any.
//
// Roads and shores can run along track too. But stripes are equally strong in every principal component of
// the bands, and in both halves of the image, so only as much is removed as the weakest channel's halves share.
func (s *Stack) RemoveStripes(scratch []float32) bool { return s.removeStripes(scratch, 0) }

func (s *Stack) removeStripes(scratch []float32, first int) bool {
	const rowsEach = 24
	n := s.Stride() - first*s.Pitch
	if s.H < 2*rowsEach {
		return false
	}
	upper, lower, rest := scratch[:n], scratch[n:2*n], scratch[2*n:]
	s.columnDetail(upper, rest, 0, s.H/2, s.H/2/rowsEach)
	s.columnDetail(lower, rest, s.H/2, s.H, s.H/2/rowsEach)
	var stripes, weakest float32
	for c := range s.N - first {
		a, b := s.Channel(upper, c), s.Channel(lower, c)
		if power := (vec.Dot(a, a) + vec.Dot(b, b)) / 2; c == 0 || power < weakest {
			stripes, weakest = vec.Dot(a, b), power
		}
	}
	if !(stripes > weakest/2) {
		return false
	}
	s.columnDetail(upper, rest, 0, s.H, 1)
	for c := range s.N - first {
		detail := s.Channel(upper, c)
		vec.Affine(detail, min(stripes/(vec.Dot(detail, detail)+1e-30), 1), detail, 0)
	}
	s.Extend(upper)
	for y := range s.H {
		vec.AddScaled(s.Row(y)[first*s.Pitch:], -1, upper)
	}
	return true
}

// columnDetail sets dst to the mean, over every step-th row of [from, to), of each value less those around it.
func (s *Stack) columnDetail(dst, scratch []float32, from, to, step int) {
	taps := [...]float32{-0.1, -0.25, 0.7, -0.25, -0.1}
	n := len(dst)
	detail, valid, count := scratch[:n], scratch[n:2*n], scratch[2*n:3*n]
	clear(dst)
	clear(detail)
	vec.Fill(count, 1e-3)
	for y := from; y < to; y += step {
		Along(detail, s.Row(y)[s.Stride()-n:], taps[:])
		vec.Fill(valid, 1)
		vec.Mask(detail, valid)
		vec.AddScaled(dst, 1, detail)
		vec.AddScaled(count, 1, valid)
	}
	vec.Div(dst, dst, count)
}
