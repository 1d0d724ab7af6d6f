package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hsregd/hsregd/cmd/hsregd/internal/config"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/stream"
)

// methodFlags gives register the choice of method and reduction, and returns the check of that choice.
func methodFlags(cmd *cobra.Command, r *offline.Registration) (check func() error) {
	f, o := cmd.Flags(), &r.Config.Options
	config.MethodFlags(f, &o.Method, &o.Reduce)
	f.TextVar(&o.Without, "without", o.Without, "leave `PARTS` out of the default method, to see what they add: "+strings.ReplaceAll((^o.Without).String(), ",", ", "))
	f.IntVar(&o.TileLines, "tile-lines", 0, "`lines` in a tile, which is solved as one (default: from the geometry)")
	f.StringVar(&r.Outputs.Trace, "trace", "", "write each iteration's energy and mutual information to `FILE`, as CSV")
	f.StringVar(&r.Outputs.Frames, "frames", "", "write the frames of a flow to `FILE`, a cube with a band for each")
	return func() error {
		if err := cmp.Or(o.Method.Check(), r.Outputs.CheckWatched(&o.Method)); err != nil {
			return usagef("%v", err)
		}
		if o.TileLines != 0 && (o.TileLines < 64 || o.TileLines > stream.MaxSearch) {
			return usagef("--tile-lines runs from 64 to %d", stream.MaxSearch)
		}
		return nil
	}
}
