package sqlite

import (
	"context"
	"math"
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
)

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
	stored, err := selectAll(ctx, c, "SELECT max(t."+store.Quote(column)+") FROM "+store.Quote(table)+" t")
	if err != nil {
		return store.KeyCounter{}, err
	}
	return store.KeyCounter{
		Last: max(assigned, store.Int(stored[0][0])), Highest: math.MaxInt64,
		Endless: !slices.Contains(names(d.sql), "autoincrement"),
	}, nil
}
