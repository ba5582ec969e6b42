package sqlite

import (
	"context"
	"database/sql/driver"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
)

// maxCounterLead bounds how far a restore moves a counter. One that is further ahead
// has followed a key that somebody chose, which may be what the restore is to undo.
const maxCounterLead = 1 << 30

// counters is the last keys that a database's AUTOINCREMENT tables have assigned.
type counters struct {
	// secret is the same in a database and its backups.
	secret  string
	byTable map[string]int64
}

// readCounters returns none for a file that has none, or is too damaged to tell.
func readCounters(ctx context.Context, c store.Conn) counters {
	rows, err := store.Select(ctx, c, `SELECT m.value, s.name, s.seq
		FROM satchel_meta m LEFT JOIN sqlite_sequence s WHERE m.name = 'secret'`)
	if err != nil || len(rows) == 0 {
		return counters{}
	}
	found := counters{secret: store.Text(rows[0][0]), byTable: map[string]int64{}}
	for _, row := range rows {
		found.byTable[store.Text(row[1])] = store.Int(row[2])
	}
	return found
}

// carryCounters advances the key counters of the file at path to those of the locked database,
// if it is a backup of that. The restore loses records whose keys others may know, and no new
// record must get one. A table that the file lacks gets its counter too, for when it is created again.
func (l *exclusiveLock) carryCounters(ctx context.Context, path string) error {
	if l.conn == nil {
		return nil
	}
	later := readCounters(ctx, l.conn)
	return EditDraft(ctx, path, func(ctx context.Context, _ store.Catalog, c store.Conn) error {
		earlier := readCounters(ctx, c)
		if earlier.secret != later.secret {
			return nil
		}
		for table, last := range later.byTable {
			lead := last - earlier.byTable[table]
			if lead <= 0 || lead > maxCounterLead {
				continue
			}
			if err := setCounter(ctx, c, table, last); err != nil {
				return err
			}
		}
		return nil
	})
}

func setCounter(ctx context.Context, c store.Conn, table string, last int64) error {
	return store.ExecAll(ctx, c,
		store.Statement{SQL: "DELETE FROM sqlite_sequence WHERE name = ?", Args: []driver.Value{table}},
		store.Statement{SQL: "INSERT INTO sqlite_sequence (name, seq) VALUES (?, ?)", Args: []driver.Value{table, last}})
}

// KeyCounter is endless without AUTOINCREMENT, as SQLite then goes on to unused keys at random.
func (k catalog) KeyCounter(ctx context.Context, c store.Conn, table, column string) (store.KeyCounter, error) {
	d, err := readDefinition(ctx, c, table)
	if err != nil {
		return store.KeyCounter{}, err
	}
	assigned, err := k.Counter(ctx, c, &store.Table{Name: d.name})
	if err != nil {
		return store.KeyCounter{}, err
	}
	stored, err := store.SelectInt(ctx, c, "SELECT max(t."+store.Quote(column)+") FROM "+store.Quote(table)+" t")
	endless := !slices.Contains(names(d.sql), "autoincrement")
	return store.KeyCounter{Last: max(assigned, stored), Highest: math.MaxInt64, Endless: endless}, err
}

func (k catalog) Counter(ctx context.Context, c store.Conn, t *store.Table) (int64, error) {
	if found, err := k.HasTable(ctx, c, "sqlite_sequence"); !found {
		return 0, err
	}
	return store.SelectInt(ctx, c, "SELECT seq FROM sqlite_sequence WHERE name = ?", t.Name)
}

// SetCounter can do nothing for a table without a key, whose rowids follow its highest.
func (editor) SetCounter(ctx context.Context, c store.Conn, t *store.Table, last int64) error {
	if !t.IntegerKey {
		return nil
	}
	return setCounter(ctx, c, t.Name, last)
}
