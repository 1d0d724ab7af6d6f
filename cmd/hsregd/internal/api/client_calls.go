package api

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/hsregd/hsregd/store"
)

// The calls that take more than one [Ask], or that many callers make. A list has up to most entries, or all if most is zero.

// Status returns the daemon's status.
func (c *Client) Status(ctx context.Context) (*Overview, error) {
	return Get[Overview](ctx, c, "/status", nil)
}

// union joins two lists of sentences, each of which it keeps once.
func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// Passes lists passes, the latest first.
func (c *Client) Passes(ctx context.Context, query url.Values, most int) (PassPage, error) {
	all, damaged, err := gather(ctx, c, "/passes", query, most, func(p *PassPage) ([]Pass, []string, int) { return p.Passes, p.Damaged, p.Next })
	return PassPage{Passes: all, Damaged: damaged}, err
}

// Pass returns one pass.
func (c *Client) Pass(ctx context.Context, id store.PassID) (*PassDetail, error) {
	return Get[PassDetail](ctx, c, PassPath(id), nil)
}

// Tiles lists a pass's tiles.
func (c *Client) Tiles(ctx context.Context, id store.PassID, query url.Values, most int) ([]Tile, error) {
	all, _, err := gather(ctx, c, PassPath(id)+"/tiles", query, most, func(p *TilePage) ([]Tile, []string, int) { return p.Tiles, nil, p.Next })
	return all, err
}

// Field returns the field of the lines that a pass had. It fetches the compact tiles, some at a time.
func (c *Client) Field(ctx context.Context, p *PassDetail) *Field {
	var ahead []Tile
	return &Field{Samples: p.Geometry.FixedSamples, Lines: p.Lines, fetch: func(line int) (*store.Tile, error) {
		if len(ahead) == 0 || line < ahead[0].First || line >= ahead[0].First+ahead[0].Lines {
			query := url.Values{"from": {strconv.Itoa(line)}, "nodes": {"true"}}
			page, err := Get[TilePage](ctx, c, PassPath(p.ID())+"/tiles", query)
			if err != nil {
				return nil, err
			} else if page.Serial != p.Serial {
				return nil, replaced(p.ID())
			}
			ahead = page.Tiles
		}
		if len(ahead) == 0 || ahead[0].Nodes == nil {
			return nil, fmt.Errorf("pass %s has no line %d", p.ID(), line)
		}
		tile := ahead[0].stored()
		ahead = ahead[1:]
		if err := tile.Field.Check(); err != nil || !spans(tile, line) || len(tile.Times) > tile.Field.Lines || tile.Field.Samples != p.Geometry.FixedSamples {
			return nil, fmt.Errorf("%s sent a tile that does not fit line %d of pass %s", c.name, line, p.ID())
		}
		return tile, nil
	}}
}

// History lists a calibration's revisions, the latest first.
func (c *Client) History(ctx context.Context, instrument string, query url.Values, most int) (RevisionPage, error) {
	parts := func(p *RevisionPage) ([]Revision, []string, int) { return p.Revisions, p.Damaged, p.Next }
	all, damaged, err := gather(ctx, c, CalibrationPath(instrument)+"/history", query, most, parts)
	return RevisionPage{Revisions: all, Damaged: damaged}, err
}

// Check has the whole database checked, however long that takes.
func (c *Client) Check(ctx context.Context, query url.Values) (*Checked, error) {
	return decode[Checked](ctx, c, http.MethodGet, "/db/check", query, nil)
}
