package vec

// The functions of this file compare two images.

// Subtract replaces moving by the difference, moving - fixed, and fixed by the mean of the two. It sets squares to
// floor plus the squared difference. Where the difference is NaN, that is floor + 1, and the mean is fixed or else zero.
func Subtract(fixed, moving, squares []float32, floor float32) {
	moving, squares = moving[:len(fixed)], squares[:len(fixed)]
	n := fast(len(fixed))
	if n > 0 {
		subtractSIMD(&fixed[0], &moving[0], &squares[0], n, floor)
	}
	for i := n; i < len(fixed); i++ {
		moving[i] -= fixed[i]
		squares[i] = floor + 1
		if d := moving[i]; !IsNaN(d) {
			fixed[i] += d / 2
			squares[i] = floor + d*d
		}
		if IsNaN(fixed[i]) {
			fixed[i] = 0
		}
	}
}

// Moments fills ten rows of n values in dst, one after the other.
//
// images has two rows, stride apart: a mean m and a difference d, as Subtract leaves them. filtered has three: a variance
// v and a gradient (x, y). Each row has a channel for each gain, pitch apart. The results are the sums over the channels of
// gain/v times xx, xy, yy, xd, yd, mm, dd and md, and then the first channel's 1 and 1/v. Nothing counts where d is NaN.
func Moments(dst, images, filtered []float32, stride, pitch int, gains []float32, n int) {
	const rows = 10
	dst = dst[:rows*n]
	for _, first := range [...]int{0, (len(gains) - 1) * pitch} {
		covers(images[first:], 2, stride, n)
		covers(filtered[first:], 3, stride, n)
	}
	whole := fast(n)
	if whole > 0 {
		momentsSIMD(&dst[0], &images[0], &filtered[0], &gains[0], n, stride, pitch, len(gains), whole)
	}
	for i := whole; i < n; i++ {
		var sums [rows]float32
		for c, gain := range gains {
			at := c*pitch + i
			m, d := images[at], images[stride+at]
			if IsNaN(d) {
				continue
			}
			x, y := filtered[stride+at], filtered[2*stride+at]
			weight := gain / filtered[at]
			for k, product := range [...]float32{x * x, x * y, y * y, x * d, y * d, m * m, d * d, m * d} {
				sums[k] += weight * product
			}
			if c == 0 {
				sums[rows-2], sums[rows-1] = 1, 1/filtered[at]
			}
		}
		for k, sum := range sums {
			dst[k*n+i] = sum
		}
	}
}

// Correlate fills rows of n values in dst, one after the other. Value i of row j is the sum, over all pixels and channels
// of fixed, of fixed (x, y) times moving (x+i, y+j). Both images must have a Stride of Channels times their Pitch.
func Correlate(dst []float32, n int, fixed, moving *Image) {
	const group = 8 // the rows that the assembly forms at a time
	shifts, rows := len(dst)/n, fixed.H*fixed.Channels
	if min(rows, fixed.W, shifts) < 1 || fixed.Stride != fixed.Channels*fixed.Pitch || moving.Stride != fixed.Channels*moving.Pitch {
		panic("vec: the images to correlate have the wrong size")
	}
	covers(fixed.Pix, rows, fixed.Pitch, fixed.W)
	covers(moving.Pix, rows+(shifts-1)*fixed.Channels, moving.Pitch, fixed.W+n-1)
	if shifts >= group && fast(n) == n {
		for next := 0; next < shifts; next += group {
			j := min(next, shifts-group)
			correlateSIMD(&dst[j*n], &fixed.Pix[0], &moving.Pix[j*moving.Stride], n, fixed.Pitch, moving.Pitch, moving.Stride, rows, fixed.W, n)
		}
		return
	}
	var sums [4 * Lanes]float32
	clear(dst[:shifts*n])
	for j := range shifts {
		for i := 0; i < n; i += len(sums) {
			part := dst[j*n:][i:min(i+len(sums), n)]
			for row := range rows {
				Combine(sums[:len(part)], moving.Pix[j*moving.Stride+row*moving.Pitch+i:], 1, fixed.Pix[row*fixed.Pitch:][:fixed.W])
				AddScaled(part, 1, sums[:])
			}
		}
	}
}

// SumProducts sets dst[i] to the sum over so many rows k of a[i+k*stride] * b[i+k*stride].
func SumProducts(dst, a, b []float32, stride, rows int) {
	if rows < 1 {
		clear(dst)
		return
	}
	covers(a, rows, stride, len(dst))
	covers(b, rows, stride, len(dst))
	n := fast(len(dst))
	if n > 0 {
		sumProductsSIMD(&dst[0], &a[0], &b[0], stride, rows, n)
	}
	clear(dst[n:])
	for k := 0; k < rows && n < len(dst); k++ {
		AddProduct(dst[n:], a[k*stride+n:], b[k*stride+n:])
	}
}
