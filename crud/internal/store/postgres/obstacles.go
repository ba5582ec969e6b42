package postgres

import (
	"context"

	"github.com/satchel/satchel/crud/internal/store"
)

// Obstacles finds what the role is not granted. The server has all that a schema needs,
// and looks into a function only when it runs.
func (catalog) Obstacles(ctx context.Context, c store.Conn, tables []*store.Table) (store.Obstacles, error) {
	found := store.Obstacles{}
	for _, t := range tables {
		if t.Err != nil {
			found[t] = []store.Obstacle{{Use: store.Reading, Cause: t.Err.Error()}}
		}
	}
	rows, err := store.Select(ctx, c, `SELECT n.nspname, c.relname, has_any_column_privilege(c.oid, 'INSERT'),
		has_any_column_privilege(c.oid, 'UPDATE'), has_table_privilege(c.oid, 'DELETE') FROM `+ourTables)
	grants := []store.Obstacle{
		{Use: store.Inserting, Cause: "Satchel's role in the database is not granted INSERT"},
		{Use: store.Updating, Cause: "Satchel's role in the database is not granted UPDATE"},
		{Use: store.Deleting, Cause: "Satchel's role in the database is not granted DELETE"},
	}
	byName := store.ByName(tables)
	for _, row := range rows {
		t := byName.Find(joinName(store.Text(row[0]), store.Text(row[1])))
		if t == nil || t.View || t.Err != nil {
			continue
		}
		for i, obstacle := range grants {
			if store.Int(row[2+i]) == 0 {
				found[t] = append(found[t], obstacle)
			}
		}
	}
	return found, err
}
