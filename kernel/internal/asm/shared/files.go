package shared

// Routine is one that is described once for all processors. Write takes a machine for each width of vector, widest first.
type Routine[V, S any] struct {
	Name  string
	Write func(machines []*Machine[V, S])
}

// Files lists the routines under the name of their file in package vec, which says what each does.
func Files[V, S any]() map[string][]Routine[V, S] {
	type machines = []*Machine[V, S]
	return map[string][]Routine[V, S]{
		"elements": {
			{"mul", func(m machines) { m[0].binary(m[0].Mul) }},
			{"div", func(m machines) { m[0].binary(m[0].Div) }},
			{"addProduct", func(m machines) { m[0].addProduct() }},
			{"linear", func(m machines) { m[0].linear() }},
			{"sqrt", func(m machines) { m[0].sqrt() }},
			{"mask", func(m machines) { m[0].mask() }},
		},
		"fourier": {
			{"butterfly2", func(m machines) { radixStep(m, 2) }},
			{"butterfly3", func(m machines) { radixStep(m, 3) }},
			{"butterfly4", func(m machines) { radixStep(m, 4) }},
		},
		"products": {{"subtract", subtract[V, S]}, {"moments", moments[V, S]}, {"correlate", correlate[V, S]}, {"sumProducts", sumProducts[V, S]}},
		"spline":   {{"curvature", curvature[V, S]}},
		"sums": {
			{"combine", func(m machines) { weighted(m, 1, 8) }},
			{"mix4", func(m machines) { weighted(m, 4, m[0].Registers/8) }},
			{"mixUint16", func(m machines) { mix16(m, false) }},
			{"mixInt16", func(m machines) { mix16(m, true) }},
		},
		"taps": {
			{"tapsUint16", func(m machines) { taps16(m, false) }},
			{"tapsInt16", func(m machines) { taps16(m, true) }},
		},
	}
}
