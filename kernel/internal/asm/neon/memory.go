package neon

import "fmt"

// Filling, loading and storing vectors. A function whose name ends in Next advances its pointer.

// several returns the results of count calls.
func several(count int, next func() *register) []*register {
	all := make([]*register, count)
	for k := range all {
		all[k] = next()
	}
	return all
}

func zero() vector { return vectorOf("VMOVI $0, V@.B16") }

// splat loads a float32 argument into every lane.
func splat(name string) vector {
	v := vectorOf("FMOVS " + parameter(name) + ", F@")
	emit("VDUP V@.S[0], V@.S4", v, v)
	return v
}

// splatScalar puts the low half of r into every lane.
func splatScalar(r scalar) vector { return vectorOf("VDUP R@, V@.S4", r) }

// splatBits puts a constant into every lane.
func splatBits(bits uint32) vector { return splatScalar(scalarOf(fmt.Sprintf("MOVW $%#x, R@", bits))) }

// splatNext loads one value into every lane.
func splatNext(p scalar) vector { return vectorOf("VLD1R.P 4(R@), [V@.S4]", p) }

// lane returns lane k of v, as an unsigned integer.
func lane(v vector, k int) scalar { return scalarOf(fmt.Sprintf("VMOV V@.S[%d], R@", k), v) }

// load reads count vectors, two at a time while it can.
func load(p scalar, count int) []vector {
	vs := several(count, newVector)
	for k := 0; k+1 < count; k += 2 {
		emit(fmt.Sprintf("FLDPQ %d(R@), (F@, F@)", k*vectorBytes), p, vs[k], vs[k+1])
	}
	if count%2 == 1 {
		vs[count-1] = vectorOf(fmt.Sprintf("FMOVQ %d(R@), F@", (count-1)*vectorBytes), p)
	}
	return vs
}

func loadNext(p scalar, count int) []vector {
	vs := several(count, newVector)
	for k := 0; k+1 < count; k += 2 {
		emit("FLDPQ.P 32(R@), (F@, F@)", p, vs[k], vs[k+1])
	}
	if count%2 == 1 {
		emit("FMOVQ.P 16(R@), F@", p, vs[count-1])
	}
	return vs
}

// loadDown reads one vector, and advances p to the next row.
func loadDown(p, stride scalar) vector { return vectorOf("VLD1.P (R@)(R@), [V@.S4]", p, stride) }

func store(p scalar, vs ...vector) {
	for ; len(vs) >= 2; vs = vs[:len(vs)-2] {
		k := len(vs) - 2
		emit(fmt.Sprintf("FSTPQ (F@, F@), %d(R@)", k*vectorBytes), vs[k], vs[k+1], p)
	}
	if len(vs) == 1 {
		emit("FMOVQ F@, (R@)", vs[0], p)
	}
}

func storeNext(p scalar, vs ...vector) {
	for ; len(vs) >= 2; vs = vs[2:] {
		emit("FSTPQ.P (F@, F@), 32(R@)", vs[0], vs[1], p)
	}
	if len(vs) == 1 {
		emit("FMOVQ.P F@, 16(R@)", vs[0], p)
	}
}
