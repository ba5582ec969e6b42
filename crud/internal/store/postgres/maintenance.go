package postgres

import (
	"context"
	"database/sql/driver"
	"fmt"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/store/sqlite"
	"github.com/satchel/satchel/crud/internal/transfer"
)

type maintenance struct{ backend *backend }

func (m maintenance) Copy(ctx context.Context, path string) error {
	return sqlite.Fill(ctx, path, m.backend.options, func(target store.Backend) error {
		report, err := transfer.Copy(ctx, m.backend, target, nil)
		if err == nil && len(report.Left) > 0 {
			m.backend.options.Logger.WarnContext(ctx, "the backup has all rows of the tables that are served, "+
				"but lacks what only PostgreSQL can hold; pg_dump keeps that too", "lacks", strings.Join(report.Left, "; "))
		}
		return err
	})
}

// Check leaves the storage to the server, whose own tool for that is pg_amcheck.
func (m maintenance) Check(ctx context.Context) (findings []store.Finding, err error) {
	err = store.Snapshot(store.AcrossTenants(ctx), m.backend, func(ctx context.Context, c store.Conn) error {
		if findings, err = checkForeignKeys(ctx, c); err != nil {
			return err
		}
		indexes, err := m.backend.Search().Indexes(ctx, c)
		if err != nil {
			return err
		}
		misindexed, err := indexes.Check(ctx, catalog{}, c, func(index *store.SearchIndex) (int64, error) {
			return documents{index}.countMisindexed(ctx, c)
		})
		findings = append(findings, misindexed...)
		return err
	})
	return findings, err
}

// checkForeignKeys finds the rows that got in before a NOT VALID key, or while triggers were off.
func checkForeignKeys(ctx context.Context, c store.Conn) (findings []store.Finding, err error) {
	tables, err := catalog{}.Tables(ctx, c)
	for _, t := range tables {
		for _, key := range t.ForeignKeys {
			n, err := store.CountOrphans(ctx, c, dialect{}, t.Name, key)
			if err != nil {
				return nil, err
			}
			if n > 0 {
				findings = append(findings, store.OrphanFinding(t.Name, strings.Join(key.Columns, ", "), key.Table, n))
			}
		}
	}
	return findings, err
}

// countMisindexed analyses each row again, and counts those whose documents differ from the result.
func (x documents) countMisindexed(ctx context.Context, c store.Conn) (wrong int64, err error) {
	query := "SELECT d.document, " + store.QuoteAll("t.", x.Columns) + " FROM " + x.table() + " t LEFT JOIN " +
		x.name() + " d ON " + x.describes("t") + " WHERE d.pending IS NULL"
	err = c.Scan(ctx, store.Statement{SQL: query}, func(row []driver.Value) error {
		if store.Text(row[0]) != x.vector(row[1:]) {
			wrong++
		}
		return nil
	})
	return wrong, err
}

// Pin begins the transaction again, and locks the tables before it has a snapshot.
// A table that is rewritten after the snapshot, as by a change of type, would seem empty.
func (catalog) Pin(ctx context.Context, c store.Conn) error {
	rows, err := store.Select(ctx, c, `SELECT n.nspname, c.relname, row_security_active(c.oid) AND NOT `+showsAllRows+` FROM `+ourTables+`
		WHERE c.relkind IN ('r', 'p') AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') ORDER BY c.oid`)
	if len(rows) == 0 {
		return err
	}
	names := make([]string, len(rows))
	for i, row := range rows {
		schema, local := store.Text(row[0]), store.Text(row[1])
		if store.Int(row[2]) != 0 {
			return fmt.Errorf("the table %s has row-level security of its own, so the copy could lack rows; "+
				"connect as a role with BYPASSRLS", joinName(schema, local))
		}
		names[i] = qualified(schema, local)
	}
	_, err = store.Select(ctx, c, "ROLLBACK AND CHAIN; LOCK "+strings.Join(names, ", ")+" IN ACCESS SHARE MODE")
	return err
}

// showsAllRows is the condition that, of the policies for this role's reads of a
// table c, one allows every row and none but ours restricts them.
const showsAllRows = `(SELECT coalesce(bool_or(p.polpermissive AND pg_get_expr(p.polqual, c.oid) = 'true')
	AND bool_and(p.polpermissive), false)
	FROM pg_policy p WHERE p.polrelid = c.oid AND p.polcmd IN ('r', '*') AND p.polname <> '` + tenantPolicy + `'
	AND EXISTS (SELECT FROM unnest(p.polroles) r WHERE CASE r WHEN 0 THEN true ELSE pg_has_role(r, 'USAGE') END))`
