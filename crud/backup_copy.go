package crud

import (
	"context"
	"errors"
	"fmt"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/store/sqlite"
	"github.com/satchel/satchel/crud/internal/transfer"
)

// CopyOptions configure [DB.CopyTo].
type CopyOptions struct {
	// Progress, unless it is nil, is told now and then how many of all rows have been copied.
	Progress func(done, total int64)
}

// A CopyReport says what [DB.CopyTo] has copied.
type CopyReport struct {
	Tables []CopiedTable
	// Left names what the copy lacks, being written in one database's own SQL:
	// views, triggers, CHECK rules and the like. It never includes a served table's rows.
	Left []string
}

// A CopiedTable has the count and the checksum that its rows have in both databases.
type CopiedTable struct {
	Table    string
	Rows     int64
	Checksum string
}

// CopyTo copies one state of the database, accounts and history included, to an
// empty PostgreSQL database or a new SQLite file. Writes made meanwhile are not
// in it. The rows are read back and compared, and on any failure the target is
// left as it was. Like a backup, it obeys no resource's rules.
func (db *DB) CopyTo(ctx context.Context, pathOrURL string, options CopyOptions) (*CopyReport, error) {
	to := address(pathOrURL)
	var copied transfer.Report
	fill := func(target store.Backend) (err error) {
		copied, err = transfer.Copy(ctx, db.store.Backend, target, options.Progress)
		return err
	}
	if err := to.create(ctx, db.settings.storeOptions(), fill); err != nil {
		return nil, fmt.Errorf("cannot copy the database to %s: %w", to, err)
	}
	report := &CopyReport{Left: copied.Left}
	for _, table := range copied.Tables {
		report.Tables = append(report.Tables, CopiedTable(table))
	}
	return report, nil
}

// create has fill write the database at an address.
func (a address) create(ctx context.Context, options store.Options, fill func(store.Backend) error) error {
	options.ReadOnly = false
	if a.isFile() {
		return sqlite.WriteBackup(ctx, string(a), func(ctx context.Context, draft string) error {
			return sqlite.Fill(ctx, draft, options, fill)
		})
	}
	target, err := a.open(ctx, options)
	if err != nil {
		return err
	}
	return errors.Join(fill(target), target.Close())
}
