package store

import "strings"

// rerunSuffix has a character that no user's name can have.
const rerunSuffix = "~rerun"

// Rerun returns the name under which a pass is made again beside its old result. A pass of that name teaches
// the calibration nothing, and is announced only by [Store.Replace].
func (id PassID) Rerun() PassID {
	id.Name = id.Original().Name + rerunSuffix
	return id
}

// Original is the inverse of Rerun. Any other name it returns as it is.
func (id PassID) Original() PassID {
	id.Name = strings.TrimSuffix(id.Name, rerunSuffix)
	return id
}

func (id PassID) isRerun() bool { return id != id.Original() }

// Replace gives a pass's name to its complete rerun and deletes the old result, in one transaction. The pass keeps
// its times Begun and Updated, and so its age and its place among the others.
func (s *Store) Replace(id PassID) error {
	s.listing.Lock()
	err := s.update(func(w *writer) error {
		var p, old Pass
		key, err := getPass(w.Tx, id.Rerun(), &p)
		if err != nil {
			return err
		}
		if !p.Progress.Done {
			return invalid("pass %s is not complete", p.ID)
		}
		if _, unread := getPass(w.Tx, id, &old); unread == nil {
			p.Begun, p.Updated = old.Begun, old.Updated
		}
		err = discard(w, id)
		if err != nil {
			return err
		}
		w.delete(namesTable, p.ID.key())
		p.ID = id
		w.put(namesTable, id.key(), new(number(p.Serial)))
		w.put(passesTable, key, &p)
		w.announce(Event{Finished: &p}, s.now())
		return nil
	})
	s.listing.Unlock()
	if err != nil {
		return err
	}
	return s.emptyTrash()
}
