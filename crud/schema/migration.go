package schema

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// A Migration is a change that no comparison of schemas could find, such as
// splitting a column or adding a trigger. Each runs once, in the order of the IDs:
// after new tables and columns are there, and before constraints and drops.
//
// It runs without foreign keys acting, so that a table can be rebuilt without
// losing its children. It is undone if it leaves a reference to nothing.
type Migration struct {
	ID string `json:"id"`
	// SQL may have several statements.
	SQL string `json:"sql,omitempty"`
	// Go runs after any SQL. Its context has the transaction, for DB.Bun.
	Go func(ctx context.Context) error `json:"-"`
	// Revision stands for the code of Go in the checksum, which cannot see that.
	Revision string `json:"revision,omitempty"`
	// UpgradeOnly skips it where the tables are all new. Set it if the migration
	// reads columns that later declarations no longer have.
	UpgradeOnly bool `json:"upgrade_only,omitempty"`
}

// Checksum locks a migration: one that has run is refused if it then differs.
// Line ends, and space at either end, do not count.
func (m Migration) Checksum() string {
	sum := sha256.Sum256([]byte(strings.TrimSpace(strings.ReplaceAll(m.SQL, "\r\n", "\n")) + "\x00" + m.Revision))
	return hex.EncodeToString(sum[:])
}

// ReadMigrations reads the .sql files in a folder and below. A file's name without
// its ending is its ID, and one that ends in .upgrade.sql is UpgradeOnly. Those
// that end in .down.sql, which other tools have for undoing, are left out.
func ReadMigrations(files fs.FS) (all []Migration, err error) {
	err = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		id := strings.TrimSuffix(path.Base(name), path.Ext(name))
		skipped := !strings.EqualFold(path.Ext(name), ".sql") || strings.HasPrefix(id, ".") || strings.EqualFold(path.Ext(id), ".down")
		if err != nil || entry.IsDir() || skipped {
			return err
		}
		content, err := fs.ReadFile(files, name)
		if err != nil {
			return err
		}
		if content, err = decode(content); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		m := Migration{SQL: string(content)}
		m.ID, m.UpgradeOnly = strings.CutSuffix(id, ".upgrade")
		all = append(all, m)
		return nil
	})
	return all, err
}
