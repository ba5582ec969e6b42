// Package model describes records: their fields, keys, relations and indexes.
//
// A Go struct and a live table both become a [Model], and everything else in
// Satchel reads only that. The models that package crud hands out are shared
// between goroutines and must not be changed.
package model

// A Model describes the records of one resource.
type Model struct {
	// Name is the resource's name, as used in capabilities and the admin.
	Name string
	// Table is the table or view that holds the rows.
	Table string
	// RenamedFrom is the name that the database may still have for the table.
	RenamedFrom string
	// Fields lists every stored field, hidden ones too, in column order.
	Fields []*Field
	// Key lists the fields that identify a record. A view has none.
	Key []*Field
	// RowID names the implicit column that tells rows apart whose key has a NULL in it. It is empty unless a key can have one.
	RowID     string
	Relations []*Relation
	// Indexes lists the indexes that the table must have.
	Indexes []Index
	// Label is the field that names a record to a person, or nil.
	Label *Field
	// Language is that in which searched text is stemmed. Empty means English.
	Language string
	// ReadOnly is set when the rows cannot be written, as in a view.
	ReadOnly bool
}

// An Index is an index over some of a model's fields.
type Index struct {
	Fields []*Field
	// Unique forbids two records outside the trash to share these values.
	Unique bool
}

// Add appends a field to the model and records its position.
func (m *Model) Add(f *Field) {
	f.Position = len(m.Fields)
	m.Fields = append(m.Fields, f)
}

// Field returns the field with the given name, or nil.
func (m *Model) Field(name string) *Field {
	return m.find(func(f *Field) bool { return f.Name == name })
}

// Column returns the field stored in the given column, or nil.
func (m *Model) Column(column string) *Field {
	return m.find(func(f *Field) bool { return f.Column == column })
}

// WithRole returns the field that plays the given role, or nil.
func (m *Model) WithRole(role Role) *Field {
	return m.find(func(f *Field) bool { return f.Role == role })
}

func (m *Model) find(match func(*Field) bool) *Field {
	for _, f := range m.Fields {
		if match(f) {
			return f
		}
	}
	return nil
}

// Where returns the fields for which keep reports true, in column order.
func (m *Model) Where(keep func(*Field) bool) []*Field {
	var fields []*Field
	for _, f := range m.Fields {
		if keep(f) {
			fields = append(fields, f)
		}
	}
	return fields
}

// Relation returns the relation with the given name, or nil.
func (m *Model) Relation(name string) *Relation {
	for _, r := range m.Relations {
		if r.Name == name {
			return r
		}
	}
	return nil
}

// Names returns the names of the given fields.
func Names(fields []*Field) []string {
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.Name
	}
	return names
}

// Columns returns the columns of the given fields.
func Columns(fields []*Field) []string {
	columns := make([]string, len(fields))
	for i, f := range fields {
		columns[i] = f.Column
	}
	return columns
}
