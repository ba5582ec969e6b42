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
		report, err := transfer.Copy(ctx, m.backend, target, transfer.Options{})
		if err == nil && len(report.Left) > 0 {
			m.backend.options.Logger.WarnContext(ctx, "the backup has all rows of the tables that are served, but lacks what only PostgreSQL can hold; pg_dump keeps that too",
				"lacks", strings.Join(report.Left, "; "))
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
		for _, index := range indexes {
			fault, err := documents{index}.check(ctx, c)
			if err != nil {
				return fmt.Errorf("the search index of %s: %w", index.Table, err)
			} else if fault != "" {
				findings = append(findings, store.Finding{Kind: store.Misindexed, Detail: "the search index of " + index.Table + " " + fault})
			}
		}
		return err
	})
	return findings, err
}

// checkForeignKeys finds the rows that got in before a NOT VALID key, or while triggers were off.
func checkForeignKeys(ctx context.Context, c store.Conn) (findings []store.Finding, err error) {
	tables, err := catalog{}.Tables(ctx, c)
	for _, t := range tables {
		for _, key := range t.ForeignKeys {
			own := "(" + store.QuoteAll("t.", key.Columns) + ")"
			rows, err := selectAll(ctx, c, "SELECT count(*) FROM "+dialect{}.Table(t.Name)+" t WHERE "+own+" IS NOT NULL AND NOT EXISTS (SELECT FROM "+
				dialect{}.Table(key.Table)+" parent WHERE ("+store.QuoteAll("parent.", key.References)+") = "+own+")")
			if err != nil {
				return nil, err
			} else if n := store.Int(rows[0][0]); n > 0 {
				findings = append(findings, store.Finding{Kind: store.Orphaned,
					Detail: fmt.Sprintf("%s (%s) refers to nothing in %s, in %s", t.Name, strings.Join(key.Columns, ", "), key.Table, store.RowCount(n))})
			}
		}
	}
	return findings, err
}

// check analyses each row again, and compares the result with its document.
func (x documents) check(ctx context.Context, c store.Conn) (fault string, err error) {
	if found, err := (catalog{}).HasTable(ctx, c, x.Table); err != nil || !found {
		return "", err // nothing consults the index of a table that is gone
	} else if x.Stale {
		return "is out of use, since its table or the analysis of text has changed", nil
	}
	var wrong int64
	err = c.Scan(ctx, store.Statement{SQL: "SELECT d.document, " + store.QuoteAll("t.", x.Columns) + " FROM " + x.table() + " t LEFT JOIN " +
		x.name() + " d ON " + x.describes("t") + " WHERE d.pending IS NULL"}, func(row []driver.Value) error {
		if store.Text(row[0]) != x.vector(row[1:]) {
			wrong++
		}
		return nil
	})
	if wrong > 0 {
		fault = "is wrong about " + store.RowCount(wrong)
	}
	return fault, err
}
