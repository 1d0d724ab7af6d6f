// Package findings sets out the results of bands, survey and eval as text, CSV and plots.
package findings

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/hsregd/hsregd/stream/survey"
)

// table is rows of cells, the first of them the heading.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

// print writes the table under a title, aligned to the right.
func (t table) print(w io.Writer, title string) {
	fmt.Fprintln(w, title)
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, row := range t {
		for _, cell := range row {
			fmt.Fprint(columns, cmp.Or(cell, "-"), "\t")
		}
		fmt.Fprintln(columns)
	}
	_ = columns.Flush() // a report has nowhere to report a failure to
	fmt.Fprintln(w)
}

func (t table) csv() string {
	var text strings.Builder
	_ = csv.NewWriter(&text).WriteAll(t) // a Builder cannot fail
	return text.String()
}

// number writes a value to some significant digits, but with all of its whole digits.
func number(v float64, digits int) string {
	if text := strconv.FormatFloat(v, 'g', digits, 64); !strings.Contains(text, "e+") || max(v, -v) >= 1e9 {
		return text
	}
	return strconv.FormatFloat(v, 'f', 0, 64)
}

// known is number, but empty for zero.
func known(v float64, digits int) string {
	if v == 0 {
		return ""
	}
	return number(v, digits)
}

// detector returns the words that a title about one of some detectors begins with.
func detector(side, detectors int) string {
	if detectors == 1 {
		return "Cube"
	}
	return [2]string{"Fixed", "Moving"}[side] + " detector"
}

// spectral returns a band's place on a plot, and the axis's label.
func spectral(b survey.Band, byWavelength bool) (x float64, label string) {
	if byWavelength {
		return b.Wavelength, "wavelength (nm)"
	}
	return float64(b.Number), "band"
}
