package store

import "bytes"

// Size returns the bytes that a pass takes: its cube, and its tiles' records.
func (p *Pass) Size() int64 { return int64(p.Progress.Lines)*int64(p.LineBytes) + p.Bytes }

// Delete removes a pass and frees its name. What it taught the calibration stays.
//
// The pass goes at once, and its tiles a few at a time so that other writers get their turns. If that is
// cut short, the next Delete finishes it.
func (s *Store) Delete(id PassID) error {
	err := s.update(func(w *writer) error {
		var p Pass
		_, err := getPass(w.Tx, id, &p)
		if err != nil {
			p = Pass{ID: id} // its record is damaged, or discard reports that there is none
		}
		falseStart := err == nil && p.Progress.Lines == 0 && !p.Progress.Done
		if !falseStart && !id.isRerun() {
			w.announce(Event{Deleted: &p}, s.now())
		}
		return discard(w, id)
	})
	if err != nil {
		return err
	}
	return s.emptyTrash()
}

// discard removes a pass's own records, and leaves its tiles in the trash.
func discard(w *writer, id PassID) error {
	serial, err := getSerial(w.Tx, id)
	if err != nil {
		return err
	}
	key := serialKey(serial)
	w.delete(namesTable, id.key())
	w.delete(passesTable, key)
	w.delete(setupsTable, key)
	w.delete(carriesTable, key)
	w.put(trashTable, key, new(number(serial)))
	return nil
}

// emptyTrash deletes the tiles of all deleted passes.
func (s *Store) emptyTrash() (err error) {
	for more := true; more && err == nil; {
		err = s.update(func(w *writer) error {
			more = deleteSomeTrash(w)
			return nil
		})
	}
	return err
}

// deleteSomeTrash deletes some tiles of deleted passes, and reports whether there may be more.
func deleteSomeTrash(w *writer) bool {
	const tiles = 64
	pass, _ := trashTable.in(w.Tx).Cursor().First()
	if pass == nil {
		return false
	}
	if passesTable.in(w.Tx).Get(pass) != nil { // only damage puts a pass that exists in the trash
		w.delete(trashTable, pass)
		return true
	}
	var keys [][]byte
	c := spansTable.in(w.Tx).Cursor()
	for k, _ := c.Seek(pass); bytes.HasPrefix(k, pass) && len(keys) < tiles; k, _ = c.Next() {
		keys = append(keys, k)
	}
	for _, key := range keys {
		w.delete(spansTable, key)
		w.delete(tilesTable, key)
	}
	if len(keys) < tiles {
		w.delete(trashTable, pass)
	}
	next, _ := trashTable.in(w.Tx).Cursor().First()
	return next != nil
}
