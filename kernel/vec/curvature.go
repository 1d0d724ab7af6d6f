package vec

// SplineCurvature multiplies some lines of a spline field by a symmetric 2 by 2 matrix at each of their n cells, and adds
// the products back onto the spline's nodes. n is a multiple of Lanes.
//
// src has the four rows of nodes that the lines lie under, and the same for the second axis axisStride further on.
// dst is laid out alike. planes has a row for each line, of xx, and then of xy and yy planeStride further on each. lines
// has six values for each line: an offset of each axis, and the weight of each row of nodes. totals has 2*Lanes values for
// each line and axis, whose sum grows by that of the line's products.
func SplineCurvature(dst, src []float32, axisStride int, planes []float32, planeStride int, lines, totals []float32, n int) {
	const taps, perLine, perTotal = 4, 6, 2 * Lanes
	count := len(lines) / perLine
	totals = totals[:2*perTotal*count]
	covers(dst, 2, axisStride, taps*n)
	covers(src, 2, axisStride, taps*n)
	covers(planes, 3, planeStride, count*n)
	switch {
	case count == 0 || n == 0:
		return
	case fast(n) == n && useAVX512:
		curvatureAVX512(&dst[0], &src[0], &planes[0], &lines[0], &totals[0], axisStride, planeStride, n, count, n)
		return
	case fast(n) == n:
		curvatureSIMD(&dst[0], &src[0], &planes[0], &lines[0], &totals[0], axisStride, planeStride, n, count, n)
		return
	}
	for y := range count {
		line := lines[y*perLine:][:perLine]
		for i := range n {
			dx, dy := line[0], line[1]
			for k, w := range line[2:] {
				dx, dy = dx+w*src[k*n+i], dy+w*src[axisStride+k*n+i]
			}
			s := planes[y*n+i:]
			across, along := s[0]*dx+s[planeStride]*dy, s[planeStride]*dx+s[2*planeStride]*dy
			for k, w := range line[2:] {
				dst[k*n+i] += w * across
				dst[axisStride+k*n+i] += w * along
			}
			totals[2*y*perTotal] += across
			totals[(2*y+1)*perTotal] += along
		}
	}
}
