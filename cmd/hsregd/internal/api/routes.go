package api

import (
	"net/http"
	"reflect"
	"slices"

	"github.com/hsregd/hsregd/store"
)

// route is one call. The server and the OpenAPI description are both made from the list of them.
type route struct {
	method, path, name, summary string
	parameters                  []parameter
	// body and answer are the types of the JSON that goes in and out. A download has media types instead.
	body, answer reflect.Type
	media        []string
	// item is the type of each part of an answer that is a stream of JSON.
	item reflect.Type
	// long calls wait their turn apart from the others. A stream lasts as long as its caller likes, so none waits.
	long, stream bool
	handle       func(*Server, *call) error
}

const (
	defaultLimit, maxLimit = 100, 1000
	// maxHistory is lower, since each revision is read whole.
	maxHistory = 200
)

func routes() []route {
	return slices.Concat(
		storeRoutes(), stationRoutes(), rasterRoutes("cube", "Cube", "the merged cube"), rasterRoutes("quality", "Quality", "the quality raster"),
	)
}

func storeRoutes() []route {
	const get, post, pass, calibration = http.MethodGet, http.MethodPost, "/passes/{instrument}/{pass}", "/calibrations/{instrument}"
	var (
		instrument = parameter{name: "instrument", kind: text, about: "Only this instrument's."}
		since      = parameter{name: "since", kind: instant, about: "Only what has lines at or after this time."}
		until      = parameter{name: "until", kind: instant, about: "Only what has lines before this time."}
		limit      = parameter{name: "limit", kind: count, least: 1, most: maxLimit, about: "The most entries on a page; 100 by default."}
		cursor     = parameter{name: "cursor", kind: count, about: "The `next` of the page before. Keep the other parameters as they were."}
		geometry   = parameter{name: "geometry", kind: text, about: "A `geometry_name`. It is needed only if the instrument has several."}
		version    = parameter{name: "version", kind: count, least: 1, about: "A version; the current one by default."}
		verdict    = parameter{name: "verdict", kind: text, about: "Only passes with one of these verdicts, between commas: good, doubtful, bad."}
		revised    = reflect.TypeFor[Calibration]()
	)
	return []route{{
		method: get, path: "/status", name: "getStatus", summary: "Links, open passes, alarms and each instrument's state",
		answer: reflect.TypeFor[Overview](), handle: (*Server).status,
	}, {
		method: get, path: "/passes", name: "listPasses", summary: "Passes, the latest begun first",
		parameters: []parameter{instrument, since, until, verdict, limit, cursor},
		answer:     reflect.TypeFor[PassPage](), handle: (*Server).listPasses,
	}, {
		method: get, path: pass, name: "getPass", summary: "A pass, with its accuracy and the calibration that it ended with",
		answer: reflect.TypeFor[PassDetail](), handle: (*Server).showPass,
	}, {
		method: get, path: pass + "/tiles", name: "listTiles", summary: "The tiles that hold a range of lines or of time, in order",
		parameters: []parameter{
			{name: "from", kind: count, about: "The first line."}, {name: "to", kind: count, about: "The line after the last."},
			since, until, limit, cursor,
			{name: "nodes", kind: boolean, about: "Add each tile's field and line times. Pages are then shorter."},
		},
		answer: reflect.TypeFor[TilePage](), handle: (*Server).listTiles,
	}, {
		method: get, path: pass + "/at", name: "getPoint", summary: "The field at one pixel",
		parameters: []parameter{
			{name: "sample", kind: count, required: true, about: "The sample, from 0."},
			{name: "line", kind: count, about: "The line, from 0. Give it or `time`."},
			{name: "time", kind: instant, about: "Take the first line that is not before this time."},
			{name: "spectrum", kind: boolean, about: "Add the corrected cube's spectrum."},
		},
		answer: reflect.TypeFor[Point](), handle: (*Server).at,
	}, {
		method: get, path: pass + "/field", name: "getField", summary: "The field of the durable lines, as a file",
		parameters: []parameter{
			{name: "format", kind: text, choices: []string{"envi", "tif", "csv", "mha"}, about: "ENVI in a zip file (the default), GeoTIFF, tie points or ITK."},
			{name: "inverse", kind: boolean, about: "The inverse field, on the moving grid."},
			{name: "step", kind: count, least: 1, about: "Pixels between tie points; 16 by default."},
		},
		media: []string{zipMedia, tiffMedia, csvMedia, binaryMedia}, long: true, handle: (*Server).downloadField,
	}, {
		method: get, path: "/calibrations", name: "listCalibrations", summary: "The current calibration of each instrument and geometry",
		parameters: []parameter{instrument}, answer: reflect.TypeFor[CalibrationList](), handle: (*Server).listCalibrations,
	}, {
		method: get, path: calibration, name: "getCalibration", summary: "The last state of a version of a calibration",
		parameters: []parameter{geometry, version}, answer: revised, handle: ofVersion((*store.Store).Calibration),
	}, {
		method: get, path: calibration + "/history", name: "listRevisions", summary: "A calibration's history, the latest first",
		parameters: []parameter{geometry, {name: "limit", kind: count, least: 1, most: maxHistory, about: limit.about}, cursor},
		answer:     reflect.TypeFor[RevisionPage](), handle: (*Server).history,
	}, {
		method: post, path: calibration + "/import", name: "importCalibration", summary: "Make a calibration the next version",
		parameters: []parameter{geometry}, body: reflect.TypeFor[Import](), answer: revised, handle: (*Server).importCalibration,
	}, {
		method: post, path: calibration + "/pin", name: "pinCalibration", summary: "Stop tiles from changing it; an earlier version becomes a new one",
		parameters: []parameter{geometry, version}, answer: revised, handle: ofVersion((*store.Store).Pin),
	}, {
		method: post, path: calibration + "/unpin", name: "unpinCalibration", summary: "Let tiles change it again",
		parameters: []parameter{geometry}, answer: revised, handle: (*Server).unpin,
	}, {
		method: post, path: calibration + "/accept", name: "acceptCalibration", summary: "Make the change that waits as a candidate the next version",
		parameters: []parameter{geometry}, answer: revised, handle: (*Server).accept,
	}, {
		method: post, path: calibration + "/reset", name: "resetCalibration", summary: "Begin a version that knows nothing",
		parameters: []parameter{geometry}, answer: revised, handle: (*Server).reset,
	}, {
		method: get, path: "/db/check", name: "checkDatabase", summary: "Check every page and record; damage gives status 500",
		parameters: []parameter{{name: "cubes", kind: boolean, about: "Also read every cube, and compare it with its checksum."}},
		answer:     reflect.TypeFor[Checked](), long: true, handle: (*Server).check,
	}, {
		method: get, path: "/db/backup", name: "getBackup", summary: "One moment's database, as a file",
		media: []string{binaryMedia}, long: true, handle: (*Server).backup,
	}, {
		method: get, path: "/openapi.json", name: "getDescription", summary: "This description",
		media: []string{"application/json"}, handle: func(_ *Server, c *call) error { return reply(c, describe(), nil) },
	}}
}

func (s *Server) backup(c *call) error {
	c.attach(store.FileName, binaryMedia)
	return s.Store.Backup(c)
}
