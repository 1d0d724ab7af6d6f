package web

import "io"

// WriteBatch writes a batch's table as one page that stands alone. Package batch has its type, and imports this one.
func WriteBatch[Table any](w io.Writer, table Table) error {
	return assets().templates.ExecuteTemplate(w, "batch", page[Table]{Title: "Batch", Report: true, View: table})
}
