package app

import (
	"context"
	"errors"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/internal/webhook"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
)

// startBackground starts the work that goes on until the app is closed. A read-only app has no webhooks.
func (a *App) startBackground(ctx context.Context, hooks *webhook.Service) error {
	if a.settings.BackupEvery < 0 || a.settings.BackupKeep < 0 {
		return errors.New("--backup-every and --backup-keep cannot be negative")
	}
	work := background.NewGroup(a.Logger, bridge.Background(a.DB))
	a.onClose(work.Stop)

	work.Go("follow the schema", func(ctx context.Context) {
		changed := a.DB.WatchGeneration(ctx)
		for background.Wait(ctx, watchEvery, changed) {
			a.catchUp()
		}
	})
	work.Repeat(background.Chore("sweep files", a.sweepFiles))
	if hooks != nil {
		work.Go("collect the deliveries of webhooks", hooks.Run)
		work.Repeat(background.Chore("delete old deliveries of webhooks", hooks.Prune))
	}
	if a.settings.BackupEvery > 0 {
		// A lock, and no lease, chooses the replica: a read-only database is backed up too.
		work.Go("make backups", func(ctx context.Context) { a.DB.Lead(ctx, "satchel backups", a.runBackups) })
	}
	a.onClose(queue.Of(a.Jobs).Stop)
	if err := queue.Of(a.Jobs).Start(ctx); err != nil {
		return err
	}
	return a.startMail(ctx)
}

func (a *App) sweepFiles(ctx context.Context) error {
	removed, err := a.DB.SweepFiles(ctx)
	if removed > 0 {
		a.Logger.InfoContext(ctx, "deleted files that no record has", "count", removed)
	}
	return err
}
