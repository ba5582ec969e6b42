package background_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/satchel/satchel/internal/background"
)

// supervise runs work on a false clock for an hour, stops it, and returns the log.
func supervise(t *testing.T, work func(context.Context) error) string {
	var log strings.Builder
	synctest.Test(t, func(*testing.T) {
		group := background.NewGroup(slog.New(slog.NewTextHandler(&log, nil)), nil)
		group.Supervise("main.watch", work)
		time.Sleep(time.Hour)
		group.Stop()
	})
	return log.String()
}

func TestSupervisedWorkRunsAgainAfterGrowingPausesUntilItSucceeds(t *testing.T) {
	var ended time.Time
	var pauses []int
	log := supervise(t, func(context.Context) error {
		if !ended.IsZero() {
			pauses = append(pauses, int(time.Since(ended).Seconds()))
		}
		defer func() { ended = time.Now() }()
		switch len(pauses) {
		case 1:
			panic("out of toner")
		case 8:
			time.Sleep(2 * time.Minute)
		case 10:
			return nil
		}
		return errors.New("out of paper")
	})
	if want := []int{1, 2, 4, 8, 16, 32, 60, 60, 1, 2}; !slices.Equal(pauses, want) {
		t.Errorf("the pauses are %v, want %v", pauses, want)
	}
	if strings.Count(log, `func=main.watch error="out of paper"`) != 9 || !strings.Contains(log, "panic: out of toner") {
		t.Errorf("the log is %s", log)
	}
}

func TestTheStopOfSupervisedWorkIsLoggedOnlyIfItGoesWrong(t *testing.T) {
	for want, atStop := range map[string]func() error{
		"":                         func() error { return context.Canceled },
		`error="the tray is stuck`: func() error { return errors.New("the tray is stuck") },
		"the stop is waiting": func() error {
			time.Sleep(time.Minute)
			return nil
		},
	} {
		log := supervise(t, func(ctx context.Context) error {
			<-ctx.Done()
			return atStop()
		})
		if !strings.Contains(log, want) || (want == "") != (log == "") {
			t.Errorf("the log is %q, want %q", log, want)
		}
	}
}
