package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// maxTermBytes is the length at which FTS5 cuts a term short.
const maxTermBytes = 32768

func checkSearchIndexes(ctx context.Context, c *conn) (findings []store.Finding, err error) {
	indexes, err := readSearchIndexes(ctx, c)
	if err != nil {
		return nil, err
	}
	// An index is read through a temporary table, which is no part of the file.
	if err := c.run("PRAGMA query_only = OFF"); err != nil {
		return nil, err
	}
	for _, index := range indexes {
		fault, err := checkSearchIndex(ctx, c, index)
		if err != nil {
			return nil, fmt.Errorf("the search index of %s: %w", index.Table, err)
		} else if fault != "" {
			findings = append(findings, store.Finding{Kind: store.Misindexed, Detail: "the search index of " + index.Table + " " + fault})
		}
	}
	return findings, nil
}

func checkSearchIndex(ctx context.Context, c *conn, index *store.SearchIndex) (fault string, err error) {
	if found, err := (catalog{}).HasTable(ctx, c, index.Table); err != nil || !found {
		return "", err // nothing consults the index of a table that is gone
	} else if index.Stale {
		return "is out of use, since its table or the analysis of text has changed", nil
	}
	wrong, err := countMisindexed(ctx, c, index)
	if isDamage(err) {
		return "is damaged", nil
	} else if err != nil || wrong == 0 {
		return "", err
	}
	return "is wrong about " + store.RowCount(wrong), nil
}

// An occurrence is a term at its place in a document.
type occurrence struct {
	column, term string
	offset       int64
}

// countMisindexed analyses each row again, and compares the result with the
// index. That is in order of terms, so each document is reduced to the sum of
// its occurrences' hashes. A document with no row is harmless: no search finds it.
func countMisindexed(ctx context.Context, c *conn, index *store.SearchIndex) (wrong int64, err error) {
	x, seed, indexed := statements(index), maphash.MakeSeed(), map[driver.Value]uint64{}
	terms := "temp." + x.Name + "_terms"
	if err := c.run("CREATE VIRTUAL TABLE " + terms + " USING fts5vocab(main, " + x.Name + ", instance)"); err != nil {
		return 0, err
	}
	err = c.stream(ctx, "SELECT doc, col, term, offset FROM "+terms, func(row []driver.Value) {
		indexed[row[0]] += maphash.Comparable(seed, occurrence{store.Text(row[1]), store.Text(row[2]), store.Int(row[3])})
	})
	if err != nil {
		return 0, err
	}
	err = c.stream(ctx, x.ReadSettled(), func(row []driver.Value) {
		var sum uint64
		for i, text := range row[1:] {
			column := fmt.Sprintf("c%d", i)
			for offset, term := range strings.Fields(index.Analyzer.Document(store.Text(text))) {
				sum += maphash.Comparable(seed, occurrence{column, term[:min(len(term), maxTermBytes)], int64(offset)})
			}
		}
		if sum != indexed[row[0]] {
			wrong++
		}
	})
	return wrong, err
}

// stream is Query for results too large to hold. The row is reused.
func (c *conn) stream(ctx context.Context, sql string, use func(row []driver.Value)) error {
	return c.with(ctx, store.Statement{SQL: sql, Once: true}, func(stmt driverStmt) error {
		rows, err := stmt.QueryContext(context.Background(), nil)
		if err != nil {
			return err
		}
		defer discard(rows)
		row := make([]driver.Value, len(rows.Columns()))
		for ctx.Err() == nil {
			if err := rows.Next(row); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			use(row)
		}
		return ctx.Err()
	})
}
