// Package importlog keeps, in satchel_imports, how far each import in parts has come.
//
// An entry is advanced in the transaction of each part, so it is never ahead of the rows
// or behind them. It belongs to the run that claimed it last, and no other can advance it.
package importlog

import (
	"context"
	"crypto/rand"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

// Table has a column expires, in Unix seconds, after which a row may be deleted.
const Table = "satchel_imports"

const (
	// An import that has stopped can go on for stoppedLifetime. One that has
	// finished is known for finishedLifetime, in case its answer was lost.
	stoppedLifetime  = 7 * 24 * time.Hour
	finishedLifetime = 24 * time.Hour
	// maxEntries bounds those of one owner that a file is compared with.
	maxEntries = 1000
)

// ErrTakenOver is the error for an entry that another run has claimed.
var ErrTakenOver = errors.New("another run has taken over the import")

// A Position is how much of a file has been imported.
type Position struct {
	Rows int
	// Digest is of all those rows. First and Last are of the two at their ends.
	Digest, First, Last string
}

// An Entry is one import.
type Entry struct {
	Name string
	Position
	Finished bool

	run string
}

// A Log is the entries of one user for one resource, as one run of an import sees them.
type Log struct {
	store      *store.Store
	owner, run string
}

// New returns the log of an owner, for a new run.
func New(s *store.Store, owner string) *Log { return &Log{store: s, owner: owner, run: rand.Text()} }

// Name returns the name for the entry of a file with a digest.
func (l *Log) Name(digest string) string { return l.owner + digest }

// List returns the entries that have imported any rows, the latest first.
func (l *Log) List(ctx context.Context) ([]Entry, error) {
	return l.query(ctx, l.selection().Write(" AND imported > 0 ORDER BY expires DESC LIMIT ").Bind(int64(maxEntries)))
}

// Get returns an entry, which is zero if there is none, and whether it is still this run's.
func (l *Log) Get(ctx context.Context, name string) (entry Entry, own bool, err error) {
	entries, err := l.query(ctx, l.selection().Write(" AND name = ").Bind(name))
	if len(entries) == 0 {
		return Entry{}, false, err
	}
	return entries[0], entries[0].run == l.run, nil
}

func (l *Log) selection() *store.Builder {
	return l.store.SQL("SELECT name, imported, digest, first_row, last_row, finished, run FROM ", Table, " WHERE owner = ").Bind(l.owner).
		Write(" AND expires > ").Bind(time.Now().Unix())
}

func (l *Log) query(ctx context.Context, b *store.Builder) ([]Entry, error) {
	rows, err := l.store.Query(ctx, b.Statement())
	entries := make([]Entry, len(rows.Values))
	for i, row := range rows.Values {
		entries[i] = entryIn(row)
	}
	return entries, err
}

func entryIn(row []driver.Value) Entry {
	return Entry{
		Name:     store.Text(row[0]),
		Position: Position{Rows: int(store.Int(row[1])), Digest: store.Text(row[2]), First: store.Text(row[3]), Last: store.Text(row[4])},
		Finished: store.Int(row[5]) != 0, run: store.Text(row[6]),
	}
}

// Claim makes an entry this run's, and adds it if there is none. It returns the entry as the last run has left it.
func (l *Log) Claim(ctx context.Context, name string) (entry Entry, err error) {
	now := time.Now()
	err = l.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		err := store.ExecAll(ctx, tx,
			l.deletion(name).Write(" AND expires <= ").Bind(now.Unix()).Statement(),
			l.store.SQL("INSERT INTO ", Table, " VALUES (").
				Bind(name, l.owner, l.run, int64(0), "", "", "", int64(0), now.Add(stoppedLifetime).Unix()).
				Write(") ON CONFLICT (name) DO UPDATE SET run = excluded.run").Statement())
		if err != nil {
			return err
		}
		entry, _, err = l.Get(ctx, name)
		return err
	})
	return entry, err
}

// Advance records a position in the context's transaction.
func (l *Log) Advance(ctx context.Context, e Entry) error {
	finished, lifetime := int64(0), stoppedLifetime
	if e.Finished {
		finished, lifetime = 1, finishedLifetime
	}
	update := l.store.SQL("UPDATE ", Table, " SET (imported, digest, first_row, last_row, finished, expires) = (").
		Bind(int64(e.Rows), e.Digest, e.First, e.Last, finished, time.Now().Add(lifetime).Unix()).
		Write(") WHERE name = ").Bind(e.Name).Write(" AND run = ").Bind(l.run)
	result, err := l.store.Tx(ctx).Exec(ctx, update.Statement())
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return ErrTakenOver
	}
	return err
}

// Forget deletes an entry. A run that has it fails at its next part.
func (l *Log) Forget(ctx context.Context, name string) error {
	return l.store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return store.ExecAll(ctx, tx, l.deletion(name).Statement())
	})
}

func (l *Log) deletion(name string) *store.Builder {
	return l.store.SQL("DELETE FROM ", Table, " WHERE name = ").Bind(name)
}
