package gdal

import (
	"encoding/json"
	"strings"

	"github.com/hsregd/hsregd/stream/internal/text"
)

// Value is a part of GDAL's JSON whose type depends on the file: a text, a number, a list of either, or an
// object.
type Value []byte

// UnmarshalJSON keeps the JSON as it is.
func (v *Value) UnmarshalJSON(content []byte) error {
	*v = append((*v)[:0], content...)
	return nil
}

// Text returns a text without its quotes, and anything else as it is written.
func (v Value) Text() string {
	var s string
	if json.Unmarshal(v, &s) == nil {
		return s
	}
	return string(v)
}

// Numbers returns a finite number or a list of them, or nil for anything else.
func (v Value) Numbers() []float64 { return text.Floats(text.Split(v.Text())) }

// members returns those of an object, or nil for anything else.
func (v Value) members() (members map[string]Value) {
	_ = json.Unmarshal(v, &members) // which leaves them nil
	return members
}

// Attributes are those of a group or an array.
type Attributes map[string]Value

// UnmarshalJSON reads an object, or the list of names and values that GDAL prints where two have one name.
func (a *Attributes) UnmarshalJSON(content []byte) error {
	var listed []struct {
		Name  string
		Value Value
	}
	if json.Unmarshal(content, &listed) != nil {
		return json.Unmarshal(content, (*map[string]Value)(a))
	}
	*a = Attributes{}
	for _, attribute := range listed {
		(*a)[attribute.Name] = attribute.Value
	}
	return nil
}

// find returns the first of the named attributes that is there, in any letter case.
func (a Attributes) find(names ...string) Value {
	for _, name := range names {
		for key, value := range a {
			if strings.EqualFold(key, name) {
				return value
			}
		}
	}
	return nil
}
