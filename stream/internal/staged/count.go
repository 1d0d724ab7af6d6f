package staged

import "fmt"

// Count keeps a writer to the number of lines that it promised.
type Count struct {
	Path             string
	Lines, LineBytes int
	Done             int
}

// Add counts the lines in a block of the given size.
func (c *Count) Add(bytes int) error {
	if bytes%c.LineBytes != 0 || bytes/c.LineBytes > c.Lines-c.Done {
		return fmt.Errorf("%s: %d bytes do not fit the %d lines of %d bytes that are left", c.Path, bytes, c.Lines-c.Done, c.LineBytes)
	}
	c.Done += bytes / c.LineBytes
	return nil
}

// Whole reports whether every line has been counted.
func (c *Count) Whole() error {
	if c.Done != c.Lines {
		return fmt.Errorf("%s: only %d of %d lines were written", c.Path, c.Done, c.Lines)
	}
	return nil
}
