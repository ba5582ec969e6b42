package qornix

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/app/internal/dialect"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A source is the tables of a query. Each of its rows is one record of the root,
// with the records that this refers to.
type source struct {
	root table
	// tables has the one that the request names, and then those that it joins.
	tables []sourceTable
	// required holds the conditions by which inner joins drop rows.
	required []query.Condition
}

// A sourceTable is a table, with the path of relations that leads to it from the root, as in "album.artist.".
type sourceTable struct {
	table
	path string
}

// A column is a field of one of a source's tables.
type column struct {
	*crud.FieldMeta
	of *sourceTable
}

// path returns the field as a query names it.
func (c column) path() string { return c.of.path + c.Name }

func sourceOf(x dialect.Call, base table, joins []string) (*source, error) {
	s := &source{root: base, tables: []sourceTable{{table: base}}}
	for _, text := range joins {
		j, err := parseJoin(text)
		if err != nil {
			return nil, err
		}
		t, err := open(x, j.table, crud.ActionList)
		if err != nil {
			return nil, err
		}
		if err := s.join(j, t); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// join adds a table by the relation that the condition spells out. A parent is
// reached from the table that refers to it, and a child of the root becomes the root.
func (s *source) join(j join, t table) error {
	if slices.ContainsFunc(s.tables, func(r sourceTable) bool { return r.Name == t.Name }) {
		return invalid("invalid_join", "%s is in the query already, and a table can be in it once", t.Name)
	}
	for _, known := range s.tables {
		if r := reference(known.table, t, j.on); r != nil && (j.outer == "" || j.outer == "LEFT") {
			s.tables = append(s.tables, sourceTable{t, known.path + r.Name + "."})
			s.require(j, known.path, r)
			return nil
		}
	}
	if r := reference(t, s.root, j.on); r != nil && (j.outer == "" || (j.outer == "RIGHT" && len(s.tables) == 1)) {
		for i := range s.tables {
			s.tables[i].path = r.Name + "." + s.tables[i].path
		}
		for i := range s.required {
			s.required[i].Field = r.Name + "." + s.required[i].Field
		}
		s.root = t
		s.tables = append(s.tables, sourceTable{table: t})
		s.require(j, "", r)
		return nil
	}
	return invalid("invalid_join",
		"Cannot join %s on %s=%s; a join must follow a known relation, and an outer one can keep only the rows that refer to others",
		t.Name, j.on[0], j.on[1])
}

func (s *source) require(j join, path string, r *crud.RelationMeta) {
	if j.outer == "" {
		s.required = append(s.required, query.Field(path+r.Name+"."+r.TargetFields[0]).NotNull())
	}
}

// reference returns the relation from a child to a parent that equates two fields, or nil.
func reference(child, parent table, on [2]string) *crud.RelationMeta {
	for i, r := range child.Relations {
		if r.Kind != model.BelongsTo || r.Resource != parent.Name || len(r.Fields) != 1 {
			continue
		}
		own, far := r.Fields[0], r.TargetFields[0]
		if (child.names(on[0], own) && parent.names(on[1], far)) || (child.names(on[1], own) && parent.names(on[0], far)) {
			return &child.Relations[i]
		}
	}
	return nil
}

// names reports whether an identifier can stand for a field of the table.
func (t table) names(identifier, field string) bool {
	return identifier == field || identifier == t.Name+"."+field
}

// column finds a field. Without a table's name, it is of the first table that has it.
func (s *source) column(identifier string) (column, error) {
	for i := range s.tables {
		t := &s.tables[i]
		if f := t.Field(strings.TrimPrefix(identifier, t.Name+".")); f != nil && (f.Can.Read || f.Can.Filter || f.Can.Sort) {
			return column{f, t}, nil
		}
	}
	if !namePattern.MatchString(identifier) {
		return column{}, invalid("invalid_field", "A field's name has only letters, digits, _ and a dot, unlike %.200q", identifier)
	}
	return column{}, errNoField(identifier)
}

func errNoField(name string) error {
	return invalid("field_not_allowed", "Field is not allowed by schema metadata: %.200s", name)
}

// columns lists all that can be read.
func (s *source) columns() (all []column) {
	for i := range s.tables {
		t := &s.tables[i]
		for j, f := range t.Fields {
			if f.Can.Read {
				all = append(all, column{&t.Fields[j], t})
			}
		}
	}
	return all
}

// label returns a column's key in a row: its name, with its table's where that
// alone would mean another column, or is one that only the root may use.
func (s *source) label(c column) string {
	if first, _ := s.column(c.Name); first.of != c.of || (c.of.path != "" && strings.HasPrefix(c.Name, "_")) {
		return c.of.Name + "." + c.Name
	}
	return c.Name
}
