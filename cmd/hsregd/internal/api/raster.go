package api

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/hsregd/hsregd/store"
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/envi"
)

const (
	headerMedia = "text/plain; charset=utf-8"
	// followPeriod is how often a growing raster is looked at.
	followPeriod = 100 * time.Millisecond
)

// rasterRoutes returns the calls for NAME.hdr and NAME.img in a pass's folder. They serve any BIL raster that has
// a line for each of the pass's, written before that line is committed.
func rasterRoutes(name, title, about string) []route {
	path := "/passes/{instrument}/{pass}/" + name
	from := parameter{name: "from", kind: count, about: "The first line."}
	to := parameter{name: "to", kind: count, about: "The line after the last."}
	follow := parameter{name: "follow", kind: boolean, about: "Send further lines as they become durable, until `to` or the end of the pass."}
	return []route{{
		method: http.MethodGet, path: path + ".hdr", name: "get" + title + "Header", summary: "The ENVI header of durable lines of " + about,
		parameters: []parameter{from, to}, media: []string{headerMedia},
		handle: func(s *Server, c *call) error { return s.serveRaster(c, name, (*raster).sendHeader) },
	}, {
		method: http.MethodGet, path: path + ".img", name: "get" + title + "Lines", summary: "Durable lines of " + about + ", as stored",
		parameters: []parameter{from, to, follow}, media: []string{binaryMedia}, stream: true,
		handle: func(s *Server, c *call) error { return s.serveRaster(c, name, (*raster).sendLines) },
	}}
}

// raster is a range of the lines of one of a pass's ENVI files.
type raster struct {
	s    *Server
	pass *store.Pass
	info *cube.Info
	file *os.File
	// from and to are the lines asked for, which need not all exist.
	from, to int
}

func (s *Server) serveRaster(c *call, name string, send func(*raster, *call) error) error {
	r := &raster{s: s, from: c.count("from", 0), to: c.count("to", math.MaxInt32)}
	if r.to < r.from {
		return Failf(http.StatusBadRequest, "to is %d, which is before from, %d", r.to, r.from)
	}
	var err error
	r.pass, err = s.Store.Pass(c.pass())
	for err == nil && c.flag("follow") && r.pass.Progress.Lines == 0 && !r.pass.Progress.Done {
		err = r.await(c)
	}
	if err == nil {
		err = r.open(name)
	}
	if err != nil {
		return err
	}
	defer r.file.Close() //nolint:errcheck // it was only read
	progress := &r.pass.Progress
	if progress.Done && r.from > progress.Lines {
		return Failf(http.StatusNotFound, "pass %s has no line %d: it has %d lines, counted from 0", r.pass.ID, r.from, progress.Lines)
	}
	h := c.w.Header()
	h.Set("Hsregd-Serial", strconv.FormatUint(r.pass.Serial, 10))
	h.Set("Hsregd-Lines", strconv.Itoa(progress.Lines))
	h.Set("Hsregd-Line-Bytes", strconv.Itoa(r.info.LineBytes()))
	h.Set("Hsregd-Complete", strconv.FormatBool(progress.Done))
	return send(r, c)
}

// open reads the pass's record and opens its files, while no rerun can take their place.
func (r *raster) open(name string) (err error) {
	dir, release := r.s.holdFiles(r.pass.ID)
	defer release()
	r.pass, err = r.s.Store.Pass(r.pass.ID)
	if err != nil {
		return err
	}
	if r.pass.Progress.Lines == 0 {
		return Failf(http.StatusNotFound, "pass %s has no durable lines", r.pass.ID)
	}
	stem := filepath.Join(dir, name)
	described, err := envi.Open(stem+".hdr", stem+".img")
	if errors.Is(err, os.ErrNotExist) {
		return Failf(http.StatusNotFound, "pass %s has no %s.hdr and %[2]s.img: they were not kept, or were taken away", r.pass.ID, name)
	} else if err != nil {
		return err
	}
	r.info = described.Info()
	_ = described.Close() // it was only read
	r.file, err = os.Open(stem + ".img")
	return err
}

// end returns the line after the last that is both asked for and durable.
func (r *raster) end() int { return max(min(r.to, r.pass.Progress.Lines), r.from) }

// sendHeader describes the range as a raster of its own.
func (r *raster) sendHeader(c *call) error {
	info := r.info
	info.Lines = r.end() - r.from
	if info.Lines == 0 {
		return Failf(http.StatusNotFound, "the range has none of the %d durable lines of pass %s", r.pass.Progress.Lines, r.pass.ID)
	}
	if r.from > 0 {
		info.SetTag("first line", strconv.Itoa(r.from))
	}
	info.Keys = info.Keys.With(info.Keys.Place(r.from, 1))
	if m := info.Map; m != nil {
		m.Transform[0] += float64(r.from) * m.Transform[2]
		m.Transform[3] += float64(r.from) * m.Transform[5]
	}
	text, err := envi.Header(info)
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", headerMedia)
	_, err = c.Write(text)
	return err
}

func (r *raster) sendLines(c *call) error {
	lineBytes := int64(r.info.LineBytes())
	c.w.Header().Set("Content-Type", binaryMedia)
	if !c.flag("follow") {
		c.w.Header().Set("Content-Length", strconv.FormatInt(int64(r.end()-r.from)*lineBytes, 10))
	}
	for c.Method != http.MethodHead {
		size := int64(r.end()-r.from) * lineBytes
		_, err := io.CopyN(c, io.NewSectionReader(r.file, int64(r.from)*lineBytes, size), size)
		if err != nil {
			return fmt.Errorf("%s cannot be read up to line %d: %w", r.file.Name(), r.end(), err)
		}
		r.from = r.end()
		if !c.flag("follow") || r.from == r.to || r.pass.Progress.Done {
			break
		}
		c.flush()
		err = r.await(c)
		if err != nil {
			return err
		}
	}
	return nil
}

// await waits a moment, and reads the pass's progress again.
func (r *raster) await(c *call) error {
	select {
	case <-time.After(followPeriod):
	case <-r.s.Stopping:
		return Failf(http.StatusServiceUnavailable, "the daemon is stopping")
	case <-c.Context().Done():
		return c.Context().Err()
	}
	now, err := r.s.Store.Pass(r.pass.ID)
	if err != nil {
		return err
	}
	if now.Serial != r.pass.Serial {
		return replaced(now.ID)
	}
	r.pass = now
	return nil
}
