package experiment

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/hsregd/hsregd/internal/lists"
)

// Result is what one experiment found on one scene.
type Result struct {
	Experiment string   `json:"experiment"`
	Scene      string   `json:"scene"`
	Claims     []Claim  `json:"claims"`
	Tables     []*Table `json:"tables"`
	Figures    []Figure `json:"figures,omitempty"`
}

// Claim is one of a paper's statements, with its figures and ours.
type Claim struct {
	Statement string `json:"statement"`
	Paper     string `json:"paper"`
	Here      string `json:"here"`
	Holds     bool   `json:"holds"`
}

// Table has a value in each column of each row.
type Table struct {
	Title   string   `json:"title"`
	Columns []string `json:"columns"`
	Rows    []Row    `json:"rows"`
}

// Row is a named row of a table.
type Row struct {
	Name   string `json:"name"`
	Values Values `json:"values"`
}

// Figure is some curves that share their axes.
type Figure struct {
	Title  string  `json:"title"`
	XLabel string  `json:"x_label"`
	YLabel string  `json:"y_label"`
	Curves []Curve `json:"curves"`
	// XNames, unless nil, name the values 0, 1, 2 and so on of x.
	XNames []string `json:"x_names,omitempty"`
	// Scattered says that the points stand alone, and Log that y is best seen on a logarithmic axis.
	Scattered bool `json:"-"`
	Log       bool `json:"-"`
}

// Curve is a named run of points, with standard errors unless those are nil.
type Curve struct {
	Name   string `json:"name"`
	X      Values `json:"x"`
	Y      Values `json:"y"`
	Errors Values `json:"errors,omitempty"`
}

func (c *Curve) add(x, y float64) { c.X, c.Y = append(c.X, x), append(c.Y, y) }

// Values are figures, with NaN for one that could not be measured.
type Values []float64

// MarshalJSON writes null for what is not finite.
func (v Values) MarshalJSON() ([]byte, error) {
	finite := make([]*float64, len(v))
	for i := range v {
		if math.Abs(v[i]) <= math.MaxFloat64 {
			finite[i] = &v[i]
		}
	}
	return json.Marshal(finite)
}

func (r *Result) table(title string, columns ...string) *Table {
	r.Tables = append(r.Tables, &Table{Title: title, Columns: columns})
	return r.Tables[len(r.Tables)-1]
}

func (t *Table) add(name string, values ...float64) { t.Rows = append(t.Rows, Row{name, values}) }

// figure sets some of the table's columns against its rows.
func (t *Table) figure(title, yLabel string, log bool, columns ...int) Figure {
	f := Figure{Title: title, YLabel: yLabel, Scattered: true, Log: log}
	f.XNames = lists.Map(t.Rows, func(row Row) string { return row.Name })
	for _, column := range columns {
		curve := Curve{Name: t.Columns[column]}
		for i, row := range t.Rows {
			curve.add(float64(i), row.Values[column])
		}
		f.Curves = append(f.Curves, curve)
	}
	return f
}

func (r *Result) claim(statement, paper string, holds bool, here string, args ...any) {
	r.Claims = append(r.Claims, Claim{statement, paper, fmt.Sprintf(here, args...), holds})
}
