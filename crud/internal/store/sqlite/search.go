package sqlite

import (
	"cmp"
	"context"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/store/sqlite/ftsindex"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/fts"
)

const (
	// drainBudget bounds the indexing that one commit or search takes on, for
	// another program may have queued a million rows.
	drainBudget = time.Second
	// The rows that are in memory at once are at most drainChunk, and end with the one that passes drainBytes.
	drainChunk = 256
	drainBytes = 128 << 10
)

type search struct {
	schema *schemaCache
	// writer is nil in a read-only database.
	writer *writer
}

func indexSQL(index *store.SearchIndex) ftsindex.Index {
	return ftsindex.Index{
		Name:  fmt.Sprintf("satchel_search_%d", index.ID),
		Table: index.Table, Key: index.Key, IntegerKey: index.IntegerKey, Columns: index.Columns,
	}
}

func (s search) Indexes(ctx context.Context, c store.Conn) (store.SearchIndexes, error) {
	read := s.schema.current
	if _, isReader := c.(*conn); isReader {
		read = s.schema.committed
	}
	info, err := read(ctx, c)
	if err != nil {
		return nil, err
	}
	return info.indexes, nil
}

func readSearchIndexes(ctx context.Context, c store.Conn) (store.SearchIndexes, error) {
	if found, err := (catalog{}).HasTable(ctx, c, "satchel_searches"); err != nil || !found {
		return nil, err
	}
	rows, err := store.Select(ctx, c, "SELECT id, spec, analysis FROM satchel_searches")
	if err != nil {
		return nil, err
	}
	definitions, err := readDefinitions(ctx, c, "trigger")
	if err != nil {
		return nil, err
	}
	triggers := map[string]bool{}
	for _, sql := range definitions {
		triggers[sql] = true
	}
	var indexes store.SearchIndexes
	for _, row := range rows {
		index := &store.SearchIndex{ID: store.Int(row[0])}
		if err := json.Unmarshal([]byte(store.Text(row[1])), &index.SearchSpec); err != nil {
			return nil, fmt.Errorf("search index %d: %w", index.ID, err)
		}
		index.Analyzer, err = store.AnalyzerFor(index.Language)
		index.Stale = !intact(indexSQL(index), triggers) || err != nil || store.Int(row[2]) != fts.Version
		indexes = append(indexes, index)
	}
	return indexes, nil
}

// intact reports whether an index's triggers are as they were made. Tools that
// rebuild a table lose them, and renaming a column rewrites them.
func intact(x ftsindex.Index, triggers map[string]bool) bool {
	return !slices.ContainsFunc(x.Triggers(), func(sql string) bool { return !triggers[sql] })
}

func (search) Build(ctx context.Context, c store.Conn, spec store.SearchSpec) error {
	analyzer, err := store.AnalyzerFor(spec.Language)
	if err != nil {
		return err
	}
	encoded, _ := json.Marshal(spec) // it holds only strings and a bool
	err = store.Define(ctx, c, `CREATE TABLE IF NOT EXISTS satchel_searches (
  id INTEGER PRIMARY KEY,
  table_name TEXT NOT NULL UNIQUE COLLATE NOCASE,
  spec TEXT NOT NULL,
  analysis INTEGER NOT NULL
)`)
	if err != nil {
		return err
	}
	id, err := store.SelectInt(ctx, c, `INSERT INTO satchel_searches (table_name, spec, analysis) VALUES (?, ?, ?)
		ON CONFLICT (table_name) DO UPDATE SET spec = excluded.spec, analysis = excluded.analysis RETURNING id`,
		spec.Table, string(encoded), int64(fts.Version))
	if err != nil {
		return err
	}
	index := &store.SearchIndex{SearchSpec: spec, ID: id, Analyzer: analyzer}
	x := indexSQL(index)
	definitions := slices.Concat(x.Drop(), x.Create(), x.DeferMerges(), x.Triggers(), []string{x.QueueAll()})
	if err := store.Define(ctx, c, definitions...); err != nil {
		return blameSchema(err)
	}
	if _, err := drain(ctx, c, index, 0, func(time.Duration) bool { return false }); err != nil {
		return blameSchema(err)
	}
	return store.Define(ctx, c, x.Optimize())
}

func (s search) Drop(ctx context.Context, c store.Conn, table string) error {
	indexes, err := s.Indexes(ctx, c)
	index := indexes.Of(table)
	if index == nil {
		return err
	}
	if _, err := store.Select(ctx, c, "DELETE FROM satchel_searches WHERE id = ?", index.ID); err != nil {
		return err
	}
	return store.Define(ctx, c, indexSQL(index).Drop()...)
}

func (search) Behind(ctx context.Context, c store.Conn, index *store.SearchIndex) (bool, error) {
	last, err := lastQueued(ctx, c, index)
	return last > 0, err
}

// lastQueued returns 0 if the queue is empty.
func lastQueued(ctx context.Context, c store.Conn, index *store.SearchIndex) (int64, error) {
	return store.SelectInt(ctx, c, indexSQL(index).LastQueued())
}

func (s search) CatchUp(ctx context.Context, c store.Conn, index *store.SearchIndex) error {
	_, err := drain(ctx, c, index, 0, s.writer.hasIndexedEnough(s.writer.backlog.end(index.ID) > 0))
	return err
}

// endOfChunk returns the last place of the first chunk after a place in the queue, which
// is nil if there is none, and whether more may follow.
func endOfChunk(ctx context.Context, c store.Conn, x ftsindex.Index, after int64) (last driver.Value, more bool, err error) {
	var entries, bytes int64
	var lastKey []byte
	err = c.Scan(ctx, store.Statement{SQL: x.QueuedSizes(), Args: []driver.Value{after}}, func(entry []driver.Value) error {
		// An update queues its row twice, and that is to be indexed once.
		if key := values.AppendBinary(nil, entry[2:]); !slices.Equal(key, lastKey) {
			if entries == drainChunk || bytes > drainBytes {
				return errChunkFull
			}
			lastKey = key
			entries++
			bytes += store.Int(entry[1])
		}
		last = entry[0]
		return nil
	})
	if errors.Is(err, errChunkFull) {
		return last, true, nil
	}
	return last, false, err
}

var errChunkFull = errors.New("the chunk is full")

// drained is what [drain] has done: whether it has indexed any rows, and whether it has left any.
type drained struct{ some, left bool }

// drain indexes the rows that are queued after a place, until none is left, or it has spent enough time.
func drain(ctx context.Context, c store.Conn, index *store.SearchIndex, after int64, enough func(time.Duration) bool) (drained, error) {
	x := indexSQL(index)
	d := drained{left: true}
	for start := time.Now(); d.left && !enough(time.Since(start)); {
		last, more, err := endOfChunk(ctx, c, x, after)
		d.left = more
		if err != nil || last == nil {
			return d, err
		}
		rows, err := store.Select(ctx, c, x.ReadChunk(), after, last)
		if err != nil {
			return d, err
		}
		if err := reindex(ctx, c, x, index.Analyzer, rows); err != nil {
			return d, err
		}
		if _, err := c.Exec(ctx, store.Statement{SQL: x.ForgetChunk(), Args: []driver.Value{after, last}}); err != nil {
			return d, err
		}
		d.some = true
	}
	return d, nil
}

// reindex makes the index agree with the rows of [ftsindex.Index.ReadChunk].
func reindex(ctx context.Context, c store.Conn, x ftsindex.Index, analyzer *fts.Analyzer, rows [][]driver.Value) error {
	number, put := x.Number(), x.Put()
	for _, row := range rows {
		document, exists := row[0], store.Int(row[1]) != 0
		key, texts := row[2:2+len(x.Key)], row[2+len(x.Key):]
		if !exists {
			if err := remove(ctx, c, x, document); err != nil {
				return err
			}
			continue
		}
		if document == nil {
			result, err := c.Exec(ctx, store.Statement{SQL: number, Args: key})
			if err != nil {
				return err
			}
			if document, err = result.LastInsertId(); err != nil {
				return err
			}
		}
		args := []driver.Value{document}
		for _, text := range texts {
			args = append(args, analyzer.Document(store.Text(text)))
		}
		if _, err := c.Exec(ctx, store.Statement{SQL: put, Args: args}); err != nil {
			return err
		}
	}
	return nil
}

func remove(ctx context.Context, c store.Conn, x ftsindex.Index, document driver.Value) error {
	if document == nil {
		return nil // the row came and went without being indexed
	}
	for _, sql := range x.Remove() {
		if _, err := c.Exec(ctx, store.Statement{SQL: sql, Args: []driver.Value{document}}); err != nil {
			return err
		}
	}
	return nil
}

func (search) From(b *store.Builder, alias string, m store.Match) (score, tiebreak string) {
	x, columns := indexSQL(m.Index), model.Columns(m.Fields)
	var weights []float64
	if m.Ranked {
		weights = make([]float64, len(x.Columns))
		for _, f := range m.Fields {
			weights[slices.Index(x.Columns, f.Column)] = cmp.Or(f.Weight, 1)
		}
	}
	before, after := x.Hits(alias, weights)
	// SQLite would compile the statement anew for each value of a bare ?.
	b.Write(before).Bind(x.Match(m.Query, columns)).Write(" || ''")
	if m.Ranked {
		b.Write(" ORDER BY score, document DESC LIMIT 0 + ").Bind(cmp.Or(m.Best, -1))
	}
	b.Write(after)
	return ftsindex.Score, ftsindex.Tiebreak
}
