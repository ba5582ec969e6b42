package crud

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A shape is what a record shows of its row.
type shape struct {
	// fields may have more than the model's: those of parents, or of a group.
	fields []*model.Field
	// keys holds each field's name as JSON, with its colon.
	keys []string
	// presented is set when the presenter is to be given the fields.
	presented bool
	// versioned is set when the row has all that a version is made of, and
	// showVersion when the record is to have it under "_etag".
	versioned, showVersion bool
	grouped                bool
	// omitsID is set when no record is to have "_key".
	omitsID bool

	includes   []*inclusion
	highlights []highlight
}

func (s *shape) add(fields ...*model.Field) *shape {
	for _, f := range fields {
		s.fields = append(s.fields, f)
		s.keys = append(s.keys, string(values.AppendString(nil, f.Name))+":")
	}
	return s
}

func (s *shape) field(name string) *model.Field { return fieldNamed(s.fields, name) }

// fieldNamed returns the field with a name, or nil.
func fieldNamed(fields []*model.Field, name string) *model.Field {
	for _, f := range fields {
		if f.Name == name {
			return f
		}
	}
	return nil
}

// wholeShape returns a new shape with all the fields that a source shows.
func (c *Collection) wholeShape(source sqlgen.Source) *shape {
	s := &shape{presented: source.Presented, versioned: true}
	if source.Reach == sqlgen.Everything || len(source.Withheld) > 0 {
		return s.add(c.model.Where(source.Sees)...)
	}
	s.fields, s.keys = slices.Clip(c.visible.fields), slices.Clip(c.visible.keys)
	return s
}

// selectShape returns the shape with the record's own fields that q selects. The
// other selected fields are for the compiler to find.
func (c *Collection) selectShape(source sqlgen.Source, q query.Query) (s *shape, extras []query.Alias, err error) {
	whole := c.wholeShape(source)
	if len(q.Select) == 0 && len(q.Aliases) == 0 {
		return whole, nil, nil
	}
	for _, name := range q.Select {
		alias := query.Alias{Field: name, As: name}
		included := slices.ContainsFunc(q.Include, func(path string) bool {
			return path == name || (c.model.Relation(name) != nil && strings.HasPrefix(path, name+"."))
		})
		if name != "*" && name != "_etag" && !included && (whole.presented || whole.field(name) == nil) && !slices.Contains(extras, alias) {
			extras = append(extras, alias)
		}
	}
	extras = append(extras, q.Aliases...)
	if whole.presented && len(extras) > 0 {
		return nil, nil, query.Errorf("cannot select %.200q; records of %s have one fixed shape, to which select can add only _etag",
			extras[0].Field, c.Name())
	}
	s = &shape{presented: whole.presented, showVersion: slices.Contains(q.Select, "_etag") && whole.field("_etag") == nil}
	for _, f := range whole.fields {
		if whole.presented || slices.Contains(q.Select, "*") || slices.Contains(q.Select, f.Name) {
			s.add(f)
		}
	}
	return s, extras, nil
}

// addExtras adds selected fields that have been given names.
func (s *shape) addExtras(fields []*model.Field) error {
	for _, f := range fields {
		if s.field(f.Name) != nil || s.inclusion(f.Name) != nil || f.Name == "" || strings.HasPrefix(f.Name, "_") {
			return query.Errorf("cannot select a field as %.80q; choose a name that is not taken, and does not start with _", f.Name)
		}
		s.add(f)
	}
	return nil
}

// omitIDs leaves the records with only their fields, as a file has them.
func (s *shape) omitIDs() {
	s.omitsID = true
	for _, in := range s.includes {
		in.shape.omitIDs()
	}
}

// needs lists the fields that must be read to give rows the shape.
func (s *shape) needs() []*model.Field {
	fields := append([]*model.Field{}, s.fields...)
	for _, in := range s.includes {
		fields = append(fields, in.step.Fields...)
	}
	for _, h := range s.highlights {
		fields = append(fields, h.field)
	}
	return fields
}
