package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/hsregd/hsregd/store"
)

// A query has the parameters of the call, as the OpenAPI description names them. Lists change it, and
// return up to most entries from as many pages as that takes, or all if most is zero.

// Status returns the daemon's status.
func (c *Client) Status(ctx context.Context) (*Overview, error) {
	return ask[Overview](ctx, c, http.MethodGet, "/status", nil, nil)
}

// gather appends a page's entries, and returns its cursor unless there are enough.
func gather[T any](all *[]T, page []T, next, most int) int {
	if *all = append(list(*all), page...); most > 0 && len(*all) >= most {
		*all = (*all)[:most]
		return 0
	}
	return next
}

// union joins two lists of sentences, each of which it keeps once.
func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// Passes lists passes, the latest first.
func (c *Client) Passes(ctx context.Context, query url.Values, most int) (all PassPage, err error) {
	err = pages(ctx, c, "/passes", query, func(p *PassPage) int {
		all.Damaged = union(all.Damaged, p.Damaged)
		return gather(&all.Passes, p.Passes, p.Next, most)
	})
	return all, err
}

// Pass returns one pass.
func (c *Client) Pass(ctx context.Context, id store.PassID) (*PassDetail, error) {
	return ask[PassDetail](ctx, c, http.MethodGet, PassPath(id), nil, nil)
}

// Tiles lists a pass's tiles.
func (c *Client) Tiles(ctx context.Context, id store.PassID, query url.Values, most int) (all []Tile, err error) {
	err = pages(ctx, c, PassPath(id)+"/tiles", query, func(p *TilePage) int { return gather(&all, p.Tiles, p.Next, most) })
	return all, err
}

// At returns the field at one pixel.
func (c *Client) At(ctx context.Context, id store.PassID, query url.Values) (*Point, error) {
	return ask[Point](ctx, c, http.MethodGet, PassPath(id)+"/at", query, nil)
}

// Field returns the field of the lines that a pass had. It fetches the compact tiles, some at a time.
func (c *Client) Field(ctx context.Context, p *PassDetail) *Field {
	var ahead []Tile
	return &Field{Samples: p.Geometry.FixedSamples, Lines: p.Lines, fetch: func(line int) (*store.Tile, error) {
		if len(ahead) == 0 || line < ahead[0].First || line >= ahead[0].First+ahead[0].Lines {
			query := url.Values{"from": {strconv.Itoa(line)}, "nodes": {"true"}}
			page, err := ask[TilePage](ctx, c, http.MethodGet, PassPath(p.ID())+"/tiles", query, nil)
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

func calibrationPath(instrument string) string { return "/calibrations/" + url.PathEscape(instrument) }

// Calibrations lists the current calibrations.
func (c *Client) Calibrations(ctx context.Context, query url.Values) (*CalibrationList, error) {
	return ask[CalibrationList](ctx, c, http.MethodGet, "/calibrations", query, nil)
}

// Calibration returns one calibration in full.
func (c *Client) Calibration(ctx context.Context, instrument string, query url.Values) (*Calibration, error) {
	return ask[Calibration](ctx, c, http.MethodGet, calibrationPath(instrument), query, nil)
}

// History lists a calibration's revisions, the latest first.
func (c *Client) History(ctx context.Context, instrument string, query url.Values, most int) (all RevisionPage, err error) {
	err = pages(ctx, c, calibrationPath(instrument)+"/history", query, func(p *RevisionPage) int {
		all.Damaged = union(all.Damaged, p.Damaged)
		return gather(&all.Revisions, p.Revisions, p.Next, most)
	})
	return all, err
}

// Change does pin, unpin, accept or reset to a calibration.
func (c *Client) Change(ctx context.Context, instrument, action string, query url.Values) (*Calibration, error) {
	return ask[Calibration](ctx, c, http.MethodPost, calibrationPath(instrument)+"/"+action, query, nil)
}

// Import makes a calibration an instrument's next version.
func (c *Client) Import(ctx context.Context, instrument string, query url.Values, in *Import) (*Calibration, error) {
	body, err := json.Marshal(in)
	if err != nil {
		return nil, err
	}
	return ask[Calibration](ctx, c, http.MethodPost, calibrationPath(instrument)+"/import", query, body)
}

// Check has the whole database checked, however long that takes.
func (c *Client) Check(ctx context.Context, query url.Values) (*Checked, error) {
	return decode[Checked](ctx, c, http.MethodGet, "/db/check", query, nil)
}
