package sqlite

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
)

// Fill opens the empty file at path for fill to write to, and leaves it as one file.
func Fill(ctx context.Context, path string, options store.Options, fill func(store.Backend) error) error {
	options.ReadOnly = false
	target, err := Open(ctx, path, options)
	if err != nil {
		return err
	}
	if err := errors.Join(fill(target), target.Close()); err != nil {
		return err
	}
	if path, err = filepath.Abs(path); err != nil {
		return err
	}
	return withConn(fileAddress(path, "mode=rw"), func(c *conn) error { return c.run("PRAGMA journal_mode = DELETE") })
}

// Pin has nothing to do, as a snapshot holds the whole file.
func (catalog) Pin(context.Context, store.Conn) error { return nil }

func (k catalog) Counter(ctx context.Context, c store.Conn, t *store.Table) (int64, error) {
	if found, err := k.HasTable(ctx, c, "sqlite_sequence"); !found {
		return 0, err
	}
	rows, err := selectAll(ctx, c, "SELECT seq FROM sqlite_sequence WHERE name = ?", t.Name)
	if len(rows) == 0 {
		return 0, err
	}
	return store.Int(rows[0][0]), nil
}

// SetCounter can do nothing for a table without a key, whose rowids follow its highest.
func (editor) SetCounter(ctx context.Context, c store.Conn, t *store.Table, last int64) error {
	if !t.IntegerKey {
		return nil
	}
	return setCounter(ctx, c, t.Name, last)
}

func (catalog) Extras(ctx context.Context, c store.Conn) (extras []string, err error) {
	rows, err := selectAll(ctx, c, "SELECT type, name, tbl_name, sql FROM sqlite_schema WHERE type IN ('table', 'trigger') ORDER BY name")
	for _, row := range rows {
		if store.Private(store.Text(row[1])) {
			continue
		} else if row[0] == "trigger" {
			extras = append(extras, fmt.Sprintf("the trigger %s of %s", row[1], row[2]))
			continue
		}
		definition := names(store.Text(row[3]))
		for _, rule := range [][2]string{{"check", "CHECK rules"}, {"collate", "collations"}, {"deferrable", "deferring of foreign keys"}, {"conflict", "ON CONFLICT rules"}} {
			if slices.Contains(definition, rule[0]) {
				extras = append(extras, fmt.Sprintf("the %s of %s", rule[1], row[1]))
			}
		}
		if rules, _ := selectAll(ctx, c, "SELECT 1 FROM pragma_foreign_key_list(?) WHERE on_update NOT IN ('NO ACTION', 'RESTRICT')", row[1]); len(rules) > 0 {
			extras = append(extras, fmt.Sprintf("the ON UPDATE rules of %s", row[1]))
		}
	}
	return extras, err
}
