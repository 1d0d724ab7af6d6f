package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tinylib/msgp/msgp"

	"github.com/hsregd/hsregd/stream"
	"github.com/hsregd/hsregd/stream/cube"
)

// message is a MessagePack map. Its one method lists its entries, for encoding and decoding alike.
//
// msgp's generated code would refuse an integer where a float is wanted, which senders in loosely typed
// languages cannot help, and would believe any declared length.
type message interface{ entries(c *coder) }

// coder encodes a message, or decodes the entry of one that key names.
type coder struct {
	bytes    []byte
	decoding bool
	count    int // of entries encoded
	key      []byte
	found    bool
	err      error
	// unknown is the first key that the message does not have.
	unknown string
}

// encode appends a message to c.bytes.
func (c *coder) encode(m message) {
	const map16 = 0xde
	start, outer := len(c.bytes), c.count
	c.bytes, c.count = append(c.bytes, map16, 0, 0), 0
	m.entries(c)
	binary.BigEndian.PutUint16(c.bytes[start+1:], uint16(c.count))
	c.count = outer
}

// decodeAll decodes bytes that hold one message and nothing else.
func (c *coder) decodeAll(m message, bytes []byte) error {
	*c = coder{bytes: bytes, decoding: true}
	if c.decode(m); c.err == nil && len(c.bytes) > 0 {
		c.err = fmt.Errorf("%d bytes follow the message", len(c.bytes))
	}
	return c.err
}

// decode takes a message from c.bytes. An entry whose value is nil counts as left out.
func (c *coder) decode(m message) {
	var size uint32
	for size, c.bytes, c.err = msgp.ReadMapHeaderBytes(c.bytes); size > 0 && c.err == nil; size-- {
		var key []byte
		if key, c.bytes, c.err = msgp.ReadStringZC(c.bytes); c.err != nil {
			return
		}
		if c.key, c.found = key, false; !msgp.IsNil(c.bytes) {
			if m.entries(c); !c.found && c.unknown == "" {
				c.unknown = string(key[:min(len(key), 40)])
			}
		}
		if !c.found {
			c.skip()
		}
		if c.err != nil {
			c.err = fmt.Errorf("%.40q: %w", key, c.err)
		}
	}
	c.found = true
}

// skip passes over a value, without the recursion that a deeply nested one would cost.
func (c *coder) skip() {
	for left := uint64(1); left > 0 && c.err == nil; left-- {
		var size uint32
		switch msgp.NextType(c.bytes) {
		case msgp.MapType:
			size, c.bytes, c.err = msgp.ReadMapHeaderBytes(c.bytes)
			left += 2 * uint64(size)
		case msgp.ArrayType:
			size, c.bytes, c.err = msgp.ReadArrayHeaderBytes(c.bytes)
			left += uint64(size)
		default:
			c.bytes, c.err = msgp.Skip(c.bytes)
		}
	}
}

// has reports whether a value is now to be coded: when encoding, if it is present, and when decoding, if
// the key is the one just read.
func (c *coder) has(key string, present bool) bool {
	if c.decoding {
		present = !c.found && string(c.key) == key
		c.found = c.found || present
	} else if present {
		c.bytes = msgp.AppendString(c.bytes, key)
		c.count++
	}
	return present
}

// code encodes or decodes one value.
func code[T any](c *coder, v *T, put func([]byte, T) []byte, get func([]byte) (T, []byte, error)) {
	if c.decoding {
		*v, c.bytes, c.err = get(c.bytes)
	} else {
		c.bytes = put(c.bytes, *v)
	}
}

// list codes an entry that is an array, and is left out when empty.
func list[T any](c *coder, key string, v *[]T, put func([]byte, T) []byte, get func([]byte) (T, []byte, error)) {
	size := uint32(len(*v))
	if !value(c, key, size > 0, &size, msgp.AppendArrayHeader, msgp.ReadArrayHeaderBytes) {
		return
	}
	if c.decoding {
		if *v = nil; c.err == nil && size > stream.MaxBands {
			c.err = fmt.Errorf("a list of %d; at most %d are allowed", size, stream.MaxBands)
		} else if c.err == nil && size > 0 {
			*v = make([]T, size)
		}
	}
	for i := 0; i < len(*v) && c.err == nil; i++ {
		code(c, &(*v)[i], put, get)
	}
}

// value codes an entry of one value, if [coder.has] says so, and reports whether it did.
func value[T any](c *coder, key string, present bool, v *T, put func([]byte, T) []byte, get func([]byte) (T, []byte, error)) bool {
	present = c.has(key, present)
	if present {
		code(c, v, put, get)
	}
	return present
}

func (c *coder) int(key string, v *int) { value(c, key, true, v, msgp.AppendInt, msgp.ReadIntBytes) }

func (c *coder) int64(key string, v *int64) {
	value(c, key, *v != 0, v, msgp.AppendInt64, msgp.ReadInt64Bytes)
}

func (c *coder) bool(key string, v *bool) {
	value(c, key, true, v, msgp.AppendBool, msgp.ReadBoolBytes)
}

func (c *coder) text(key string, v *string) {
	value(c, key, *v != "", v, msgp.AppendString, msgp.ReadStringBytes)
}

func (c *coder) number(key string, v *float64) {
	value(c, key, *v != 0, v, msgp.AppendFloat64, readNumber)
}

func (c *coder) numbers(key string, v *[]float64) { list(c, key, v, msgp.AppendFloat64, readNumber) }

func (c *coder) texts(key string, v *[]string) {
	list(c, key, v, msgp.AppendString, msgp.ReadStringBytes)
}

// nested codes the value of an entry that is itself a message.
func (c *coder) nested(m message) {
	if c.decoding {
		c.decode(m)
	} else {
		c.encode(m)
	}
}

// readNumber reads a float or an integer.
func readNumber(b []byte) (float64, []byte, error) {
	var n msgp.Number
	rest, err := n.UnmarshalMsg(b)
	if errors.As(err, new(msgp.TypeError)) {
		err = errors.New("not a number")
	}
	return n.CoerceFloat(), rest, err
}

// maxHeaderBytes bounds the entries of one detector's header in a hello. Those beyond it are not sent.
const maxHeaderBytes = 256 << 10

// keys codes a header's entries as a list of texts, each "key = value".
func (c *coder) keys(name string, keys *cube.Keys) {
	var entries []string
	if !c.decoding {
		entries = headerEntries(*keys)
	}
	c.texts(name, &entries)
	for _, entry := range entries {
		if key, value, ok := strings.Cut(entry, "="); ok && c.decoding {
			keys.Set(key, value)
		}
	}
}

func headerEntries(keys cube.Keys) (entries []string) {
	size := 0
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		entry := key + " = " + keys[key]
		if size+len(entry) <= maxHeaderBytes {
			entries = append(entries, entry)
			size += len(entry)
		}
	}
	return entries
}
