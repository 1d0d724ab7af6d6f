package calib

import (
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/tinylib/msgp/msgp"
)

// fillEveryField gives each part of a value something other than zero.
func fillEveryField(v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		for _, field := range v.Fields() {
			fillEveryField(field)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			fillEveryField(v.Index(i))
		}
	case reflect.Bool:
		v.SetBool(true)
	case reflect.String:
		v.SetString("text")
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

// A pass is resumed from these two records, so a field that the generated code lacks changes its bytes.
func TestRecordsKeepEveryField(t *testing.T) {
	type record interface {
		msgp.Marshaler
		msgp.Unmarshaler
	}
	for want, got := range map[record]record{new(Carry): new(Carry), new(Tile): new(Tile)} {
		fillEveryField(reflect.ValueOf(want).Elem())
		encoded, err := want.MarshalMsg(nil)
		if err == nil {
			_, err = got.UnmarshalMsg(encoded)
		}
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Error(err, diff)
		}
	}
}
