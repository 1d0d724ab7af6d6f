package api

import (
	"cmp"
	"math"
	"net/http"
	"time"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/store"
)

// pageNodes is the number of nodes and lines after which a page of fields ends.
const pageNodes = 20000

// Tile is a tile's quality, and the lines from its first to the next tile's first.
type Tile struct {
	First int       `json:"first"`
	Lines int       `json:"lines"`
	Start time.Time `json:"start,omitzero"`
	End   time.Time `json:"end,omitzero"`
	calib.Quality
	Nodes *Nodes `json:"nodes,omitempty"`
}

func newTile(s store.Span) Tile {
	t := Tile{First: s.First, Lines: s.Lines, Start: moment(s.Start), End: moment(s.End), Quality: s.Quality}
	finite(&t.Correlation, &t.MIBefore, &t.MIAfter, &t.MinJacobian, &t.MeanDX, &t.MeanDY, &t.Sigma, &t.Residual)
	finite(&t.Agreement, &t.Mismatch, &t.Cloud, &t.Misfit, &t.Predicted)
	return t
}

// finite zeroes the figures that JSON cannot hold, so that one of them cannot fail a whole list.
func finite[T float32 | float64](figures ...*T) {
	for _, v := range figures {
		if math.IsNaN(float64(*v)) || math.IsInf(float64(*v), 0) {
			*v = 0
		}
	}
}

// Nodes is a tile's field exactly as it is stored: see [calib.Tile].
type Nodes struct {
	// Lines includes those that the tile shares with the next.
	Lines    int       `json:"lines"`
	Samples  int       `json:"samples"`
	Spacing  int       `json:"spacing"`
	Mirrored bool      `json:"mirrored"`
	DX       []float32 `json:"dx"`
	DY       []float32 `json:"dy"`
	Sigma    []float32 `json:"sigma"`
	Sources  []byte    `json:"sources"`
	JitterDX []float32 `json:"jitter_dx"`
	JitterDY []float32 `json:"jitter_dy"`
	// ColumnDX and ColumnDY have an offset for each sample, if the slit has steps or is staggered.
	ColumnDX []float32 `json:"column_dx,omitempty"`
	ColumnDY []float32 `json:"column_dy,omitempty"`
	// Times are in nanoseconds since 1970 UTC, or zero.
	Times []int64 `json:"times_ns"`
	// Flags has those of each node, if any is set. Windows is a sample of those that the field was checked on.
	Flags   []byte         `json:"flags,omitempty"`
	Windows []calib.Window `json:"windows,omitempty"`
}

func newNodes(t *store.Tile) *Nodes {
	f := &t.Field
	return &Nodes{
		Lines: f.Lines, Samples: f.Samples, Spacing: f.Spacing, Mirrored: f.Mirrored,
		DX: f.Nodes[0], DY: f.Nodes[1], Sigma: f.Sigma, Sources: f.Sources,
		JitterDX: f.Jitter[0], JitterDY: f.Jitter[1], ColumnDX: f.Columns[0], ColumnDY: f.Columns[1],
		Times: t.Times, Flags: f.Flags, Windows: f.Windows,
	}
}

// stored is the inverse of newNodes.
func (t *Tile) stored() *store.Tile {
	n := t.Nodes
	return &store.Tile{Times: n.Times, Field: calib.Tile{
		First: t.First, Lines: n.Lines, Samples: n.Samples, Spacing: n.Spacing, Mirrored: n.Mirrored, Quality: t.Quality,
		Nodes: [2][]float32{n.DX, n.DY}, Jitter: [2][]float32{n.JitterDX, n.JitterDY}, Sigma: n.Sigma, Sources: n.Sources,
		Columns: [2][]float32{n.ColumnDX, n.ColumnDY}, Flags: n.Flags, Windows: n.Windows,
	}}
}

// TilePage is a page of a pass's tiles. Next, if there are more, is the cursor of the next page.
type TilePage struct {
	Serial uint64 `json:"serial"`
	Tiles  []Tile `json:"tiles"`
	Next   int    `json:"next,omitempty"`
}

// Tiles returns the first limit tiles that hold any of the lines [from, to), without their nodes.
func (s *Server) Tiles(id store.PassID, from, to, limit int) ([]Tile, error) {
	spans, err := s.Store.Spans(id, from, to, limit)
	return lists.Map(spans, newTile), err
}

func (s *Server) listTiles(c *call) error {
	id := c.pass()
	p, err := s.Store.Pass(id)
	if err != nil {
		return err
	}
	since, sinceErr := s.lineAt(p, c.time("since"), 0)
	until, untilErr := s.lineAt(p, c.time("until"), math.MaxInt)
	if sinceErr != nil || untilErr != nil {
		return cmp.Or(sinceErr, untilErr)
	}
	// The durable lines that meet all of the call's conditions.
	from, to := max(c.count("from", 0), c.count("cursor", 0), since), min(c.count("to", math.MaxInt), p.Progress.Lines, until)
	page := TilePage{Serial: p.Serial}
	if page.Tiles, err = s.Tiles(id, from, to, c.count("limit", defaultLimit)); err != nil {
		return err
	}
	for i, size := 0, 0; c.flag("nodes") && i < len(page.Tiles); i++ {
		tile, err := s.Store.Tile(id, page.Tiles[i].First)
		if err != nil {
			return err
		}
		page.Tiles[i].Nodes = newNodes(tile)
		if size += len(tile.Field.Sigma) + tile.Field.Lines; size > pageNodes {
			page.Tiles = page.Tiles[:i+1]
		}
	}
	if n := len(page.Tiles); n > 0 && page.Tiles[n-1].First+page.Tiles[n-1].Lines < to {
		page.Next = page.Tiles[n-1].First + page.Tiles[n-1].Lines
	}
	return reply(c, page, s.unchanged(id, p.Serial))
}

// lineAt returns a pass's first line from a time on, or otherwise if no time was given.
func (s *Server) lineAt(p *store.Pass, time int64, otherwise int) (int, error) {
	switch {
	case time == 0:
		return otherwise, nil
	case p.Progress.End == 0 && p.Progress.Lines > 0:
		return 0, Failf(http.StatusBadRequest, "the lines of pass %s have no times: ask by line", p.ID)
	}
	return s.Store.LineAt(p.ID, time)
}
