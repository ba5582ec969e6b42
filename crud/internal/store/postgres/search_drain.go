package postgres

import (
	"context"
	"database/sql/driver"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

const (
	// drainBudget bounds the indexing that one search takes on, for another
	// program may have changed a million rows.
	drainBudget = time.Second
	// The rows that are in memory at once are at most drainChunk, and end with the one that passes drainBytes.
	drainChunk = 256
	drainBytes = 4 << 20
)

// updateIndexes indexes the rows that the transaction has changed.
func (t *transaction) updateIndexes(ctx context.Context) error {
	rows, err := store.Select(ctx, t.conn, "SELECT current_setting($1, true), txid_current_if_assigned()", "satchel.pending")
	if err != nil {
		return err
	}
	for id := range strings.FieldsSeq(store.Text(rows[0][0])) {
		index, err := search{t.backend}.numbered(ctx, t.conn, id, t.defining)
		if err != nil {
			return err
		}
		if index == nil {
			continue
		}
		if err := (documents{index}).drain(ctx, t.conn, store.Int(rows[0][1]), math.MaxInt64); err != nil {
			return err
		}
	}
	return nil
}

// A knownIndex is an index that was fit for use in one version of the schema.
type knownIndex struct {
	*store.SearchIndex
	version *string
}

// numbered returns the index with an ID, or nil if that is gone or stale.
func (s search) numbered(ctx context.Context, c store.Conn, id string, afresh bool) (*store.SearchIndex, error) {
	version := s.backend.version.Load()
	if known, ok := s.backend.searches.Load(id); ok && !afresh && known.(knownIndex).version == version {
		return known.(knownIndex).SearchIndex, nil
	}
	indexes, err := s.Indexes(ctx, c)
	for _, index := range indexes {
		if strconv.FormatInt(index.ID, 10) == id && !index.Stale {
			s.backend.searches.Store(id, knownIndex{index, version})
			return index, nil
		}
	}
	return nil, err
}

func (search) Behind(ctx context.Context, c store.Conn, index *store.SearchIndex) (bool, error) {
	rows, err := store.Select(ctx, c, "SELECT FROM "+documents{index}.name()+" WHERE pending >= $1 ORDER BY pending LIMIT 1", int64(0))
	return len(rows) > 0, err
}

// CatchUp takes over pending documents, but for those that a writer has locked.
// Once it holds them, a later change to their rows leaves them pending again.
func (search) CatchUp(ctx context.Context, c store.Conn, index *store.SearchIndex) error {
	ctx, x := store.AcrossTenants(ctx), documents{index}
	for start := time.Now(); time.Since(start) < drainBudget; {
		taken, err := store.Select(ctx, c, "UPDATE "+x.name()+" SET pending = txid_current() WHERE ("+x.keys("")+") IN (SELECT "+x.keys("")+
			" FROM "+x.name()+" WHERE pending >= 0 ORDER BY pending LIMIT $1 FOR UPDATE SKIP LOCKED) RETURNING pending", int64(drainChunk))
		if len(taken) == 0 {
			return err
		}
		if err := x.drain(ctx, c, store.Int(taken[0][0]), drainBudget); err != nil {
			return err
		}
	}
	return nil
}

// drain analyses the documents that are pending for a transaction.
func (x documents) drain(ctx context.Context, c store.Conn, transaction int64, budget time.Duration) error {
	// A document outlives its row when the table is truncated.
	names, sizes := make([]string, len(x.Columns)), make([]string, len(x.Columns))
	for i, column := range x.Columns {
		names[i] = "c" + strconv.Itoa(i)
		sizes[i] = "coalesce(octet_length(CAST(t." + store.Quote(column) + " AS text)), 0)"
	}
	texts := strings.Join(names, ", ")
	read := "SELECT place, found, " + texts + " FROM (SELECT d.ctid, count(*) OVER (), sum(" + strings.Join(sizes, " + ") +
		") OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), " + store.QuoteAll("t.", x.Columns) +
		" FROM (SELECT ctid, * FROM " + x.name() + " WHERE pending = $1 LIMIT $2) d " +
		"LEFT JOIN LATERAL (SELECT * FROM " + x.table() + " t WHERE " + x.describes("t") + " LIMIT 1) t ON true" +
		") chunk (place, found, earlier_bytes, " + texts + ") WHERE coalesce(earlier_bytes, 0) <= " + strconv.Itoa(drainBytes)
	for start := time.Now(); time.Since(start) < budget; {
		rows, err := store.Select(ctx, c, read, transaction, int64(drainChunk))
		if len(rows) == 0 {
			return err
		}
		places, vectors := make([]string, len(rows)), make([]string, len(rows))
		for i, row := range rows {
			places[i], vectors[i] = store.Text(row[0]), x.vector(row[2:])
		}
		_, err = store.Select(ctx, c, "UPDATE "+x.name()+" SET pending = NULL, "+
			"document = CAST((CAST($2 AS text[]))[array_position(CAST($1 AS tid[]), ctid)] AS tsvector) "+
			"WHERE ctid = ANY (CAST($1 AS tid[]))", array(places), array(vectors))
		if found := store.Int(rows[0][1]); err != nil || (found < drainChunk && found == int64(len(rows))) {
			return err
		}
	}
	return nil
}

func (x documents) vector(row []driver.Value) string {
	texts := make([]string, len(row))
	for i, v := range row {
		texts[i] = store.Text(v)
	}
	return x.Analyzer.TSVector(texts...)
}

// array writes texts that hold no double quotes or backslashes as an array.
func array(texts []string) string { return `{"` + strings.Join(texts, `","`) + `"}` }
