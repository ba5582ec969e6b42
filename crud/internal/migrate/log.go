package migrate

import (
	"context"
	"encoding/json"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/schema"
)

// Log records a change, in the transaction that makes it.
func Log(ctx context.Context, backend store.Backend, tx store.Conn, change schema.Change) error {
	steps, err := json.Marshal(change.Steps)
	if err != nil {
		return err
	}
	insert := store.NewBuilder(backend.Dialect()).Write("INSERT INTO satchel_schema_changes (at, source, email, backup, steps) VALUES (").
		Bind(time.Now().UnixMicro(), change.Source, change.Email, change.Backup, string(steps)).Write(")")
	return store.ExecAll(ctx, tx, insert.Statement())
}

// History returns the changes that have been recorded, newest first.
func History(ctx context.Context, backend store.Backend, c store.Conn) ([]schema.Change, error) {
	if exists, err := backend.Catalog().HasTable(ctx, c, "satchel_schema_changes"); !exists {
		return []schema.Change{}, err
	}
	rows, err := store.Select(ctx, c, "SELECT id, at, source, email, backup, steps FROM satchel_schema_changes ORDER BY id DESC")
	changes := make([]schema.Change, len(rows))
	for i, row := range rows {
		changes[i] = schema.Change{
			ID: store.Int(row[0]), At: time.UnixMicro(store.Int(row[1])).UTC(),
			Source: store.Text(row[2]), Email: store.Text(row[3]), Backup: store.Text(row[4]),
		}
		if err := json.Unmarshal([]byte(store.Text(row[5])), &changes[i].Steps); err != nil {
			return nil, err
		}
	}
	return changes, err
}
