package findings

import (
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/reduce"
	"github.com/hsregd/hsregd/stream/survey"
)

func bandCells(b *survey.BandWorth, digits int) []string {
	cells := []string{strconv.Itoa(b.Number), known(b.Wavelength, 6), string(b.State), "", "", known(b.Noise, digits), known(b.SNR, digits), ""}
	if b.State != reduce.Flagged && b.State != reduce.Missing {
		cells[3], cells[4], cells[7] = number(b.Mean, digits+1), number(b.Spread, digits), fmt.Sprintf("%.*f", digits-1, b.Entropy)
	}
	return cells
}

// PrintBands writes an inspection for a person.
func PrintBands(w io.Writer, in *survey.Inspection) {
	for side, d := range in.Detectors {
		t := table{{"band", "nm", "state", "mean", "std", "noise", "snr", "entropy"}}
		for i := range d.Bands {
			t.add(bandCells(&d.Bands[i], 3)...)
		}
		t.print(w, fmt.Sprintf("%s: bands, from %d pixels; entropy in bits", detector(side, len(in.Detectors)), d.Sampled))
	}
	matrix(in, 10, 2).print(w, "Mutual information in bits"+map[bool]string{true: ", fixed bands down and moving bands across"}[in.Chosen != nil]+" (--matrix writes every pair)")
	for side, d := range in.Detectors {
		t := table{{"reduction", "band", "bound (autoregressive)", "kept", "bound (sensor noise)", "kept"}}
		add := func(name, band string, b survey.Bounds) {
			t.add(name, band, known(b.Autoregressive.Pixels, 3), known(b.Autoregressive.Kept, 2), known(b.Sensor.Pixels, 3), known(b.Sensor.Kept, 2))
		}
		for _, r := range d.Reductions {
			band := ""
			if r.Band != nil {
				band = r.Band.String()
			}
			add(r.Name.String(), band, r.Bounds)
		}
		add("all bands", "", d.All)
		t.print(w, fmt.Sprintf("%s: Cramér-Rao bound for %s in pixels, and the share of registrability kept", detector(side, len(in.Detectors)), in.Model))
	}
	if in.Chosen == nil {
		return
	}
	if a := in.Alignment; a.Measured {
		fmt.Fprintf(w, "Compared at dx %+.2f, dy %+.2f%s.\n", a.DX, a.DY, mirrored(a.Mirrored))
	} else {
		fmt.Fprintln(w, "The cubes could not be registered, and were compared as they lie.")
	}
	c, b := in.Chosen, in.Best
	fmt.Fprintf(w, "Chosen pair, among %g%% of the bands: fixed %s and moving %s, %.3f bits.\n", c.Percent, c.Fixed, c.Moving, c.Bits)
	fmt.Fprintf(w, "Best pair of all: fixed %s and moving %s, %.3f bits. Use it with --reduce bands:%d,%d\n", b.Fixed, b.Moving, b.Bits, b.Fixed.Number, b.Moving.Number)
}

func mirrored(is bool) string {
	if is {
		return ", with the moving detector mirrored"
	}
	return ""
}

// matrix returns the mutual information of at most some evenly spaced bands each way.
func matrix(in *survey.Inspection, most, decimals int) table {
	spaced := func(n int) []int {
		return lists.Make(min(n, most), func(k int) int { return k * (n - 1) / max(min(n, most)-1, 1) })
	}
	t, columns := table{{"band"}}, spaced(len(in.Information[0]))
	for _, m := range columns {
		t[0] = append(t[0], strconv.Itoa(m+1))
	}
	for _, f := range spaced(len(in.Information)) {
		row := make([]string, 1+len(columns))
		row[0] = strconv.Itoa(f + 1)
		for i, m := range columns {
			if bits := in.Information[f][m]; bits != nil {
				row[1+i] = fmt.Sprintf("%.*f", decimals, *bits)
			}
		}
		t.add(row...)
	}
	return t
}

// MatrixCSV has a row for each fixed band and a column for each moving one.
func MatrixCSV(in *survey.Inspection) string { return matrix(in, math.MaxInt, 4).csv() }

// BandsCSV has a row for each band.
func BandsCSV(in *survey.Inspection) string {
	t := table{{"detector", "band", "wavelength_nm", "state", "mean", "standard_deviation", "noise", "snr", "entropy_bits"}}
	for side, d := range in.Detectors {
		for i := range d.Bands {
			t.add(append([]string{survey.Role(side)}, bandCells(&d.Bands[i], 5)...)...)
		}
	}
	return t.csv()
}

// BandsPlot draws an inspection as SVG.
func BandsPlot(in *survey.Inspection) string {
	snr := chart.Chart{Title: "Signal to noise of the usable bands", Y: chart.Axis{Label: "mean / noise", Zero: true}}
	entropy := chart.Chart{Title: "Entropy of the usable bands", Y: chart.Axis{Label: "bits"}}
	bounds := chart.Chart{Title: fmt.Sprintf("Cramér-Rao bound for %s, with sensor noise (less is better)", in.Model), Y: chart.Axis{Label: "pixels", Log: true}}
	last := len(in.Detectors) - 1
	for side, d := range in.Detectors {
		name := map[bool]string{true: survey.Role(side)}[last > 0]
		a, b, c := chart.Series{Name: name, Style: chart.Joined}, chart.Series{Name: name, Style: chart.Joined}, chart.Series{Name: name, Style: chart.Points}
		for _, band := range d.Bands {
			x, label := spectral(band.Band, in.Detectors[0].Bands[0].Wavelength*in.Detectors[last].Bands[0].Wavelength > 0)
			if snr.X = (chart.Axis{Label: label, Whole: true}); band.State != reduce.Usable {
				x = math.NaN()
			}
			a.X, a.Y, b.Y = append(a.X, x), append(a.Y, band.SNR), append(b.Y, band.Entropy)
		}
		b.X, entropy.X, bounds.X.Names = a.X, snr.X, nil
		for i, r := range d.Reductions {
			bounds.X.Names, c.X, c.Y = append(bounds.X.Names, reduce.Spec{Kind: r.Name.Kind, Noise: r.Name.Noise}.String()), append(c.X, float64(i)), append(c.Y, r.Sensor.Pixels)
		}
		bounds.X.Names, c.X, c.Y = append(bounds.X.Names, "all"), append(c.X, float64(len(c.X))), append(c.Y, d.All.Sensor.Pixels)
		snr.Series, entropy.Series, bounds.Series = append(snr.Series, a), append(entropy.Series, b), append(bounds.Series, c)
	}
	return chart.SVG(snr, entropy, matrixChart(in), bounds)
}

func matrixChart(in *survey.Inspection) chart.Chart {
	values := kernel.NewPlane(len(in.Information[0]), len(in.Information))
	for f, row := range in.Information {
		for m, bits := range row {
			if values.Set(m, f, float32(math.NaN())); bits != nil {
				values.Set(m, f, *bits)
			}
		}
	}
	c := chart.Chart{
		Title: "Mutual information between bands (grey: not usable)", Height: 520, Heat: &chart.Heat{Values: values, Label: "bits"},
		X: chart.Axis{Label: "band", Whole: true}, Y: chart.Axis{Label: "band", Whole: true},
	}
	if in.Chosen != nil {
		mark := func(name string, p *survey.BandPair, colour int) chart.Series {
			return chart.Series{Name: name, X: []float64{float64(p.Moving.Number)}, Y: []float64{float64(p.Fixed.Number)}, Style: chart.Points, Colour: colour}
		}
		c.X.Label, c.Y.Label = "moving band", "fixed band"
		if c.Series = []chart.Series{mark("best pair", in.Best, 7), mark("chosen pair", in.Chosen, 2)}; in.Best.Bits == in.Chosen.Bits {
			c.Series = []chart.Series{mark("chosen pair, the best of all", in.Chosen, 2)}
		}
	}
	return c
}
