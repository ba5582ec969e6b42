package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"hash/maphash"
	"regexp"
	"slices"
	"strings"

	"modernc.org/sqlite"
	lib "modernc.org/sqlite/lib"

	"github.com/satchel/satchel/crud/internal/store"
)

// inSearchIndex matches SQLite's reports of damage that a rebuilt index is rid of.
var inSearchIndex = regexp.MustCompile(`(?i)fts5.*satchel_search_\d`)

func (m maintenance) Check(ctx context.Context) (findings []store.Finding, err error) {
	err = m.snapshot(ctx, func(c *conn) error {
		findings, err = check(ctx, c)
		return err
	})
	if isDamage(err) {
		return append(findings, store.Finding{Kind: store.Damaged, Detail: "the file is damaged: " + err.Error()}), nil
	}
	return findings, err
}

func check(ctx context.Context, c *conn) ([]store.Finding, error) {
	damage, err := findDamage(ctx, c)
	if err != nil {
		return nil, err
	}
	// What a damaged file says of its keys and indexes is worth nothing.
	damage = slices.DeleteFunc(damage, inSearchIndex.MatchString)
	if len(damage) > 0 {
		detail := "the file is damaged: " + strings.Join(damage[:min(len(damage), 3)], "; ")
		return []store.Finding{{Kind: store.Damaged, Detail: detail}}, nil
	}
	keys, err := checkForeignKeys(ctx, c)
	if err != nil {
		return nil, err
	}
	indexes, err := checkSearchIndexes(ctx, c)
	return append(keys, indexes...), err
}

func checkForeignKeys(ctx context.Context, c store.Conn) (findings []store.Finding, err error) {
	tables, err := store.Select(ctx, c, "SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 ORDER BY name")
	if err != nil {
		return nil, err
	}
	for _, table := range tables {
		broken, err := store.Select(ctx, c, `SELECT count(*), min(k.rowid), k.parent,
			(SELECT group_concat("from", ', ') FROM pragma_foreign_key_list(?1) WHERE id = k.fkid)
			FROM pragma_foreign_key_check(?1) k GROUP BY k.fkid`, table[0])
		switch {
		case isKeyMismatch(err):
			detail := fmt.Sprintf("a foreign key of %s refers to no unique key: %v", table[0], err)
			findings = append(findings, store.Finding{Kind: store.Unenforceable, Detail: detail})
		case isSQLError(err): // it is among the table's obstacles
		case err != nil:
			return nil, err
		}
		for _, key := range broken {
			finding := store.OrphanFinding(store.Text(table[0]), store.Text(key[3]), store.Text(key[2]), store.Int(key[0]))
			if key[1] != nil {
				finding.Detail += fmt.Sprintf(", starting at rowid %d", key[1])
			}
			findings = append(findings, finding)
		}
	}
	return findings, nil
}

// findDamage returns what SQLite finds wrong with a file.
func findDamage(ctx context.Context, c store.Conn) ([]string, error) {
	// As a table with an aggregate, all the work comes before the first row, and
	// can be interrupted.
	damage, err := askForDamage(ctx, c, "SELECT group_concat(integrity_check, char(10)) FROM pragma_integrity_check")
	if !isSQLError(err) {
		return damage, err
	}
	// Some table needs what only the file's own program has. Checking sqlite_schema also checks the list of free pages.
	tables, err := store.Select(ctx, c, "SELECT 'sqlite_schema' UNION ALL SELECT name FROM sqlite_schema WHERE type = 'table'")
	if err != nil {
		return nil, err
	}
	for _, table := range tables {
		found, err := findDamageIn(ctx, c, store.Text(table[0]))
		if err != nil {
			return nil, err
		}
		damage = append(damage, found...)
	}
	return damage, nil
}

// tableChecks lists the ways to check one table, from the most thorough to one that needs nothing of the
// schema. The second leaves out whether the indexes match the rows, and the last only decodes each page.
var tableChecks = []string{
	"SELECT group_concat(integrity_check, char(10)) FROM pragma_integrity_check(?)",
	"SELECT group_concat(quick_check, char(10)) FROM pragma_quick_check(?)",
	`SELECT coalesce('page ' || min(pageno) || ' of ' || name || ' cannot be decoded', 'ok') FROM dbstat
		WHERE name IN (SELECT ?1 UNION SELECT name FROM pragma_index_list(?1)) AND pagetype = 'corrupted'`,
}

func findDamageIn(ctx context.Context, c store.Conn, table string) (damage []string, err error) {
	for _, query := range tableChecks {
		damage, err = askForDamage(ctx, c, query, table)
		if !isSQLError(err) {
			break
		}
	}
	return damage, err
}

// askForDamage runs a query whose one value has a fault on each line.
func askForDamage(ctx context.Context, c store.Conn, query string, args ...driver.Value) (damage []string, err error) {
	rows, err := store.Select(ctx, c, query, args...)
	if isDamage(err) {
		return []string{err.Error()}, nil
	}
	if err != nil {
		return nil, err
	}
	for line := range strings.SplitSeq(store.Text(rows[0][0]), "\n") {
		if line != "ok" && !strings.HasPrefix(line, "*** in database") {
			damage = append(damage, line)
		}
	}
	return damage, nil
}

// isDamage reports whether an error says that a file is not a sound database.
func isDamage(err error) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && (failure.Code()&0xff == lib.SQLITE_CORRUPT || failure.Code()&0xff == lib.SQLITE_NOTADB)
}

// maxTermBytes is the length at which FTS5 cuts a term short.
const maxTermBytes = 32768

func checkSearchIndexes(ctx context.Context, c *conn) ([]store.Finding, error) {
	indexes, err := readSearchIndexes(ctx, c)
	if err != nil {
		return nil, err
	}
	// An index is read through a temporary table, which is no part of the file.
	if err := c.run("PRAGMA query_only = OFF"); err != nil {
		return nil, err
	}
	return indexes.Check(ctx, catalog{}, c, func(index *store.SearchIndex) (int64, error) {
		wrong, err := countMisindexed(ctx, c, index)
		if isDamage(err) {
			return 0, store.ErrIndexDamaged
		}
		return wrong, err
	})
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
	x := indexSQL(index)
	terms := "temp." + x.Name + "_terms"
	if err := c.run("CREATE VIRTUAL TABLE " + terms + " USING fts5vocab(main, " + x.Name + ", instance)"); err != nil {
		return 0, err
	}
	seed := maphash.MakeSeed()
	indexed := map[driver.Value]uint64{}
	err = c.Scan(ctx, store.Statement{SQL: "SELECT doc, col, term, offset FROM " + terms, Once: true}, func(row []driver.Value) error {
		indexed[row[0]] += maphash.Comparable(seed, occurrence{store.Text(row[1]), store.Text(row[2]), store.Int(row[3])})
		return nil
	})
	if err != nil {
		return 0, err
	}
	err = c.Scan(ctx, store.Statement{SQL: x.ReadIndexed(), Once: true}, func(row []driver.Value) error {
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
		return nil
	})
	return wrong, err
}
