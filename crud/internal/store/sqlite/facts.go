package sqlite

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/satchel/satchel/crud/internal/store"
)

// facts is what every write and search needs to know of the schema.
type facts struct {
	version int64
	// mayRollBack is set when a constraint or a trigger can end a whole
	// transaction. Triggers can lead from any table to it, so no write is batched.
	mayRollBack bool
	// resolvingTables has, in lower case, the tables with a conflict clause.
	resolvingTables map[string]bool
	indexes         store.SearchIndexes
}

// A schemaCache keeps the facts until any process changes the schema.
type schemaCache struct {
	last atomic.Pointer[facts]
}

// current returns the facts as c sees them.
func (s *schemaCache) current(ctx context.Context, c store.Conn) (*facts, error) {
	rows, err := selectAll(ctx, c, "PRAGMA schema_version")
	if err != nil {
		return nil, err
	}
	f := &facts{version: store.Int(rows[0][0])}
	if last := s.last.Load(); last != nil && last.version == f.version {
		return last, nil
	}
	if rows, err = selectAll(ctx, c, "SELECT sql FROM sqlite_schema WHERE sql LIKE '%rollback%'"); err != nil {
		return nil, err
	}
	for _, row := range rows {
		f.mayRollBack = f.mayRollBack || slices.Contains(names(store.Text(row[0])), "rollback")
	}
	if f.resolvingTables, err = readResolvingTables(ctx, c); err != nil {
		return nil, err
	}
	f.indexes, err = readSearchIndexes(ctx, c)
	return f, err
}

// committed is current for a connection that has changed nothing. Only such
// facts are kept: the version of a change that is undone gets used again.
func (s *schemaCache) committed(ctx context.Context, c *conn) (*facts, error) {
	f, err := s.current(ctx, c)
	if err == nil {
		s.last.Store(f)
	}
	return f, err
}
