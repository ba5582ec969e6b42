package background

import (
	"context"

	"github.com/uptrace/bun"
)

// DeleteRows deletes the rows of a table that meet a condition, which is written as
// for bun. The table has a key of one column. It finds them on a reader and deletes
// them a batch at a time, so that other writers never wait for long.
//
// Nothing may rely on it for correctness: a query must itself leave out expired rows.
func (db *Database) DeleteRows(ctx context.Context, table, key, condition string, args ...any) error {
	const batch = 1000
	expired := func() *bun.SelectQuery { return db.Bun.NewSelect().Table(table).Column(key).Where(condition, args...) }
	for {
		var keys []string
		if err := expired().Limit(batch).Scan(ctx, &keys); err != nil || len(keys) == 0 {
			return err
		}
		// A row may have been renewed meanwhile, and one that a request holds is left for the next time.
		still := expired().Where("? IN (?)", bun.Ident(key), bun.List(keys))
		result, err := db.Bun.NewDelete().Table(table).Where("? IN (?"+db.SkipLocked+")", bun.Ident(key), still).Exec(ctx)
		if err != nil {
			return err
		}
		if deleted, err := result.RowsAffected(); err != nil || deleted == 0 {
			return err
		}
	}
}
