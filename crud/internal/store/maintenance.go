package store

import (
	"context"
	"fmt"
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

// RowCount words a number of rows for a finding.
func RowCount(n int64) string {
	if n == 1 {
		return "1 row"
	}
	return fmt.Sprintf("%d rows", n)
}
