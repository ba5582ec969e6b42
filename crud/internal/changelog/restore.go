package changelog

import (
	"context"
	"database/sql/driver"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
)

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
