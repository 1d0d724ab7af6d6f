package api

import (
	"math"
	"net/http"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/store"
)

// Point is the field at one fixed pixel.
type Point struct {
	Line   int       `json:"line"`
	Sample int       `json:"sample"`
	Time   time.Time `json:"time,omitzero"`
	DX     float32   `json:"dx"`
	DY     float32   `json:"dy"`
	// Sigma is the standard error of each of DX and DY.
	Sigma  float32       `json:"sigma"`
	Source calib.Verdict `json:"source"`
	// MovingSample and MovingLine show the same ground, counted as the moving detector delivers them.
	MovingSample float64   `json:"moving_sample"`
	MovingLine   float64   `json:"moving_line"`
	Mirrored     bool      `json:"mirrored"`
	Spectrum     []Reading `json:"spectrum,omitempty"`
}

// Reading is one band of a spectrum.
type Reading struct {
	// Detector is vnir, swir or both.
	Detector   string  `json:"detector"`
	Wavelength float64 `json:"wavelength_nm,omitempty"`
	// Value has the band's gain and offset applied. It is left out where there is no measurement.
	Value *float64 `json:"value,omitempty"`
	Bad   bool     `json:"bad,omitempty"`
}

// NewReading returns a band's reading of a stored value, which is NaN for no-data.
func NewReading(b *store.Band, stored float32) Reading {
	r := Reading{Detector: b.Detector, Wavelength: b.Wavelength, Bad: b.Bad}
	if value := float64(stored)*b.Gain + b.Offset; !math.IsNaN(value) && !math.IsInf(value, 0) {
		r.Value = &value
	}
	return r
}

// Point returns the field at a pixel, without a spectrum.
func (f *Field) Point(g store.Geometry, line, sample int) (*Point, error) {
	if sample < 0 || sample >= f.Samples {
		return nil, Failf(http.StatusNotFound, "there is no sample %d: lines have %d samples, counted from 0", sample, f.Samples)
	}
	row := calib.NewRow(f.Samples)
	if err := f.ReadRow(row, line); err != nil {
		return nil, err
	}
	p := &Point{
		Line: line, Sample: sample, Time: moment(f.time(line)), Mirrored: row.Mirrored,
		DX: row.DX[sample], DY: row.DY[sample], Sigma: row.Sigma[sample], Source: row.Sources[sample],
	}
	p.MovingSample, p.MovingLine = g.Calib().Position(float64(sample), float64(line), float64(p.DX), float64(p.DY), p.Mirrored)
	return p, nil
}

func (s *Server) at(c *call) error {
	stored, err := s.Store.Pass(c.pass())
	if err != nil {
		return err
	}
	pass, line, when := newPass(stored), c.count("line", -1), c.time("time")
	if (line < 0) == (when == 0) {
		return Failf(http.StatusBadRequest, "give either line or time")
	}
	if line, err = s.lineAt(stored, when, line); err != nil {
		return err
	}
	if when != 0 && (when < stored.Progress.Start || line >= pass.Lines) {
		return Failf(http.StatusNotFound, "pass %s has no line at that time: it runs from %s to %s",
			stored.ID, pass.Start.Format(time.RFC3339Nano), pass.End.Format(time.RFC3339Nano))
	}
	point, err := s.Field(&pass).Point(pass.Geometry, line, c.count("sample", 0))
	if err != nil || !c.flag("spectrum") {
		return reply(c, point, err)
	}
	cube, err := s.OpenCube(&pass)
	if err != nil {
		return err
	}
	defer cube.Close()
	point.Spectrum, err = cube.Spectrum(line, point.Sample)
	return reply(c, point, err)
}
