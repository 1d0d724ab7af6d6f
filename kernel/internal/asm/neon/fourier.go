package neon

import (
	"fmt"

	"github.com/hsregd/hsregd/kernel/internal/asm/shared"
)

type phasor = shared.Complex[vector]

func fourierFile() {
	for radix := 2; radix <= 4; radix++ {
		butterfly(radix)
	}
	transpose()
}

func butterfly(radix int) {
	begin(fmt.Sprint("butterfly", radix))
	dstStride := byteStride("dstStride")
	stride := byteStride("stride")
	dstRe := rows(arg("dstRe"), dstStride, radix)
	dstIm := rows(arg("dstIm"), dstStride, radix)
	srcRe := rows(arg("srcRe"), stride, radix)
	srcIm := rows(arg("srcIm"), stride, radix)
	from := arg("twiddles")
	twiddles := make([]phasor, radix)
	for k := 1; k < radix; k++ {
		twiddles[k] = phasor{Re: splatNext(from), Im: splatNext(from)}
	}
	arithmetic := machine().Arithmetic
	sweep(arg("n"), 1, func() {
		x := make([]phasor, radix)
		for k := range x {
			x[k] = phasor{Re: loadNext(srcRe[k], 1)[0], Im: loadNext(srcIm[k], 1)[0]}
		}
		for k, y := range arithmetic.DFT(x...) {
			if k > 0 {
				y = times(y, twiddles[k])
			}
			storeNext(dstRe[k], y.Re)
			storeNext(dstIm[k], y.Im)
		}
	})
}

func times(a, b phasor) phasor {
	product := phasor{Re: mul(a.Re, b.Re), Im: mul(a.Im, b.Re)}
	subProduct(product.Re, a.Im, b.Im)
	addProduct(product.Im, a.Re, b.Im)
	return product
}

// transpose turns a strip of eight rows of n values into n rows of eight.
func transpose() {
	begin("transpose")
	dst := arg("dst")
	dstStride := byteStride("dstStride")
	src := rows(arg("src"), byteStride("stride"), 8)
	sweep(arg("n"), 1, func() {
		upper := nextColumns(src[:4])
		lower := nextColumns(src[4:])
		for k := range lanes {
			store(dst, upper[k], lower[k])
			advance(dst, dstStride)
		}
	})
}

// nextColumns reads a vector from each of four rows, and returns the four columns.
func nextColumns(src []scalar) []vector {
	var even, odd []vector
	for k := 0; k < len(src); k += 2 {
		a := loadNext(src[k], 1)[0]
		b := loadNext(src[k+1], 1)[0]
		even = append(even, evenLanes(a, b))
		odd = append(odd, oddLanes(a, b))
	}
	return []vector{
		firstPairs(even[0], even[1]), firstPairs(odd[0], odd[1]),
		secondPairs(even[0], even[1]), secondPairs(odd[0], odd[1]),
	}
}
