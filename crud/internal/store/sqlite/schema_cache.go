package sqlite

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/satchel/satchel/crud/internal/store"
)

// schemaInfo is what every write and search needs to know of the schema.
type schemaInfo struct {
	version int64
	// mayRollBack is set when a constraint or a trigger can end a whole
	// transaction. Triggers can lead from any table to it, so no write is batched.
	mayRollBack bool
	// resolvingTables has, in lower case, the tables with a conflict clause.
	resolvingTables map[string]bool
	indexes         store.SearchIndexes
}

// A schemaCache keeps a schemaInfo until any process changes the schema.
type schemaCache struct {
	last atomic.Pointer[schemaInfo]
}

// current returns the schema as c sees it.
func (s *schemaCache) current(ctx context.Context, c store.Conn) (*schemaInfo, error) {
	version, err := store.SelectInt(ctx, c, "PRAGMA schema_version")
	if err != nil {
		return nil, err
	}
	if last := s.last.Load(); last != nil && last.version == version {
		return last, nil
	}
	rollingBack, err := objectsWithKeyword(ctx, c, "%", "rollback")
	if err != nil {
		return nil, err
	}
	info := &schemaInfo{version: version, mayRollBack: len(rollingBack) > 0}
	if info.resolvingTables, err = objectsWithKeyword(ctx, c, "table", "conflict"); err != nil {
		return nil, err
	}
	info.indexes, err = readSearchIndexes(ctx, c)
	return info, err
}

// committed is current for a connection that has changed nothing. Only its result
// is cached: the version of a change that is undone gets used again.
func (s *schemaCache) committed(ctx context.Context, c store.Conn) (*schemaInfo, error) {
	info, err := s.current(ctx, c)
	if err == nil {
		s.last.Store(info)
	}
	return info, err
}

// objectsWithKeyword returns, in lower case, the objects whose type is LIKE a pattern and whose definition has a keyword.
func objectsWithKeyword(ctx context.Context, c store.Conn, types, keyword string) (map[string]bool, error) {
	rows, err := store.Select(ctx, c, "SELECT name, sql FROM sqlite_schema WHERE type LIKE ? AND sql LIKE ?", types, "%"+keyword+"%")
	objects := map[string]bool{}
	for _, row := range rows {
		if slices.Contains(names(store.Text(row[1])), keyword) {
			objects[strings.ToLower(store.Text(row[0]))] = true
		}
	}
	return objects, err
}
