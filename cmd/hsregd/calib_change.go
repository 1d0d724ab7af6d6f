package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
)

// newCalibChange returns the command for pin, unpin, accept or reset.
func newCalibChange(action, short string) *cobra.Command {
	cmd := &cobra.Command{Use: action, Short: short, Args: cobra.NoArgs, Example: "  hsregd calib " + action + " --instrument enmap"}
	instrument, parameters := instrumentFlags(cmd, "`NAME` of the instrument"), []string{"geometry"}
	needFlag(cmd, "instrument")
	if action == "pin" {
		countFlag(cmd.Flags(), "version", 1, "copy version `N` to a new one, and pin that (default: pin the current one)")
		cmd.Example += "\n  hsregd calib pin --instrument enmap --version 2"
		parameters = append(parameters, "version")
	}
	return ask(cmd, toChange, printCalibration, func(c *api.Client, _ []string) (*api.Calibration, error) {
		return api.Ask[api.Calibration](cmd.Context(), c, http.MethodPost, api.CalibrationPath(*instrument)+"/"+action, queryOf(cmd, parameters...), nil)
	})
}

func newCalibExport() *cobra.Command {
	cmd := &cobra.Command{
		Use: "export", Short: "Write a calibration as JSON, for 'calib import' or 'register --calibration'", Args: cobra.NoArgs,
		Example: `  hsregd calib export --instrument enmap --out enmap.json
  hsregd calib export --instrument enmap --version 2`,
	}
	fetch := calibrationFlags(cmd)
	out := cmd.Flags().String("out", "", "write to `FILE` instead of standard output")
	options := outputFlags(cmd)
	return connect(cmd, toRead, func(c *api.Client, args []string) error {
		found, err := fetch(c, args)
		if err != nil {
			return err
		}
		if *out == "" || *out == "-" {
			return writeJSON(cmd.OutOrStdout(), found)
		}
		if err := offline.WriteFile(*out, options(), func(w io.Writer) error { return writeJSON(w, found) }); err != nil {
			return err
		}
		return printResult(cmd, found.Revision, func(w io.Writer, r api.Revision) {
			fmt.Fprintf(w, "wrote %s: version %d of the calibration of %s\n", *out, r.Version, r.Instrument)
		})
	})
}

func newCalibImport() *cobra.Command {
	cmd := &cobra.Command{
		Use: "import FILE", Short: "Make the calibration in a file an instrument's next version", Args: cobra.ExactArgs(1),
		Long: `Make the calibration in FILE an instrument's next version. A file from 'calib export' or
'register --json' names its geometry, so the instrument need not have sent a pass yet. One
that names none is taken for the geometry that the instrument has.
FILE may be - for standard input.`,
		Example: `  hsregd calib import enmap.json --instrument enmap --pin`,
	}
	instrument := instrumentFlags(cmd, "`NAME` of the instrument")
	needFlag(cmd, "instrument")
	pin := cmd.Flags().Bool("pin", false, "pin it, so that tiles do not change it")
	return ask(cmd, toCreate, printCalibration, func(c *api.Client, args []string) (*api.Calibration, error) {
		file, err := loadCalibration(args[0])
		if err != nil {
			return nil, err
		}
		file.Model.Pinned = *pin
		body, _ := json.Marshal(file) // it was read from JSON
		imported, err := api.Ask[api.Calibration](cmd.Context(), c, http.MethodPost, api.CalibrationPath(*instrument)+"/import", queryOf(cmd, "geometry"), body)
		if err != nil {
			return nil, fmt.Errorf("%s was not imported: %w", args[0], err)
		}
		return imported, nil
	})
}

// loadCalibration reads what calib export or register --json wrote, or a bare calibration. A shell or an
// editor may have added a byte-order mark, or made it UTF-16.
func loadCalibration(path string) (in *api.Import, err error) {
	file := os.Stdin
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		closeAtEnd(file)
	}
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), 16*api.MaxImport))
	if err != nil {
		return nil, err
	}
	in, text = new(api.Import), api.WholeNumbers(text)
	if err = json.Unmarshal(text, in); err == nil && !in.Model.Known() {
		var bare calib.Calibration
		if json.Unmarshal(text, &bare) == nil && bare.Slit != (calib.Slit{}) {
			in.Model = bare
		}
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("%s is not JSON in UTF-8: %w, at byte %d", path, err, syntax.Offset)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if !in.Model.Known() {
		return nil, fmt.Errorf("%s holds no calibration", path)
	}
	return in, nil
}
