package store

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"strconv"

	"github.com/satchel/satchel/internal/upgrade"
)

// Upgrade applies the upgrades that the database lacks, in one transaction, and returns
// what it then says of itself. A read-only database is left as it is.
//
// If Satchel has used the database before, backUp is called first, and returns the
// path of a backup. Of several processes that start at once, one upgrades and the others wait.
func (s *Store) Upgrade(ctx context.Context, backUp func(context.Context) (string, error)) (Meta, error) {
	ctx = WithoutTimeLimit(ctx)
	meta, err := s.meta(ctx)
	switch {
	case err != nil || meta.isCurrent() || s.options.ReadOnly:
		return meta, err
	case meta.Format == 0:
		err = s.applyUpgrades(ctx)
	default:
		// A backup may take longer than a write would wait for its turn.
		s.options.Logger.InfoContext(ctx, "the database needs an upgrade", "format", meta.Format, "new_format", upgrade.Format)
		s.Peers().Lead(ctx, "satchel upgrade", func(ctx context.Context) { err = s.backUpAndUpgrade(ctx, backUp) })
	}
	if ctx.Err() != nil {
		return Meta{}, ctx.Err()
	}
	if err != nil {
		return Meta{}, err
	}
	return s.meta(ctx)
}

func (s *Store) backUpAndUpgrade(ctx context.Context, backUp func(context.Context) (string, error)) error {
	meta, err := s.meta(ctx)
	if err != nil || meta.isCurrent() {
		return err
	}
	var backup string
	if !meta.backedUp {
		backup, err = backUp(ctx)
		if err != nil {
			return fmt.Errorf("it was not upgraded, as the backup failed: %w; correct that (--backup-dir chooses the folder), "+
				"or make a backup of your own and say so: INSERT INTO satchel_meta VALUES ('backed up', 'yes')", err)
		}
	}
	if err := s.applyUpgrades(ctx); err != nil {
		// A start that keeps failing must not fill the disk. If the outcome of the commit is unknown, the backup stays.
		if after, readErr := s.meta(context.WithoutCancel(ctx)); readErr == nil && !after.isCurrent() {
			_ = os.Remove(backup)
		}
		return fmt.Errorf("it keeps format %d, as the upgrade failed: %w", meta.Format, err)
	}
	s.options.Logger.InfoContext(ctx, "upgraded the database", "format", upgrade.Format, "backup", backup)
	return nil
}

func (s *Store) applyUpgrades(ctx context.Context) error {
	return s.WriteSchema(Reshaping(ctx), func(ctx context.Context, tx *Tx) error {
		if err := s.Editor().Lock(ctx, tx); err != nil {
			return err
		}
		// Another process may have come first.
		meta, err := ReadMeta(ctx, s.Catalog(), tx)
		if err != nil || meta.isCurrent() {
			return err
		}
		db := upgrade.Database{
			Types:    s.Dialect().OwnTypes(),
			HasTable: func(name string) (bool, error) { return s.Catalog().HasTable(ctx, tx, name) },
			Exec:     func(script string) error { return Define(ctx, tx, script) },
		}
		if err := upgrade.Apply(db, meta.upgrades); err != nil {
			return err
		}
		if meta.Secret == "" {
			meta.Secret = rand.Text() + rand.Text()
		}
		return ExecAll(ctx, tx,
			s.SetMeta("format", strconv.Itoa(upgrade.Format)),
			s.SetMeta("upgrades", strconv.Itoa(upgrade.Count())),
			s.SetMeta("secret", meta.Secret),
			Statement{SQL: "DELETE FROM satchel_meta WHERE name = 'backed up'", Once: true})
	})
}
