package neon

import (
	"math"
)

// axis is where four outputs lie along x or y.
type axis struct {
	first   vector   // the index of each one's first tap
	inside  vector   // all bits set for those that lie in the image
	weights []vector // each one's four weights
}

// interpolate finds the places and weights of four outputs once, and then uses them for each channel.
func interpolate() {
	begin("interpolate")
	dst := arg("dst")
	src := arg("src")
	xs := arg("xs")
	ys := arg("ys")
	table := arg("table")
	dstPitch := byteStride("dstPitch")
	pitch := byteStride("pitch")
	stride := byteStride("stride")
	channels := arg("channels")
	lastX := splat("lastX")
	lastY := splat("lastY")
	origin := zero()
	scale := splatBits(math.Float32bits(phases))
	phaseMask := splatBits(phases - 1)
	strides := splatScalar(stride)

	// A place that is outside, or NaN, reads from within the image all the same.
	locate := func(places scalar, last vector) axis {
		wanted := loadNext(places, 1)[0]
		clamped := least(most(wanted, origin), last)
		place := toUnsigned(mul(clamped, scale))
		a := axis{first: shiftRight(place, phaseBits), inside: equal(wanted, clamped)}
		for _, row := range addresses(table, and(place, phaseMask), 4) {
			a.weights = append(a.weights, load(row, 1)[0])
		}
		return a
	}
	sweep(arg("n"), 1, func() {
		x := locate(xs, lastX)
		y := locate(ys, lastY)
		inside := and(x.inside, y.inside)
		offsets := addIntegers(shiftLeft(x.first, 2), mulIntegers(y.first, strides))
		corners := addresses(src, offsets, 0)
		to := clone(dst)
		repeat(channels, func() {
			products := make([]vector, lanes)
			for k, corner := range corners {
				products[k] = mul(filterDown(corner, stride, y.weights[k]), x.weights[k])
				advance(corner, pitch)
			}
			// All bits set is a NaN.
			store(to, orNot(totals(products), inside))
			advance(to, dstPitch)
		})
		skip(dst, 1)
	})
}

// filterDown returns the weighted sum of four rows of four values.
func filterDown(corner, stride scalar, weights vector) vector {
	row := clone(corner)
	values := several(4, func() vector { return loadDown(row, stride) })
	sum := mulLane(values[0], weights, 0)
	for k := 1; k < len(values); k++ {
		addLaneProduct(sum, values[k], weights, k)
	}
	return sum
}

func pairs() {
	begin("pairs")
	dst := arg("dst")
	src := arg("src")
	sweep(arg("n"), 2, func() {
		v := loadNext(src, 4)
		storeNext(dst, addPairs(v[0], v[1]), addPairs(v[2], v[3]))
	})
}

func upsample() {
	begin("upsample")
	dst := arg("dst")
	nodes := arg("nodes")
	weights := load(arg("weights"), 8)
	sweep(arg("n"), 2, func() {
		sums := load(dst, 2)
		four := load(nodes, 1)[0]
		for k, weight := range weights {
			addLaneProduct(sums[k%2], weight, four, k/2)
		}
		storeNext(dst, sums...)
		emit("ADD $4, R@", nodes)
	})
}
