package calib

// variant measures tiles by a method, a start or a reduction other than the default's.
type variant struct {
	*estimator
}

// varies reports whether the options ask for more than the default.
func (o *Options) varies() bool {
	return !o.ApplyOnly && (!o.Method.Default() || o.Method.Start == "shearlet")
}

// variantMemory returns the bytes that newVariant takes.
func variantMemory(*Geometry, Options) int64 { return 0 }

// newVariant returns nil for the default.
func newVariant(e *estimator) *variant {
	if !e.options.varies() {
		return nil
	}
	return &variant{e}
}

func (t *Tracker) measure(dst *Result, fixed, moving Lines, first, lines int) (reason string) {
	if t.variant != nil {
		return "only the default method is available"
	}
	return t.estimator.measure(dst, &t.carry, fixed, moving, first, lines)
}
