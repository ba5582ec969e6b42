package sqlite

import (
	"context"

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
	rows, err := selectAll(ctx, c, `SELECT m.value, s.name, s.seq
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

// carryCounters makes the file at path go on from the keys that the seized database
// has assigned, if it is an earlier state of that. Others may know those keys as
// records that the restore loses. A table that the file lacks gets its counter too,
// for when it is created again.
func (s *seizure) carryCounters(ctx context.Context, path string) error {
	if s.conn == nil {
		return nil
	}
	later := readCounters(ctx, s.conn)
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
	if _, err := selectAll(ctx, c, "DELETE FROM sqlite_sequence WHERE name = ?", table); err != nil {
		return err
	}
	_, err := selectAll(ctx, c, "INSERT INTO sqlite_sequence (name, seq) VALUES (?, ?)", table, last)
	return err
}
