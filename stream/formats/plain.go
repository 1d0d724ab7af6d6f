package formats

import (
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/staged"
)

// File is an output that is no cube, such as a table. Like a cube, it appears only when it is committed.
type File struct{ set *staged.Set }

// CreateFile starts a file.
func CreateFile(path string, options cube.Options) (*File, error) {
	set, err := staged.Create(options, path)
	if err != nil {
		return nil, err
	}
	return &File{set}, nil
}

func (f *File) Write(content []byte) (int, error) { return f.set.Files[0].Write(content) }

// Commit makes the file durable and gives it its name.
func (f *File) Commit() error { return f.set.Commit() }

// Close discards the file, unless it has been committed.
func (f *File) Close() error { return f.set.Close() }
