package app_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/satchel/satchel/app"
)

// A schedule is an app that backs up every six minutes, by the clock of a
// [synctest.Test], which starts at midnight.
type schedule struct {
	t        *testing.T
	settings app.Settings
	log      output
}

func newSchedule(t *testing.T, keep int) *schedule {
	s, dir := &schedule{t: t}, t.TempDir()
	s.settings = app.Settings{
		DB: filepath.Join(dir, "notes.db"), Logger: slog.New(slog.NewTextHandler(&s.log, nil)),
		BackupDir: filepath.Join(dir, "backups"), BackupEvery: 6 * time.Minute, BackupKeep: keep,
	}
	return s
}

func (s *schedule) runFor(d time.Duration) {
	s.t.Helper()
	a, err := app.New(s.t.Context(), app.Config{Name: "notes"}, s.settings, notes)
	check(s.t, err)
	time.Sleep(d)
	synctest.Wait()
	check(s.t, a.Close())
}

// plant puts files in the backup folder.
func (s *schedule) plant(names ...string) {
	check(s.t, os.MkdirAll(s.settings.BackupDir, 0o700))
	for _, name := range names {
		check(s.t, os.WriteFile(filepath.Join(s.settings.BackupDir, name), nil, 0o600))
	}
}

func (s *schedule) want(names ...string) {
	s.t.Helper()
	if got := filesIn(s.settings.BackupDir); !slices.Equal(got, names) {
		s.t.Errorf("the backups are\n%q, want\n%q", got, names)
	}
}

func scheduledAt(clock string) string { return "notes_2000-01-01T" + clock + "-00.000Z_scheduled.db" }

func TestRestartsDoNotMoveTheBackupSchedule(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSchedule(t, 0)
		for range 3 {
			s.runFor(5 * time.Minute)
		}
		s.want(scheduledAt("00-00"), scheduledAt("00-06"), scheduledAt("00-12"))
	})
}

func TestRetentionRemovesOnlyOldScheduledBackups(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const manual, another = "notes_1999-12-31T23-00-00.000Z_manual.db", "shop_1999-01-01T00-00-00.000Z_scheduled.db"
		s := newSchedule(t, 2)
		s.plant(manual, another)
		s.runFor(19 * time.Minute)
		s.want(manual, scheduledAt("00-12"), scheduledAt("00-18"), another)
	})
}

func TestABackupFromTheFutureNeitherDelaysNorDisplacesANewOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSchedule(t, 1)
		s.plant("notes_2030-01-01T00-00-00.000Z_scheduled.db")
		s.runFor(time.Minute)
		s.want(scheduledAt("00-00"))
	})
}

func TestAFailedBackupIsLoggedRemovesNothingAndIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const old = "notes_1999-01-01T00-00-00.000Z_scheduled.db"
		s, obstacle := newSchedule(t, 1), scheduledAt("00-00")+"-wal"
		s.plant(old, obstacle)
		time.AfterFunc(time.Minute, func() { s.want(old, obstacle) })
		s.runFor(6 * time.Minute)
		s.want(obstacle, scheduledAt("00-05"))
		if log := s.log.String(); strings.Count(log, "the scheduled backup failed") != 1 {
			t.Errorf("the log is %s", log)
		}
	})
}

func TestThePublicFolderMayNotHoldTheBackups(t *testing.T) {
	p, public, link := notesProgram(t), t.TempDir(), filepath.Join(t.TempDir(), "link")
	check(t, os.Mkdir(filepath.Join(public, "files"), 0o700))
	check(t, os.Symlink(filepath.Join(public, "files"), link))
	for _, dir := range []string{public, filepath.Join(public, "not", "yet"), link, filepath.Join(link, "new")} {
		_, err := p.try("serve", "--addr", "127.0.0.1:0", "--public-dir", public, "--backup-dir", dir)
		wantError(t, err, "holds the backups")
	}
}

func TestOnlyOneOfTwoServersOnAFileBacksUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSchedule(t, 0)
		first, err := app.New(t.Context(), app.Config{Name: "notes"}, s.settings, notes)
		check(t, err)
		synctest.Wait()
		s.settings.BackupDir = t.TempDir()
		second, err := app.New(t.Context(), app.Config{Name: "notes"}, s.settings, notes)
		check(t, err)
		time.Sleep(10 * time.Second)
		s.want()

		check(t, first.Close())
		time.Sleep(time.Second)
		synctest.Wait()
		if made := filesIn(s.settings.BackupDir); len(made) != 1 {
			t.Errorf("once the first has stopped, the second has made %q", made)
		}
		check(t, second.Close())
	})
}
