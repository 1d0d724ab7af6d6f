package reference

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// maxCurve is the size of the largest file with a panel's reflectance, in bytes. One with a row for each nanometre has 40 KB.
const maxCurve = 1 << 20

// curve is a panel's reflectance, as a share of 1, at rising wavelengths in nanometres.
type curve struct{ wavelengths, reflectances []float64 }

// readPanel returns the reflectance that a file gives a panel at each of some wavelengths.
func readPanel(path string, wavelengths []float64) ([]float64, error) {
	if wavelengths == nil {
		return nil, errors.New("the cube gives no wavelengths to look up in it")
	}
	content, err := raw.Head(path, maxCurve+1)
	if err != nil {
		return nil, err
	}
	c, err := parseCurve(content)
	if err != nil {
		return nil, err
	}
	return c.at(wavelengths)
}

// at interpolates linearly. Certificates end at 2500 nm and some cameras just beyond, so the ends hold a little further.
func (c *curve) at(wavelengths []float64) (reflectances []float64, err error) {
	const beyond = 0.02 // of a wavelength
	var line interp.PiecewiseLinear
	_ = line.Fit(c.wavelengths, c.reflectances) // it never returns an error
	first, last := c.wavelengths[0], c.wavelengths[len(c.wavelengths)-1]
	for band, nm := range wavelengths {
		if nm < first*(1-beyond) || nm > last*(1+beyond) {
			return nil, fmt.Errorf("it runs from %g to %g nm, and band %d is at %.6g nm", first, last, band+1, nm)
		}
		reflectances = append(reflectances, line.Predict(nm))
	}
	return reflectances, nil
}

// parseCurve reads a table of two columns, wavelength and reflectance, after any lines of headings.
func parseCurve(content []byte) (*curve, error) {
	if len(content) > maxCurve {
		return nil, fmt.Errorf("it is larger than %d bytes", maxCurve)
	}
	var c curve
	table := text.Decode(content)
	decimalCommas, percent := decimalComma().MatchString(table), false
	for i, line := range strings.Split(table, "\n") {
		cells := splitRow(line)
		row := numbersOf(cells, decimalCommas)
		switch {
		case len(cells) == 0 || len(row) < 2 && c.wavelengths == nil: // a blank line, or a heading
		case len(row) != 2:
			return nil, fmt.Errorf("line %d is %.60q, and should be two numbers: a wavelength and a reflectance", i+1, line)
		default:
			c.wavelengths, c.reflectances = append(c.wavelengths, row[0]), append(c.reflectances, row[1])
			percent = percent || strings.HasSuffix(cells[1], "%")
		}
	}
	if len(c.wavelengths) < 2 {
		return nil, errors.New("it needs two or more rows, each of a wavelength and a reflectance")
	}
	return &c, c.normalise(percent)
}

// decimalComma matches a table with a number whose comma can neither part two cells nor group digits.
var decimalComma = text.Pattern(`(?m)^"?0,\d+[;\t" ]|[;\t" ](0,\d+|\d+,(\d\d?|\d{4,})) ?%?"?[ ;\t]*$`)

// splitRow returns the cells of a line that are not empty. Commas part them only if nothing else does.
func splitRow(line string) []string {
	line, _, _ = strings.Cut(strings.ReplaceAll(line, " %", "%"), "#")
	line = strings.TrimSpace(line)
	separator := ','
	if i := strings.IndexAny(line, ";\t|"); i >= 0 {
		separator = rune(line[i])
	} else if !strings.Contains(line, ", ") && !strings.Contains(line, " ,") && strings.Contains(line, " ") {
		separator = ' '
	}
	in := csv.NewReader(strings.NewReader(line))
	in.Comma, in.LazyQuotes, in.TrimLeadingSpace = separator, true, true
	cells, _ := in.Read() // with lazy quotes, only an empty line has none
	return slices.DeleteFunc(lists.Map(cells, strings.TrimSpace), func(cell string) bool { return cell == "" })
}

// numbersOf returns the numbers that a row starts with. A remark may follow them.
func numbersOf(cells []string, decimalCommas bool) (numbers []float64) {
	for _, cell := range cells {
		if decimalCommas {
			cell = strings.Replace(cell, ",", ".", 1)
		}
		number := text.Floats([]string{strings.TrimSuffix(cell, "%")})
		if number == nil {
			break
		}
		numbers = append(numbers, number[0])
	}
	return numbers
}

// normalise brings a curve to nanometres, shares of 1 and rising order, and refuses one that is no panel's.
func (c *curve) normalise(percent bool) error {
	const mostMicrometres, mostReflectance = 100, 1.2
	if c.wavelengths[0] > c.wavelengths[1] {
		slices.Reverse(c.wavelengths)
		slices.Reverse(c.reflectances)
	}
	full := 1.0
	if slices.Max(c.wavelengths) < mostMicrometres {
		floats.Scale(1000, c.wavelengths)
	}
	if percent || slices.Max(c.reflectances) > mostReflectance {
		full = 100
	}
	// No panel's reflectance changes tenfold from one row to the next, but a slip of the decimal point does.
	const steepest = 9
	for i, nm := range c.wavelengths {
		r, before := c.reflectances[i], c.reflectances[max(i-1, 0)]
		switch {
		case nm <= 0 || i > 0 && nm <= c.wavelengths[i-1]:
			return fmt.Errorf("the wavelength %g nm is out of order: the first column must be wavelengths that only rise or only fall", nm)
		case r <= 0 || r > mostReflectance*full || max(r/before, before/r) > steepest:
			return fmt.Errorf("the reflectance at %g nm is %g: the second column must be all shares of 1, or all percent", nm, r)
		}
	}
	floats.Scale(1/full, c.reflectances)
	return nil
}
