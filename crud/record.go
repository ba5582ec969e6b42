package crud

import (
	"context"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/jsonstream"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A Record is one record as its caller may see it, or one group of records.
type Record struct {
	c     *Collection
	row   []driver.Value
	shape *shape
	// presented is the presenter's JSON, which stands in for the row.
	presented []byte
	// related has an entry for each of the shape's includes.
	related []related
}

// related is the records that one relation adds to a record.
type related struct {
	records []Record
	cut     bool
}

// record returns a row as a shape shows it, with its included records, and through any presenter.
func (c *Collection) record(ctx context.Context, row []driver.Value, s *shape) (r Record, err error) {
	r = Record{c: c, row: row, shape: s}
	for _, in := range s.includes {
		rows, cut := in.of(row)
		records := make([]Record, len(rows))
		for i, row := range rows {
			if records[i], err = in.target.record(ctx, row, in.shape); err != nil {
				return Record{}, err
			}
		}
		r.related = append(r.related, related{records: records, cut: cut})
	}
	if !s.presented {
		return r, nil
	}
	typed, err := c.structOf(row, s)
	if err != nil {
		return Record{}, err
	}
	if r.presented, err = json.Marshal(c.presenter(ctx, typed)); err != nil {
		return Record{}, fmt.Errorf("presenting a record of %s: %w", c.Name(), err)
	}
	return r, nil
}

// structOf returns a pointer to a struct with what a shape shows of a row.
func (c *Collection) structOf(row []driver.Value, s *shape) (typed reflect.Value, err error) {
	binding := c.mapping.Binding
	typed = binding.New()
	for _, f := range s.fields {
		if err := binding.Set(typed, f, values.Load(f, row[f.Position])); err != nil {
			return typed, fmt.Errorf("record %s: the stored value does not fit %s: it %w", c.idOf(row), binding.GoName(f), err)
		}
	}
	for _, in := range s.includes {
		rows, _ := in.of(row)
		related := make([]reflect.Value, len(rows))
		for i, row := range rows {
			if related[i], err = in.target.structOf(row, in.shape); err != nil {
				return typed, err
			}
		}
		binding.SetRelated(typed, in.step.Relation, related)
	}
	return typed, nil
}

// ID returns the record's key. A group and a view's record have none.
func (r Record) ID() ID {
	if r.shape.grouped {
		return ""
	}
	return r.c.idOf(r.row)
}

// keyValue returns a row's value of a key of one field, or the ID that several fields make.
func keyValue(row []driver.Value, fields []*model.Field) model.Value {
	parts := make([]model.Value, len(fields))
	for i, f := range fields {
		parts[i] = values.Load(f, row[f.Position])
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return Key(parts...)
}

// Version returns the record's version. For a record in a list it may be "",
// unless "_etag" was selected.
func (r Record) Version() Version {
	if !r.shape.versioned {
		return ""
	}
	return r.c.versionOf(r.row)
}

// showsOnlyItsRow reports whether the record's JSON can change only if its version does.
func (r Record) showsOnlyItsRow() bool {
	return !r.shape.presented && len(r.shape.includes) == 0 &&
		!slices.ContainsFunc(r.c.model.Fields, func(f *model.Field) bool { return f.ReadWith != "" }) &&
		!slices.ContainsFunc(r.shape.fields, func(f *model.Field) bool { return f.Position >= r.c.table.Width })
}

// Related returns the included records of a relation, and whether there are more.
func (r Record) Related(relation string) (records []Record, truncated bool) {
	for i, in := range r.shape.includes {
		if in.step.Name == relation {
			return r.related[i].records, r.related[i].cut
		}
	}
	return nil, false
}

// Label returns the text that names the record to a person.
func (r Record) Label() string {
	if f := r.c.model.Label; f != nil {
		if v, ok := r.Value(f.Name); ok && f.Format(v) != "" {
			return f.Format(v)
		}
	}
	return r.ID()
}

// Names returns the names of the record's fields, in order.
func (r Record) Names() []string {
	if r.presented == nil {
		return model.Names(r.shape.fields)
	}
	var names []string
	for _, member := range r.members() {
		names = append(names, member.Name)
	}
	return names
}

// Value returns a field's value, and false if the record shows no such field.
// What a presenter adds is a string, nil, or else a [json.RawMessage].
func (r Record) Value(name string) (model.Value, bool) {
	f := r.shape.field(name)
	if r.presented == nil {
		if f == nil {
			return nil, false
		}
		return values.Load(f, r.row[f.Position]), true
	}
	for _, member := range r.members() {
		if member.Name != name {
			continue
		}
		for _, as := range []*model.Field{f, {Kind: model.KindText}} {
			if as == nil {
				continue
			}
			if v, err := values.Decode(as, member.Raw); err == nil {
				return v, true
			}
		}
		return json.RawMessage(member.Raw), true
	}
	return nil, false
}

// members returns the keys of a presented record, which has none unless it is an object.
func (r Record) members() []values.Member {
	members, _ := values.ParseObject(r.presented, r.c.db.settings.limits.BodyDepth)
	return members
}

// MarshalJSON implements [json.Marshaler].
func (r Record) MarshalJSON() ([]byte, error) { return r.appendJSON(nil), nil }

func (r Record) appendJSON(dst []byte) []byte { return r.streamJSON(dst, nil) }

// streamJSON is appendJSON for a buffer that a stream may empty on the way.
func (r Record) streamJSON(dst []byte, out *jsonstream.Stream) []byte {
	var keys keyWriter
	switch {
	case r.c == nil:
		return append(dst, "null"...)
	case r.presented == nil:
		dst = append(dst, '{')
		for i, f := range r.shape.fields {
			dst = out.AppendStored(append(keys.separate(dst), r.shape.keys[i]...), f, r.row[f.Position])
		}
	case r.presented[0] == '{':
		dst = append(dst, r.presented[:len(r.presented)-1]...)
		keys.begun = len(r.presented) > len("{}")
	default:
		return out.Drain(append(dst, r.presented...))
	}
	dst = r.streamRelated(dst, out, &keys)
	if r.showsID() {
		dst = values.AppendString(keys.add(dst, draft.IDKey), r.ID())
	}
	if r.shape.highlights != nil && r.shape.field("_match") == nil {
		dst = values.AppendString(keys.add(dst, "_match"), r.Match())
	}
	if r.shape.showVersion {
		dst = values.AppendString(keys.add(dst, "_etag"), string(r.Version()))
	}
	return out.Drain(append(dst, '}'))
}

// showsID reports whether the record's JSON has its ID, as a client could not make that of the key's values.
func (r Record) showsID() bool {
	if r.shape.grouped || r.shape.omitsID || r.presented != nil {
		return false
	}
	return !r.c.table.HasPlainID(r.row) && r.c.model.Field(draft.IDKey) == nil
}

func streamRecords(dst []byte, out *jsonstream.Stream, records []Record) []byte {
	return values.AppendList(dst, records, func(r Record, dst []byte) []byte { return r.streamJSON(dst, out) })
}

func (r Record) streamRelated(dst []byte, out *jsonstream.Stream, keys *keyWriter) []byte {
	var cut []string
	for i, in := range r.shape.includes {
		dst = keys.add(dst, in.step.Name)
		switch {
		case in.step.Many():
			dst = streamRecords(dst, out, r.related[i].records)
		case len(r.related[i].records) == 0:
			dst = append(dst, "null"...)
		default:
			dst = r.related[i].records[0].streamJSON(dst, out)
		}
		if r.related[i].cut {
			cut = append(cut, in.step.Name)
		}
	}
	if cut != nil && r.shape.field(truncatedKey) == nil {
		dst = values.AppendStrings(keys.add(dst, truncatedKey), cut)
	}
	return dst
}

// A keyWriter adds keys to an unfinished object, with commas between them.
type keyWriter struct{ begun bool }

func (k *keyWriter) separate(dst []byte) []byte {
	if k.begun {
		return append(dst, ',')
	}
	k.begun = true
	return dst
}

func (k *keyWriter) add(dst []byte, key string) []byte {
	return append(values.AppendString(k.separate(dst), key), ':')
}
