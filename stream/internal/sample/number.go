package sample

import "math"

// Integer reports whether the type holds only whole numbers.
func (t Type) Integer() bool { return t < Float32 }

func (t Type) unsigned() bool { return t == Uint8 || t == Uint16 || t == Uint32 || t == Uint64 }

// Bounds returns the least and the greatest finite value of the type, as Value gives them.
func (t Type) Bounds() (low, high float64) {
	span := math.Ldexp(1, 8*t.Size())
	switch {
	case t == Float32:
		return -math.MaxFloat32, math.MaxFloat32
	case t == Float64:
		return -math.MaxFloat64, math.MaxFloat64
	case t.unsigned():
		return 0, span - 1
	}
	return -span / 2, span/2 - 1
}

// Stored returns what Value gives for a number, such as a header's, that was stored in this type. It is
// NaN for a number that the type cannot hold.
func (t Type) Stored(v float64) float64 {
	if t == Float32 {
		// Headers round the greatest float32 upwards: -3.4028235e38.
		if math.Abs(v) < math.MaxFloat32*(1+1e-6) {
			v = min(max(v, -math.MaxFloat32), math.MaxFloat32)
		}
		return float64(float32(v))
	}
	if low, high := t.Bounds(); t.Integer() && (v < low || v > high || v != math.Trunc(v)) {
		return math.NaN()
	}
	return v
}

// beside returns the type's next value above or below v.
func (t Type) beside(v float64, above bool) float64 {
	step := -1.0
	if above {
		step = 1
	}
	switch {
	case t == Float32:
		return float64(math.Nextafter32(float32(v), float32(math.Inf(int(step)))))
	case t.Integer() && v+step != v:
		return v + step
	}
	return math.Nextafter(v, math.Inf(int(step)))
}

// Holds reports whether every value of another type is one of this type.
func (t Type) Holds(other Type) bool {
	if t.Integer() != other.Integer() {
		return other.Integer() && t.Size() > other.Size()
	}
	low, high := t.Bounds()
	otherLow, otherHigh := other.Bounds()
	return low <= otherLow && high >= otherHigh
}

// promote returns the smallest type that holds both a and b. Where none does, as for a 64-bit integer
// beside a float, it returns Float64.
func promote(a, b Type) Type {
	for _, t := range [...]Type{a, b, Int16, Int32, Int64} {
		if t.Holds(a) && t.Holds(b) {
			return t
		}
	}
	return Float64
}
