package inbox

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/hsregd/hsregd/stream"
)

// journalName is a file in the watched folder that lists the renames in hand, since no system renames several files at once.
const journalName = ".hsregd-moving"

// moving is held while a journal exists, since two watchers may share a folder.
var moving sync.Mutex

// Move says where an arrival goes.
type Move struct {
	*Arrival
	// To is its new name, within the watched folder. With Gather, that is a new folder which holds its paths.
	To     string
	Gather bool
}

// rename is an entry of the journal. Its names are bytes, since JSON would mend those that are not UTF-8.
type rename struct {
	From, To []byte
	// State is that of From, so that whatever has taken its name since a crash is not put away unread.
	State string
}

// PutAway moves some arrivals together: if the process dies, the next [Open] moves the rest. Whatever had one of the new
// names gets a number, as in NAME~1. An arrival that has changed stays, and nothing outside the folder is touched.
func (f *Folder) PutAway(moves ...Move) error {
	return f.withRoot(func(root *os.Root) error {
		var renames []rename
		for _, m := range moves {
			if !m.Unchanged() {
				continue
			}
			if err := vacate(root, m.To); err != nil {
				return err
			}
			for _, path := range m.Paths {
				from, to := filepath.Base(path), m.To
				if m.Gather {
					to = filepath.Join(to, from)
				}
				renames = append(renames, rename{[]byte(from), []byte(to), StateOf(path).String()})
			}
		}
		f.writeJournal(root, renames)
		return f.finish(root, renames)
	})
}

// writeJournal makes a list of renames durable, if it can. On a full disk they are made all the same.
func (f *Folder) writeJournal(root *os.Root, renames []rename) {
	file, err := root.OpenFile(journalName, os.O_WRONLY|os.O_CREATE|os.O_EXCL|os.O_SYNC, 0o666)
	if err == nil {
		_ = errors.Join(json.NewEncoder(file).Encode(renames), file.Close(), stream.SyncFolder(f.Path))
	}
}

// resumeMoves finishes a journal. Nothing was moved by one that is not whole, and what cannot be moved arrives again.
func (f *Folder) resumeMoves() {
	_ = f.withRoot(func(root *os.Root) error {
		var renames []rename
		if info, err := root.Lstat(journalName); err == nil && info.Mode().IsRegular() {
			text, _ := root.ReadFile(journalName)
			_ = json.Unmarshal(text, &renames)
		}
		return f.finish(root, renames)
	})
}

// finish makes the renames that are still to be made, and removes the journal.
func (f *Folder) finish(root *os.Root, renames []rename) (err error) {
	for _, r := range renames {
		from, to := string(r.From), string(r.To)
		if err == nil && StateOf(filepath.Join(f.Path, from)).String() == r.State {
			err = errors.Join(root.MkdirAll(filepath.Dir(to), 0o777), root.Rename(from, to))
		}
	}
	_, _ = stream.SyncFolder(f.Path), root.Remove(journalName) // a journal that stays or comes back has nothing left to move
	return err
}

func (f *Folder) withRoot(use func(*os.Root) error) error {
	moving.Lock()
	defer moving.Unlock()
	root, err := os.OpenRoot(f.Path)
	if err != nil {
		return err
	}
	return errors.Join(use(root), root.Close())
}

// vacate renames whatever has a name. No pass can have the new one.
func vacate(root *os.Root, name string) error {
	exists := func(name string) bool {
		_, err := root.Lstat(name)
		return err == nil
	}
	for n := 1; exists(name); n++ {
		if aside := fmt.Sprintf("%s~%d", name, n); !exists(aside) {
			return root.Rename(name, aside)
		}
	}
	return nil
}
