package structs

import (
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// A Database is where a struct's rows are to be stored. What it has already can decide how a declaration is read.
type Database struct {
	Dialect store.Dialect
	Catalog store.Catalog
	// Table returns the table with a name, or nil, and whether another program has made it.
	Table func(name string) (table *store.Table, adopted bool)
	// Accepts reports whether a query runs.
	Accepts func(sql string) bool
}

// nameTable chooses the model's table. For bun a dot follows the name of a schema, and Satchel's tables are all in one.
func (r *reader) nameTable(t *Table) {
	name := t.bun.Name
	r.model.Name, r.model.Table = name, name
	schema, local, qualified := strings.Cut(name, ".")
	if !qualified {
		return
	}
	// Earlier versions took the whole for the table's name, and such a table keeps its rows.
	whole, _ := r.db.Table(name)
	if whole == nil && (schema == "public" || schema == "main") {
		r.model.Table = local
	}
	ours, _ := r.db.Table(r.model.Table)
	isWhole := r.model.Table == name
	if (isWhole || ours == nil) && r.db.Accepts("SELECT 1 FROM "+store.Quote(schema)+"."+store.Quote(local)+" WHERE 1 = 0") {
		r.warnf("", "is stored in the table %q of the current schema, but db.Bun reads the table %s of the schema %s; "+
			"write table:%[2]s, and open the database with that schema first in its search_path", r.model.Table, local, schema)
		return
	}
	t.redirected = true
	if isWhole {
		r.warnf("", "is stored in a table whose name is %q, as Satchel keeps its tables in one schema; "+
			"write table:%s, and declare crud.RenamedFrom(%[1]q)", name, local)
	}
}
