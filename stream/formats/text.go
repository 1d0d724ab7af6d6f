package formats

import (
	"github.com/hsregd/hsregd/stream/cube"
	"github.com/hsregd/hsregd/stream/internal/staged"
)

// Text is an output that is no cube, such as a table or a plot. It is guarded as a cube is, and appears
// under its name only when it is whole.
type Text struct{ set *staged.Set }

// CreateText checks that a file may be written, and starts it.
func CreateText(path string, options cube.Options) (*Text, error) {
	set, err := staged.Create(options, path)
	if err != nil {
		return nil, err
	}
	return &Text{set}, nil
}

// Commit writes the content, makes it durable and gives the file its name.
func (t *Text) Commit(content string) error {
	if err := t.set.Append(0, []byte(content)); err != nil {
		return err
	}
	return t.set.Commit()
}

// Close discards the file, unless it has been committed.
func (t *Text) Close() error { return t.set.Close() }
