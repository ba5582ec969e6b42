package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// Maintenance looks after a database as a whole. Each call sees one committed state,
// on a connection of its own and with no time limit. So it neither joins nor
// waits for a transaction that its caller has open.
type Maintenance interface {
	// Copy writes the database into the empty file at path, as a SQLite database.
	// The caller verifies the file and syncs it.
	Copy(ctx context.Context, path string) error
	// Check returns what is wrong with the database, and changes nothing.
	Check(ctx context.Context) ([]Finding, error)
}

// A Finding is one thing that is wrong with a database.
type Finding struct {
	Kind FindingKind
	// Detail says what and where, without the fix.
	Detail string
}

// A FindingKind groups the findings that have the same fix.
type FindingKind int

// The kinds of finding.
const (
	// Damaged is storage that contradicts itself.
	Damaged FindingKind = iota
	// Orphaned is rows that refer to rows which do not exist.
	Orphaned
	// Unenforceable is a foreign key that refers to no unique key.
	Unenforceable
	// Misindexed is a search index that disagrees with its table.
	Misindexed
)

// OrphanFinding describes n rows of a table whose columns refer to no row of parent.
func OrphanFinding(table, columns, parent string, n int64) Finding {
	return Finding{Kind: Orphaned, Detail: fmt.Sprintf("%s (%s) refers to nothing in %s, in %s", table, columns, parent, rowCount(n))}
}

func rowCount(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}

// ErrIndexDamaged says that a search index cannot be read.
var ErrIndexDamaged = errors.New("the search index is damaged")

// Check returns a finding for each index that is stale or damaged, or in which countWrong finds any wrong rows.
func (all SearchIndexes) Check(ctx context.Context, k Catalog, c Conn, countWrong func(*SearchIndex) (int64, error)) ([]Finding, error) {
	var findings []Finding
	for _, index := range all {
		subject := "the search index of " + index.Table
		found, err := k.HasTable(ctx, c, index.Table)
		var wrong int64
		if found && !index.Stale {
			wrong, err = countWrong(index)
		}
		var fault string
		switch {
		case errors.Is(err, ErrIndexDamaged):
			fault = "is damaged"
		case err != nil:
			return nil, fmt.Errorf("%s: %w", subject, err)
		case found && index.Stale: // nothing consults the index of a table that is gone
			fault = "is out of use, since its table or the analysis of text has changed"
		case wrong > 0:
			fault = "is wrong about " + rowCount(wrong)
		default:
			continue
		}
		findings = append(findings, Finding{Kind: Misindexed, Detail: subject + " " + fault})
	}
	return findings, nil
}

// CountRows counts the rows of a table that meet a condition, in which the table is called t.
func CountRows(ctx context.Context, c Conn, d Dialect, table, where string) (int64, error) {
	rows, err := c.Query(ctx, Statement{Once: true, SQL: "SELECT count(*) FROM " + d.Table(table) + " t WHERE " + where})
	return Int(rows.First()), err
}

// CountOrphans counts the rows of a table that break a foreign key. A key with
// no references is one whose parent table does not exist yet.
func CountOrphans(ctx context.Context, c Conn, d Dialect, table string, key ForeignKey) (int64, error) {
	var where, matches []string
	for i, column := range key.Columns {
		where = append(where, "t."+Quote(column)+" IS NOT NULL")
		if key.References != nil {
			matches = append(matches, "parent."+Quote(key.References[i])+" = t."+Quote(column))
		}
	}
	if matches != nil {
		where = append(where, "NOT EXISTS (SELECT 1 FROM "+d.Table(key.Table)+" parent WHERE "+strings.Join(matches, " AND ")+")")
	}
	return CountRows(ctx, c, d, table, strings.Join(where, " AND "))
}
