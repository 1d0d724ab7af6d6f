package stream

// Decoder returns a function that fills dst with one band of a line's pixels, as the estimator sees them:
// NaN stands for no-data, special values and saturation.
func (f *Format) Decoder() func(dst []float32, pixels []byte, band int) {
	c := newCodec(f)
	return func(dst []float32, pixels []byte, band int) {
		c.decode(dst[:c.samples], pixels[band*c.rowBytes:][:c.rowBytes], true)
	}
}
