package postgres

import (
	"context"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/satchel/satchel/crud/internal/store"
)

// Callers choose the shapes of queries, so a connection starts afresh at these bounds.
const (
	maxStatements     = 256
	maxStatementBytes = 512 << 10
)

// A statementCache holds one connection's prepared statements.
type statementCache struct {
	pg    *pgconn.PgConn
	bySQL map[string]*pgconn.StatementDescription
	bytes int
	// made counts the statements, which are named by number.
	made int
	// version is the schema's when they were prepared, and stale is set once they cannot be trusted.
	version *string
	stale   bool
}

func (c *conn) cache() *statementCache {
	cache, ok := c.pg.CustomData()["statements"].(*statementCache)
	if !ok {
		cache = &statementCache{pg: c.pg, bySQL: map[string]*pgconn.StatementDescription{}}
		c.pg.CustomData()["statements"] = cache
	}
	return cache
}

// statements returns the connection's cache, emptied if it is full or out of date.
func (c *conn) statements(ctx context.Context) *statementCache {
	cache, version := c.cache(), c.backend.version.Load()
	if cache.stale || cache.version != version || len(cache.bySQL) >= maxStatements || cache.bytes >= maxStatementBytes {
		if _, err := c.pg.Exec(ctx, "DEALLOCATE ALL").ReadAll(); err == nil { // if not, what follows fails too
			clear(cache.bySQL)
			cache.bytes, cache.version, cache.stale = 0, version, false
		}
	}
	return cache
}

// queue adds a statement to a batch.
func (cache *statementCache) queue(ctx context.Context, batch *pgconn.Batch, s store.Statement) (err error) {
	prepared := cache.bySQL[s.SQL]
	if prepared == nil {
		if prepared, err = cache.prepare(ctx, s); err != nil {
			return err
		}
		cache.bySQL[s.SQL] = prepared
		cache.bytes += len(s.SQL)
	}
	values, formats := encodeArgs(s.Args)
	batch.ExecPrepared(prepared.Name, values, formats, resultFormats(prepared.Fields))
	return nil
}

// prepare lets the server infer the types of the values, but for the small
// integers: a number too large for its column must match nothing, and not fail.
func (cache *statementCache) prepare(ctx context.Context, s store.Statement) (*pgconn.StatementDescription, error) {
	inferred, err := cache.pg.Prepare(ctx, "", s.SQL, nil)
	if err != nil {
		return nil, err
	}
	types := slices.Clone(inferred.ParamOIDs)
	for i, oid := range types {
		if !s.Foreign && (oid == pgtype.Int2OID || oid == pgtype.Int4OID) {
			types[i] = pgtype.Int8OID
		}
	}
	cache.made++
	return cache.pg.Prepare(ctx, "satchel_"+strconv.Itoa(cache.made), s.SQL, types)
}
