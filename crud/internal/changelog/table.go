package changelog

import (
	"context"
	"database/sql/driver"
	"errors"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

// table holds the entries. Their ids are in the order of writing. Their places,
// seq and mark, are 0 until the order of committing is known.
const table = "satchel_changes"

const lastSeq = "(SELECT coalesce(max(seq), 0) FROM satchel_changes)"

// The bounds on one read of entries, and on one write that numbers or prunes them.
const (
	readEntries  = 500
	readBytes    = 1 << 20
	writeEntries = 5000
)

func insert(ctx context.Context, s *store.Store, tx *store.Tx, kind Kind, topic string, bodies [][]byte) error {
	b := s.SQL("INSERT INTO satchel_changes (at, kind, topic, body, seq, mark) SELECT ").
		Bind(time.Now().UnixMicro(), string(kind), topic).Write(", column2, ")
	if s.Peers().CommitInOrder() {
		b.Write(lastSeq, " + column1, ").Bind(rand.Int64())
	} else {
		b.Write("0, 0")
	}
	b.Write(" FROM (VALUES ")
	for i, body := range bodies {
		b.Separate(i, ", ").Write("(", strconv.Itoa(i+1), ", ").Bind(string(body)).Write(")")
	}
	return store.ExecAll(ctx, tx, b.Write(") added").Statement())
}

// assignPlaces gives committed entries the next places, and reports whether more may be waiting.
//
// One process at a time does it, so places become visible in order and without gaps.
// Of two writes to one record, the later has waited for the other's commit, and so
// has the higher id and is never seen alone.
func assignPlaces(ctx context.Context, s *store.Store) (more bool, err error) {
	lowest, err := s.Query(ctx, store.Statement{SQL: "SELECT coalesce(min(seq), 1) FROM satchel_changes"})
	if err != nil || store.Int(lowest.Values[0][0]) > 0 {
		return false, err
	}
	err = s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := lock(ctx, s, tx); err != nil {
			return err
		}
		update := s.SQL("UPDATE satchel_changes SET seq = ", lastSeq, " + waiting.n, mark = ").Bind(rand.Int64()).
			Write(" FROM (SELECT id, row_number() OVER (ORDER BY id) AS n").
			Write(" FROM (SELECT id FROM satchel_changes WHERE seq = 0 ORDER BY id LIMIT ").Bind(int64(writeEntries)).
			Write(") oldest) waiting WHERE satchel_changes.id = waiting.id")
		result, err := tx.Exec(ctx, update.Statement())
		if err != nil {
			return err
		}
		n, err := result.RowsAffected()
		more = n == writeEntries
		if err != nil || n == 0 {
			return err
		}
		return s.Signal(ctx, wakeTopic)
	})
	return more, err
}

// lock makes other processes that number or prune the log wait for the transaction.
func lock(ctx context.Context, s *store.Store, tx *store.Tx) error {
	return store.ExecAll(ctx, tx, s.SetMeta("changes", ""))
}

// readHead returns the place of the latest entry.
func readHead(ctx context.Context, s *store.Store) (Place, error) {
	return readPlace(ctx, s, s.SQL("SELECT seq, mark FROM satchel_changes WHERE seq = ", lastSeq))
}

// readPlace returns the zero place if a query finds no entry.
func readPlace(ctx context.Context, s *store.Store, b *store.Builder) (Place, error) {
	rows, err := s.Query(ctx, b.Write(" AND seq > 0").Statement())
	if len(rows.Values) == 0 {
		return Place{}, err
	}
	return Place{Seq: store.Int(rows.Values[0][0]), Mark: store.Int(rows.Values[0][1])}, nil
}

var errEnough = errors.New("enough has been read")

// readAfter returns some of the entries that follow a place. The entry at that
// place is read with them, as the proof that they do follow it.
func readAfter(ctx context.Context, s *store.Store, from Place) (entries []*Entry, err error) {
	statement := s.SQL("SELECT seq, mark, at, kind, topic, CASE WHEN seq = ").Bind(from.Seq).
		Write(" THEN '' ELSE body END FROM satchel_changes WHERE seq >= ").Bind(max(from.Seq, 1)).
		Write(" ORDER BY seq LIMIT ").Bind(int64(readEntries)).Statement()
	joined := from == Place{}
	size := 0
	err = s.Read(ctx, func(ctx context.Context, c store.Conn) error {
		return c.Scan(ctx, statement, func(row []driver.Value) error {
			e := &Entry{
				Place: Place{Seq: store.Int(row[0]), Mark: store.Int(row[1])}, At: time.UnixMicro(store.Int(row[2])).UTC(),
				Kind: Kind(store.Text(row[3])), Topic: store.Text(row[4]), Body: store.Text(row[5]),
			}
			switch {
			case e.Place == from:
				joined = true
				return nil
			case !joined || e.Seq != from.Seq+int64(len(entries))+1:
				return ErrGone
			}
			entries = append(entries, e)
			size += len(e.Body)
			if size > readBytes {
				return errEnough
			}
			return nil
		})
	})
	switch {
	case err != nil && !errors.Is(err, errEnough):
		return nil, err
	case !joined:
		return nil, ErrGone
	}
	return entries, nil
}

// pruneSome removes some of the entries from before a time, and reports whether more
// may be left. The latest of them stays: it is the place of those who have missed
// nothing that is gone, and the count goes on from it.
func pruneSome(ctx context.Context, s *store.Store, before time.Time) (more bool, err error) {
	query := s.SQL("SELECT min(seq), max(seq) FROM (SELECT seq, at FROM satchel_changes WHERE seq > 0 ORDER BY seq LIMIT ").
		Bind(int64(writeEntries)).Write(") oldest WHERE at < ").Bind(before.UnixMicro())
	rows, err := s.Query(ctx, query.Statement())
	if err != nil {
		return false, err
	}
	first, last := store.Int(rows.Values[0][0]), store.Int(rows.Values[0][1])
	if first == last {
		return false, nil
	}
	err = s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if err := lock(ctx, s, tx); err != nil {
			return err
		}
		return store.ExecAll(ctx, tx, s.SQL("DELETE FROM satchel_changes WHERE seq > 0 AND seq < ").Bind(last).Statement())
	})
	return err == nil, err
}

// MarkRestored ends the log of a SQLite file that nobody has open with an entry of
// [KindRestored], unless one waits there already. Readers whose places are kept in the
// database go back with it, and could not otherwise tell that they have been further.
//
// The entry gets its place, and so a new random mark, each time a copy of the file is served.
func MarkRestored(ctx context.Context, catalog store.Catalog, c store.Conn) error {
	exists, err := catalog.HasTable(ctx, c, table)
	if err != nil || !exists {
		return err
	}
	return store.ExecAll(ctx, c, store.Statement{
		SQL: `INSERT INTO satchel_changes (seq, mark, at, kind, topic, body) SELECT 0, 0, ?, ?, '', ''
			WHERE NOT EXISTS (SELECT 1 FROM satchel_changes WHERE seq = 0 AND kind = ?)`,
		Args: []driver.Value{time.Now().UnixMicro(), string(KindRestored), string(KindRestored)},
	})
}

// MarkRenamed writes the statement that adds an entry of [KindRenamed], if the log
// has entries under a table's old name. Readers who are behind would pass over those.
func MarkRenamed(b *store.Builder, old, name string) *store.Builder {
	return b.Write("INSERT INTO satchel_changes (seq, mark, at, kind, topic, body) SELECT 0, 0, ").
		Bind(time.Now().UnixMicro(), string(KindRenamed), name, old).
		Write(" WHERE EXISTS (SELECT 1 FROM satchel_changes WHERE lower(topic) = lower(").Bind(old).Write("))")
}
