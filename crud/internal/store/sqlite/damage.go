package sqlite

import (
	"context"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

func (editor) Damage(ctx context.Context, c store.Conn) (store.Damage, error) {
	damage := store.Damage{Orphans: map[string]int64{}, Broken: map[string]string{}}
	rows, err := store.Select(ctx, c, `SELECT name FROM sqlite_schema s
		WHERE type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%' AND EXISTS (SELECT 1 FROM pragma_foreign_key_list(s.name))`)
	if err != nil {
		return damage, err
	}
	for _, row := range rows {
		table := store.Text(row[0])
		// It fails if a key refers to columns that are not unique.
		n, err := store.SelectInt(ctx, c, "SELECT count(*) FROM pragma_foreign_key_check(?)", table)
		if err != nil {
			damage.Broken[table] = err.Error()
		} else if n > 0 {
			damage.Orphans[table] = n
		}
	}
	programs, err := readPrograms(ctx, c)
	for _, p := range programs {
		if err := p.compile(ctx, c, nil); err != nil {
			damage.Broken[p.name] = err.Error()
		}
	}
	return damage, err
}

// A program is a view or a trigger. SQLite finds out what it refers to only when it is used.
type program struct {
	name, table, sql string
	isView           bool
}

func readPrograms(ctx context.Context, c store.Conn) ([]program, error) {
	rows, err := store.Select(ctx, c, "SELECT name, tbl_name, sql, type FROM sqlite_schema WHERE type IN ('view', 'trigger')")
	var programs []program
	for _, row := range rows {
		p := program{name: store.Text(row[0]), table: store.Text(row[1]), sql: store.Text(row[2]), isView: row[3] == "view"}
		if !store.IsOwnTable(p.name) {
			programs = append(programs, p)
		}
	}
	return programs, err
}

// compile prepares a statement that uses the program, and runs nothing.
func (p program) compile(ctx context.Context, c store.Conn, guard store.Guard) error {
	use, err := p.use(ctx, c)
	if err != nil {
		return err
	}
	_, err = c.Query(ctx, store.Statement{SQL: "EXPLAIN " + use, Once: true, Guard: guard})
	return err
}

func (p program) use(ctx context.Context, c store.Conn) (string, error) {
	table := store.Quote(p.table)
	if p.isView {
		return "SELECT * FROM " + table, nil
	}
	for _, w := range words(p.sql, 0) {
		switch strings.ToUpper(w.text) {
		case "INSERT":
			return "INSERT INTO " + table + " DEFAULT VALUES", nil
		case "DELETE":
			return "DELETE FROM " + table, nil
		case "UPDATE":
			rows, err := store.Select(ctx, c, "SELECT name FROM pragma_table_info(?)", p.table)
			sets := make([]string, len(rows))
			for i, row := range rows {
				sets[i] = store.Quote(store.Text(row[0])) + " = NULL"
			}
			return "UPDATE " + table + " SET " + strings.Join(sets, ", "), err
		}
	}
	return "SELECT 1", nil
}

// Rehearsal copies the schema, without its rows, to a database in memory.
func (editor) Rehearsal(ctx context.Context, c store.Conn, needed func(string) bool) (store.Conn, func(), error) {
	rows, err := store.Select(ctx, c, `SELECT sql, tbl_name FROM sqlite_schema WHERE sql IS NOT NULL
		AND tbl_name NOT LIKE 'satchel\_%' ESCAPE '\'
		AND NOT (type = 'trigger' AND name LIKE 'satchel\_%' ESCAPE '\') ORDER BY type <> 'table', type = 'trigger', rowid`)
	if err != nil {
		return nil, nil, err
	}
	scratch, err := openConn(":memory:")
	if err != nil {
		return nil, nil, err
	}
	for _, row := range rows {
		if !needed(store.Text(row[1])) {
			continue
		}
		// SQLite makes some tables by itself, and what needs a missing module is in no plan.
		_ = store.Define(ctx, scratch, store.Text(row[0]))
	}
	return scratch, func() { _ = scratch.close() }, nil
}
