package store

import "slices"

// maxResultColumns is how many columns SQLite lets a table have, or a query return.
const maxResultColumns = 2000

// SpareRowID returns a name for the rowid of a table whose key can have a NULL in it, as only SQLite
// allows. It returns "" for any other table, and if columns hide the rowid or leave no room to read it.
func (t *Table) SpareRowID() string {
	allowsNull := func(name string) bool { return !t.Column(name).NotNull }
	if t.IntegerKey || !slices.ContainsFunc(t.Key, allowsNull) || len(t.Columns) == maxResultColumns {
		return ""
	}
	for _, name := range []string{"rowid", "_rowid_", "oid"} {
		if t.Column(name) == nil {
			return name
		}
	}
	return ""
}
