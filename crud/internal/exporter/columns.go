package exporter

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// A column is one column of a table, and how a record's value for it is found.
type column[R any] struct {
	field *model.Field
	value func(R) model.Value
}

func textField(name string) *model.Field { return &model.Field{Name: name, Kind: model.KindText} }

func (l List[R]) columns() (columns []column[R], err error) {
	if l.Shape.Presented {
		columns, err = l.presentedColumns()
	} else {
		columns = l.columnsOf(l.Shape, l.Lists)
	}
	l.reword(columns)
	if l.Shape.Highlighted {
		columns = append(columns, column[R]{textField("_match"), func(r R) model.Value { return r.Match() }})
	}
	if l.Version != nil {
		columns = append(columns, column[R]{textField("_etag"), l.Version})
	}
	return columns, err
}

// presentedColumns returns a column for each key that the presenter gives to any record.
func (l List[R]) presentedColumns() (columns []column[R], err error) {
	err = l.each(nil, func(record R) error {
		for _, name := range record.Names() {
			if slices.ContainsFunc(columns, func(c column[R]) bool { return c.field.Name == name }) {
				continue
			}
			field := textField(name)
			if at := slices.IndexFunc(l.Shape.Fields, func(f *model.Field) bool { return f.Name == name }); at >= 0 {
				field = l.Shape.Fields[at]
			}
			columns = append(columns, column[R]{field, func(r R) model.Value { return presentedValue(r, name) }})
		}
		return nil
	})
	return columns, err
}

// presentedValue gives the numbers and booleans that a presenter adds their types.
func presentedValue[R Record[R]](r R, name string) model.Value {
	v, _ := r.Value(name)
	if raw, ok := v.(json.RawMessage); ok && !bytes.HasPrefix(raw, []byte(`"`)) {
		for _, kind := range []model.Kind{model.KindBool, model.KindDecimal} {
			if typed, err := values.Decode(&model.Field{Kind: kind}, raw); err == nil {
				return typed
			}
		}
	}
	return v
}

// columnsOf gives the fields of an included record columns such as "author.name",
// and an included list one column: of JSON, unless lists has a text for it.
func (l List[R]) columnsOf(s Shape, lists map[string]func([]R) string) (columns []column[R]) {
	for _, f := range s.Fields {
		columns = append(columns, column[R]{f, func(r R) model.Value { return l.Load(r, f) }})
	}
	for _, in := range s.Includes {
		if text := lists[in.Name]; text != nil {
			columns = append(columns, column[R]{textField(in.Name), func(r R) model.Value { return listText(r, in.Name, text) }})
			continue
		}
		if in.Many() || in.Shape.Presented {
			columns = append(columns, column[R]{textField(in.Name), func(r R) model.Value { return l.relatedJSON(r, in) }})
			continue
		}
		for _, c := range l.columnsOf(in.Shape, nil) {
			renamed := *c.field
			renamed.Name = in.Name + "." + renamed.Name
			columns = append(columns, column[R]{&renamed, func(r R) model.Value {
				if parents, _ := r.Related(in.Name); len(parents) > 0 {
					return c.value(parents[0])
				}
				return nil
			}})
		}
	}
	if slices.ContainsFunc(s.Includes, func(in Include) bool { return in.Many() && lists[in.Name] == nil }) {
		columns = append(columns, column[R]{textField("_truncated"), func(r R) model.Value { return truncatedJSON(r, s) }})
	}
	return columns
}

func listText[R Record[R]](r R, relation string, text func([]R) string) model.Value {
	members, _ := r.Related(relation)
	if len(members) == 0 {
		return nil
	}
	return text(members)
}

func (l List[R]) relatedJSON(r R, in Include) model.Value {
	switch records, _ := r.Related(in.Name); {
	case in.Many():
		return json.RawMessage(values.AppendList(nil, records, l.AppendJSON))
	case len(records) > 0:
		return json.RawMessage(l.AppendJSON(records[0], nil))
	}
	return nil
}

// truncatedJSON names the included lists that were cut, if any were.
func truncatedJSON[R Record[R]](r R, s Shape) model.Value {
	var cut []string
	for _, in := range s.Includes {
		if _, truncated := r.Related(in.Name); truncated {
			cut = append(cut, in.Name)
		}
	}
	if cut == nil {
		return nil
	}
	return json.RawMessage(values.AppendStrings(nil, cut))
}
