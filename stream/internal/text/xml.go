package text

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

// The bounds of an XML document. Text costs a few times its size to decode, but an element or an attribute costs
// about a hundred bytes however short it is, so those are counted too. The largest document that we know, EnMAP's
// metadata, has 4 MB and 200,000 tags and attributes.
const (
	// MaxXML is the greatest size in bytes. A caller need not read more than one byte beyond it.
	MaxXML = 16 << 20
	// maxMarkup is the greatest number of tags and attributes together.
	maxMarkup = 500_000
)

// ParseXML fills dst, as [xml.Unmarshal] does, from a document in any encoding that Decode takes. The document's
// own declaration is passed over, since editors leave it as it was when they save in another encoding.
// All XML is parsed here, so that the bounds hold for all of it.
func ParseXML[T any](document []byte, dst *T) error {
	if len(document) > MaxXML {
		return fmt.Errorf("the XML is larger than %d MiB", MaxXML>>20)
	}
	// Each tag has a "<" and each attribute a "=", and every encoding keeps these bytes.
	if bytes.Count(document, []byte("<"))+bytes.Count(document, []byte("=")) > maxMarkup {
		return fmt.Errorf("the XML has more than %d tags and attributes", maxMarkup)
	}
	content := Decode(document)
	if len(content) > MaxXML {
		return fmt.Errorf("the XML is larger than %d MiB as UTF-8", MaxXML>>20)
	}
	decoder := xml.NewDecoder(strings.NewReader(content))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	if err := decoder.Decode(dst); err != nil {
		return fmt.Errorf("the XML is malformed, empty or cut short: %.200q", err.Error())
	}
	return nil
}
