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
		key, err := getPass(w.Tx, id, &p)
		if err != nil {
			return err
		}
		w.delete(namesTable, id.key())
		w.delete(passesTable, key)
		w.delete(setupsTable, key)
		w.delete(carriesTable, key)
		w.put(trashTable, key, new(number(p.Serial)))
		return nil
	})
	for more := true; more && err == nil; {
		err = s.update(func(w *writer) (err error) {
			more, err = emptyTrash(w)
			return err
		})
	}
	return err
}

// emptyTrash deletes some tiles of deleted passes, and reports whether there may be more.
func emptyTrash(w *writer) (more bool, err error) {
	const tiles = 64
	pass, record := trashTable.in(w.Tx).Cursor().First()
	if pass == nil {
		return false, nil
	}
	if err := trashTable.decode(pass, record, new(number)); err != nil {
		return false, err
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
	return next != nil, nil
}
