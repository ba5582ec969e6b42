package sqlite

import (
	"context"
	"errors"
	"fmt"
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
	if damage = slices.DeleteFunc(damage, inSearchIndex.MatchString); len(damage) > 0 {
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
	tables, err := selectAll(ctx, c, "SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 ORDER BY name")
	if err != nil {
		return nil, err
	}
	for _, table := range tables {
		broken, err := selectAll(ctx, c, `SELECT count(*), min(k.rowid), k.parent,
			(SELECT group_concat("from", ', ') FROM pragma_foreign_key_list(?1) WHERE id = k.fkid)
			FROM pragma_foreign_key_check(?1) k GROUP BY k.fkid`, table[0])
		if err != nil && strings.Contains(err.Error(), "foreign key mismatch") {
			findings = append(findings, store.Finding{Kind: store.Unenforceable, Detail: fmt.Sprintf("a foreign key of %s refers to no unique key: %v", table[0], err)})
		} else if err != nil {
			return nil, err
		}
		for _, key := range broken {
			detail := fmt.Sprintf("%s (%s) refers to nothing in %s, in %s", table[0], key[3], key[2], store.RowCount(store.Int(key[0])))
			if key[1] != nil {
				detail += fmt.Sprintf(", starting at rowid %d", key[1])
			}
			findings = append(findings, store.Finding{Kind: store.Orphaned, Detail: detail})
		}
	}
	return findings, nil
}

// findDamage returns what SQLite finds wrong with a file: 100 faults at most.
func findDamage(ctx context.Context, c store.Conn) (damage []string, err error) {
	// As a table with an aggregate, all the work comes before the first row, and
	// can be interrupted.
	rows, err := selectAll(ctx, c, "SELECT group_concat(integrity_check, char(10)) FROM pragma_integrity_check")
	if isDamage(err) {
		return []string{err.Error()}, nil
	} else if err != nil {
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
