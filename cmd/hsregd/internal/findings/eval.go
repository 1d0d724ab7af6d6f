package findings

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/chart"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/words"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/sim/experiment"
)

func value(v float64, digits int) string {
	if math.IsNaN(v) {
		return ""
	}
	return number(v, digits)
}

// PrintEval writes the results of experiments for a person.
func PrintEval(w io.Writer, results []*experiment.Result) {
	var claims, holding int
	for _, r := range results {
		fmt.Fprintf(w, "== %s on %s ==\n\n", r.Experiment, strings.Trim(strconv.QuoteToGraphic(r.Scene), `"`))
		for _, source := range r.Tables {
			t := table{append([]string{" "}, source.Columns...)}
			for _, row := range source.Rows {
				cells := lists.Map(row.Values, func(v float64) string { return value(v, 3) })
				t.add(append([]string{row.Name}, cells...)...)
			}
			t.print(w, source.Title)
		}
		for _, c := range r.Claims {
			verdict := "DOES NOT HOLD"
			if claims++; c.Holds {
				verdict, holding = "holds", holding+1
			}
			fmt.Fprintf(w, "%s: %s\n  paper: %s\n  here:  %s\n", verdict, c.Statement, c.Paper, c.Here)
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "Claims that hold: %d of %d\n", holding, claims)
}

// EvalCSV has a row for each value of each table, and for each claim one whose value is 1 if it holds.
func EvalCSV(results []*experiment.Result) string {
	t := table{{"experiment", "scene", "table", "row", "column", "value"}}
	for _, r := range results {
		scene := words.Cell(r.Scene)
		for _, source := range r.Tables {
			for _, row := range source.Rows {
				for i, v := range row.Values {
					t.add(r.Experiment, scene, source.Title, row.Name, source.Columns[i], value(v, 6))
				}
			}
		}
		for _, c := range r.Claims {
			t.add(r.Experiment, scene, "Claims", c.Statement, "holds", strconv.Itoa(map[bool]int{true: 1}[c.Holds]))
		}
	}
	return t.csv()
}

// EvalPlot draws the experiments' figures as SVG.
func EvalPlot(results []*experiment.Result) string {
	var charts []chart.Chart
	for _, r := range results {
		for _, f := range r.Figures {
			c := chart.Chart{Title: r.Scene + ": " + f.Title, X: chart.Axis{Label: f.XLabel, Names: f.XNames}, Y: chart.Axis{Label: f.YLabel, Log: f.Log}}
			for _, curve := range f.Curves {
				style := map[bool]chart.Style{true: chart.Points}[f.Scattered]
				c.Series = append(c.Series, chart.Series{Name: curve.Name, X: curve.X, Y: curve.Y, Err: curve.Errors, Style: style})
			}
			charts = append(charts, c)
		}
	}
	return chart.SVG(charts...)
}
