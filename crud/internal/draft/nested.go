package draft

import (
	"encoding/json"
	"reflect"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A Nested is a related record that came with a draft's values, and is not written with them.
type Nested struct {
	// Key is nil if the record has none.
	Key []model.Value
	// Stamped is set if it has a key and a time of creation. So it has been read,
	// even if it has been deleted since.
	Stamped bool
	// json is nil for a record from a struct.
	json []byte
}

// Sent reports whether the record is from a body.
func (n Nested) Sent() bool { return n.json != nil }

// newNested describes a record of a model by the values that it has, which are nil where it has none.
func newNested(m *model.Model, valueOf func(*model.Field) model.Value) Nested {
	var n Nested
	for _, f := range m.Key {
		part := valueOf(f)
		if part == nil {
			return Nested{}
		}
		n.Key = append(n.Key, part)
	}
	if f := m.WithRole(model.RoleCreatedAt); f != nil && n.Key != nil {
		created, _ := valueOf(f).(time.Time)
		n.Stamped = !created.IsZero()
	}
	return n
}

func (d *Draft) addNested(r *model.Relation, n Nested) {
	if d.nested == nil {
		d.nested = map[*model.Relation][]Nested{}
	}
	d.nested[r] = append(d.nested[r], n)
}

// TakeNested returns the nested records that have come since it was last called.
func (d *Draft) TakeNested() map[*model.Relation][]Nested {
	nested := d.nested
	d.nested = nil
	return nested
}

// NestJSON notes the record, or the list of them, that a body has under a relation's name.
func (d *Draft) NestJSON(r *model.Relation, raw []byte) {
	if !r.Many() && isZeroStruct(raw) {
		return
	}
	for _, record := range recordsIn(raw) {
		members, _ := values.Members(record)
		n := newNested(r.Target, func(f *model.Field) model.Value {
			raw := values.Lookup(members, f.Name)
			if raw == nil {
				return nil
			}
			text, isScalar := values.Scalar(raw)
			v, err := f.Parse(text)
			if !isScalar || err != nil {
				return nil
			}
			return v
		})
		n.json = record
		d.addNested(r, n)
	}
}

// nestStructs notes the records in a struct's fields for relations, other than its links.
func (d *Draft) nestStructs(record reflect.Value) {
	d.Binding.Nested(record, func(r *model.Relation, valueOf func(*model.Field) model.Value) {
		d.addNested(r, newNested(r.Target, valueOf))
	})
}

// recordsIn returns the elements of a JSON list, or else the one value unless it is null or absent.
func recordsIn(raw []byte) [][]byte {
	if raw == nil || string(raw) == "null" {
		return nil
	}
	if elements, isList := values.Elements(raw); isList {
		return elements
	}
	return [][]byte{raw}
}

// zeroJSON is how Go writes its zero values.
var zeroJSON = []string{`null`, `false`, `0`, `""`, `"0"`, `"0001-01-01T00:00:00Z"`, `"00000000-0000-0000-0000-000000000000"`}

// isZeroStruct reports whether JSON is what a Go client sends for a relation that it has not filled.
func isZeroStruct(raw []byte) bool {
	members, isObject := values.Members(raw)
	return isObject && !slices.ContainsFunc(members, func(m values.Member) bool {
		return !slices.Contains(zeroJSON, string(m.Raw)) && !isZeroStruct(m.Raw)
	})
}

// Except drops the records that are among those in some JSON, however their keys are spaced and ordered.
func Except(records []Nested, raw []byte) []Nested {
	known := map[string]bool{}
	for _, record := range recordsIn(raw) {
		known[canonical(record)] = true
	}
	return slices.DeleteFunc(records, func(n Nested) bool { return n.Sent() && known[canonical(n.json)] })
}

// canonical returns the same text for all spellings of a JSON value.
func canonical(raw []byte) string {
	var v any
	if err := json.Unmarshal(raw, &v); err != nil {
		return string(raw)
	}
	text, _ := json.Marshal(v) // it has just been JSON
	return string(text)
}
