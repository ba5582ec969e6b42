package files

import (
	"context"
	"database/sql/driver"
	"fmt"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

var anyFileField = &model.Field{Kind: model.KindFile}

// In returns the file that a column's value describes, if it describes one.
func In(stored driver.Value) (model.File, bool) {
	file, ok := values.Load(anyFileField, stored).(model.File)
	return file, ok
}

// Sweep deletes the uploads that have expired, and the files that their column no
// longer mentions. It looks on a reader, and deletes each in a transaction of its
// own: a file that has been detached can never be attached again, so no write can race with it.
func Sweep(ctx context.Context, s *store.Store) (removed int, err error) {
	var strays map[string]Holder
	err = s.Snapshot(store.WithoutTimeLimit(store.AcrossTenants(ctx)), func(ctx context.Context, c store.Conn) error {
		strays, err = findStrays(ctx, s, c)
		return err
	})
	if err != nil {
		return 0, err
	}
	for id, holder := range strays {
		gone, err := Remove(ctx, s, id, holder)
		if err != nil {
			return removed, err
		}
		if gone {
			removed++
		}
	}
	return removed, nil
}

func findStrays(ctx context.Context, s *store.Store, c store.Conn) (map[string]Holder, error) {
	if exists, err := s.Catalog().HasTable(ctx, c, "satchel_files"); err != nil || !exists {
		return nil, err
	}
	strays := map[string]Holder{}
	expired := Holder{}.where(s.SQL("SELECT id FROM satchel_files")).Write(" AND expires <= ").Bind(time.Now().Unix())
	if err := collect(ctx, c, expired, Holder{}, strays); err != nil {
		return nil, err
	}
	holders, err := c.Query(ctx, s.SQL("SELECT DISTINCT table_name, column_name FROM satchel_files WHERE table_name <> ''").Statement())
	if err != nil {
		return nil, err
	}
	tables, err := s.Catalog().Tables(ctx, c)
	if err != nil {
		return nil, err
	}
	byName := store.ByName(tables)
	for _, row := range holders.Values {
		// A column that is missing may have been renamed by hand, so its files stay.
		if t := byName.Find(store.Text(row[0])); t != nil && t.Column(store.Text(row[1])) != nil {
			holder := Holder{Table: t.Name, Column: t.Column(store.Text(row[1])).Name}
			if err := holder.findStrays(ctx, s, c, strays); err != nil {
				return nil, fmt.Errorf("the files of %s.%s: %w", holder.Table, holder.Column, err)
			}
		}
	}
	return strays, nil
}

func (h Holder) findStrays(ctx context.Context, s *store.Store, c store.Conn, strays map[string]Holder) error {
	if err := collect(ctx, c, h.where(s.SQL("SELECT id FROM satchel_files")), h, strays); err != nil {
		return err
	}
	column := "t." + store.Quote(h.Column)
	mentions := "SELECT " + column + " FROM " + s.Dialect().Table(h.Table) + " t WHERE " + column + " IS NOT NULL"
	return c.Scan(ctx, store.Statement{Once: true, SQL: mentions}, func(row []driver.Value) error {
		if file, ok := In(row[0]); ok && strays[file.ID] == h {
			delete(strays, file.ID)
		}
		return nil
	})
}

func collect(ctx context.Context, c store.Conn, ids *store.Builder, h Holder, into map[string]Holder) error {
	return c.Scan(ctx, ids.Statement(), func(row []driver.Value) error {
		into[store.Text(row[0])] = h
		return nil
	})
}
