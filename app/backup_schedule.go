package app

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
)

// scheduledBackup is the reason in the names of the backups that the schedule makes.
const scheduledBackup = "scheduled"

// backupRecheck is the longest that the schedule sleeps, also after a failure. A
// timer stands still while the machine is suspended, and files come and go.
const backupRecheck = 5 * time.Minute

// runBackups makes backups as they fall due, until ctx ends.
func (a *App) runBackups(ctx context.Context) {
	for wait := time.Duration(0); background.Sleep(ctx, wait); {
		untilDue, err := a.backUpIfDue(ctx)
		wait = min(untilDue, backupRecheck)
		if err != nil && ctx.Err() == nil {
			a.Logger.ErrorContext(ctx, "the scheduled backup failed", "error", err, "retry_in", wait)
		}
	}
}

// backUpIfDue returns how long there is nothing more to do. The files are the
// schedule's only memory, so a restart neither delays a backup nor adds one.
func (a *App) backUpIfDue(ctx context.Context) (wait time.Duration, err error) {
	every := a.settings.BackupEvery
	files, err := a.DB.Backups()
	if err != nil {
		return every, err
	}
	files = slices.DeleteFunc(files, func(f crud.BackupFile) bool { return f.Reason != scheduledBackup })
	for _, file := range files {
		// A file from the future, made by a wrong clock, must not hold up the rest.
		if age := time.Since(file.Time); 0 <= age && age < every {
			return every - age, nil
		}
	}
	path, err := a.DB.AutoBackup(ctx, scheduledBackup)
	if err != nil {
		return every, err
	}
	a.Logger.InfoContext(ctx, "backed up", "path", path)
	a.pruneBackups(ctx, files)
	return every, nil
}

// pruneBackups is given the scheduled backups before the one just made, newest first.
func (a *App) pruneBackups(ctx context.Context, earlier []crud.BackupFile) {
	keep := a.settings.BackupKeep
	if keep == 0 || len(earlier) < keep {
		return
	}
	for _, file := range earlier[keep-1:] {
		if err := os.Remove(file.Path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			a.Logger.WarnContext(ctx, "cannot remove an old backup", "error", err)
		}
	}
}
