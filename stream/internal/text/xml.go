package text

import (
	"encoding/xml"
	"io"
	"strings"
)

// XML returns a decoder of a document in any encoding that Decode takes. The document's own declaration is
// passed over, since editors leave it as it was when they save in another encoding.
func XML(document []byte) *xml.Decoder {
	decoder := xml.NewDecoder(strings.NewReader(Decode(document)))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	return decoder
}
