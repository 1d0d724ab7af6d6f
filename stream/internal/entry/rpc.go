package entry

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/text"
)

// Polynomials are the 90 numbers of a rational polynomial camera model (RPC00B), in the order that ENVI and GeoTIFF
// share: the offsets of line, sample, latitude, longitude and height; their scales; and then 20 coefficients each for
// the line's numerator and denominator, and for the sample's. Whole lines and samples are pixel centres, counted from 0.
type Polynomials []float64

const (
	// PolynomialNumbers is the length of Polynomials.
	PolynomialNumbers = 90
	// The places of some of them.
	lineOffset, sampleOffset = 0, 1
	lineScale, sampleScale   = 5, 6
	firstCoefficient         = 10
	terms                    = 20
)

// ParsePolynomials reads the value of RPC, or returns nil. ENVI follows the 90 numbers with the line and the sample at
// which an image starts in the one that they were made for, and a flag.
func ParsePolynomials(value string) Polynomials {
	p := numbers(value)
	if len(p) < PolynomialNumbers {
		return nil
	}
	if cut := p[PolynomialNumbers:]; len(cut) == 3 {
		p[lineOffset] -= cut[0]
		p[sampleOffset] -= cut[1]
	}
	return p[:PolynomialNumbers]
}

// String returns the value of RPC.
func (p Polynomials) String() string {
	if p == nil {
		return ""
	}
	return list(p) + ", 0, 0, 1"
}

// Regrid makes the polynomials those of a grid that starts at a line of theirs, and is zoom times as fine.
func (p Polynomials) Regrid(firstLine int, zoom float64) {
	p[lineOffset] = (p[lineOffset]-float64(firstLine)+0.5)*zoom - 0.5
	p[sampleOffset] = (p[sampleOffset]+0.5)*zoom - 0.5
	p[lineScale] *= zoom
	p[sampleScale] *= zoom
}

var (
	// synonyms bring the names that GDAL and EnMAP's metadata give the numbers to one spelling.
	synonyms = strings.NewReplacer("_", "", "row", "line", "col", "samp", "coeff", "")
	// partNames has that spelling of the offsets, the scales and the four lists of coefficients.
	partNames = []string{
		"lineoff", "sampoff", "latoff", "longoff", "heightoff", "linescale", "sampscale", "latscale", "longscale", "heightscale",
		"linenum", "lineden", "sampnum", "sampden",
	}
)

// NamedPolynomials gathers polynomials from values under their names. Coefficients come as a list, or each under a name
// that ends in its number. The result is nil if there are no coefficients at all.
func NamedPolynomials(values map[string]string) (Polynomials, error) {
	p, found := slices.Repeat(Polynomials{math.NaN()}, PolynomialNumbers), false
	for name, value := range values {
		name = synonyms.Replace(strings.ToLower(name))
		stem := strings.TrimRight(name, "0123456789")
		part, words := slices.Index(partNames, stem), text.Split(value)
		term, _ := strconv.Atoi(name[len(stem):]) // 0 for a list
		start := firstCoefficient + terms*(part-firstCoefficient)
		switch {
		case part < 0 || len(words) == 0:
		case part < firstCoefficient:
			copy(p[part:], text.Floats(words[:1]))
		case term == 0 && len(words) == terms:
			copy(p[start:], text.Floats(words))
		case term >= 1 && term <= terms:
			copy(p[start+term-1:], text.Floats(words[:1]))
		}
		found = found || part >= firstCoefficient
	}
	switch {
	case !found:
		return nil, nil
	case slices.ContainsFunc(p, math.IsNaN):
		return nil, errors.New("the rational polynomials (RPC) lack some of their 90 numbers, and are left out")
	}
	return p, nil
}
