// Package pds3 reads the IMAGE and QUBE objects of the Planetary Data System's version 3, with attached
// or detached labels, as CRISM, M3, VIMS and OMEGA publish them.
//
// It is a building block: users open files through package formats.
package pds3

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/raw"
	"github.com/hsregd/hsregd/stream/internal/text"
)

// Open opens a label's main image or qube. If data is not empty, it opens the one in that file.
func Open(label, data string) (cube.Reader, error) {
	r, o, err := openObject(label, data)
	if err != nil {
		return nil, err
	}
	o.addCompanions(r.Info(), label)
	return r, nil
}

func openObject(label, data string) (r cube.Reader, o *object, err error) {
	content, err := raw.Head(label, maxLabel)
	if err != nil {
		return nil, nil, err
	}
	objects, err := readLabel(content)
	if err == nil {
		o, err = choose(objects, data)
	}
	if err == nil {
		r, err = o.open(label)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", label, err)
	}
	return r, o, nil
}

func (o *object) isQube() bool { return strings.HasSuffix(o.name, "QUBE") }

// choose returns the first qube or image that is not a histogram or a preview.
func choose(objects []*object, data string) (*object, error) {
	for _, o := range objects {
		image := strings.HasSuffix(o.name, "IMAGE") && !strings.Contains(o.name, "HISTOGRAM") && !strings.Contains(o.name, "BROWSE")
		if (image || o.isQube()) && (data == "" || strings.EqualFold(o.pointer().first(), filepath.Base(data))) {
			return o, nil
		}
	}
	if data != "" {
		return nil, fmt.Errorf("the label describes no IMAGE or QUBE in %s", data)
	}
	return nil, errors.New("the label describes no IMAGE or QUBE")
}

// pointer returns the entry that says where the object is.
func (o *object) pointer() value {
	return o.inherited("^" + o.name)
}

func (o *object) open(label string) (cube.Reader, error) {
	info := &cube.Info{Kind: "PDS3"}
	layoutOf := o.imageLayout
	if o.isQube() {
		layoutOf = o.qubeLayout
	}
	layout, err := layoutOf(info)
	if err != nil {
		return nil, err
	}
	data, start, err := o.place(label)
	if err != nil {
		return nil, err
	}
	if data == label {
		if err := o.checkAttached(info, label, start); err != nil {
			return nil, err
		}
	}
	layout.Offset += start
	info.Storage = fmt.Sprintf("%.40s, %s", o.name, info.Storage)
	info.Files = slices.Compact([]string{label, data})
	o.describe(info, layout.VAX)
	o.addInstrument(info)
	return raw.Open(data, info, layout)
}

// checkAttached looks for the marks of a label that was edited, or copied as text, after its pointer was
// set. The pixels are then no longer where it says.
func (o *object) checkAttached(info *cube.Info, path string, start int64) error {
	label := o
	for label.parent != nil {
		label = label.parent
	}
	if start < label.size {
		return fmt.Errorf("the pointer to %.40q leads to byte %d, inside the label of %d bytes", o.name, start, label.size)
	}
	c := counts{object: label}
	records, record, size := c.get("FILE_RECORDS", required), c.get("RECORD_BYTES", required), raw.Size(path)
	// Sound files, VIMS's among them, may miscount their records, but they do end with a whole one.
	if claimed := records * record; c.err == nil && record > 0 && size%record != 0 && label.word("RECORD_TYPE") == "FIXED_LENGTH" {
		info.Warnf("the label gives the file %d bytes, and it has %d; if more than its end was changed, the pixels are misread", claimed, size)
	}
	return nil
}

// place follows the object's pointer: a file, a position counted from 1 in records or bytes, or both.
func (o *object) place(label string) (path string, start int64, err error) {
	pointer := o.pointer()
	items := pointer.items
	if len(items) == 0 {
		return "", 0, fmt.Errorf("the label has no pointer to its %.40q", o.name)
	}
	path = label
	if text.Floats(items[:1]) == nil {
		if path, err = locate(label, items[0]); err != nil {
			return "", 0, err
		}
		if items = items[1:]; len(items) == 0 {
			return path, 0, nil
		}
	}
	position, err := strconv.ParseUint(items[0], 10, 31)
	if err != nil || position == 0 {
		return "", 0, fmt.Errorf("the pointer to %.40q is %.40q, not a position counted from 1", o.name, items[0])
	}
	if position == 1 || strings.HasPrefix(pointer.unit, "BYTE") {
		return path, int64(position - 1), nil
	}
	var c counts
	record := c.parse("RECORD_BYTES", o.inherited("RECORD_BYTES").first())
	if record == 0 && c.err == nil {
		c.err = errors.New("RECORD_BYTES is zero")
	}
	return path, int64(position-1) * record, c.err
}

// locate finds a file that a label names, in any letter case. Neither the name nor a link may lead out
// of the label's folder.
func locate(label, name string) (string, error) {
	outside := fmt.Errorf("the label points to %.200q, outside its own folder", name)
	if !filepath.IsLocal(name) || strings.Contains(name, `\`) {
		return "", outside
	}
	folder := filepath.Dir(label)
	found := raw.Find(filepath.Join(folder, filepath.Dir(name)), filepath.Base(name))
	if len(found) == 0 {
		return "", fmt.Errorf("the label points to %.200q, which is not beside it", name)
	}
	// Where the label is itself a link, its data may be linked from the same place.
	for _, root := range [...]string{resolve(folder), filepath.Dir(resolve(label))} {
		if within, err := filepath.Rel(root, resolve(found[0])); err == nil && filepath.IsLocal(within) {
			return found[0], nil
		}
	}
	return "", outside
}

// resolve returns an absolute path without links, or "" if there is none.
func resolve(path string) string {
	path, err := filepath.Abs(path)
	if err == nil {
		path, _ = filepath.EvalSymlinks(path)
	}
	return path
}

// FindLabel returns the detached label of a data file, or "" if there is none. One label may describe
// several files whose names only start like its own, as M3's do.
func FindLabel(data string) string {
	folder, name := filepath.Dir(data), filepath.Base(data)
	if found := raw.Find(folder, raw.Stem(name)+".lbl", name+".lbl"); len(found) > 0 {
		return found[0]
	}
	product, _, _ := strings.Cut(strings.ToUpper(name), "_")
	for _, path := range raw.List(folder) {
		if raw.Ext(path) != ".lbl" || !strings.HasPrefix(strings.ToUpper(filepath.Base(path)), product+"_") {
			continue
		}
		content, _ := raw.Head(path, maxLabel) // an unreadable label describes nothing
		if objects, err := readLabel(content); err == nil {
			if _, err := choose(objects, data); err == nil {
				return path
			}
		}
	}
	return ""
}
