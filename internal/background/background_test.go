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

var quiet = slog.New(slog.DiscardHandler)

func TestConcurrentWorkIsCancelledAndAwaitedAtTheStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := background.NewGroup(quiet, nil)
		finished := make([]bool, 3)
		for i := range finished {
			group.Go("linger", func(ctx context.Context) {
				<-ctx.Done()
				time.Sleep(time.Duration(i) * time.Hour)
				finished[i] = true
			})
		}
		group.Stop()
		if slices.Contains(finished, false) {
			t.Errorf("finished: %v", finished)
		}
		group.Go("come late", func(context.Context) { t.Error("work began after the stop") })
		synctest.Wait()
	})
}

func TestConcurrentTaskKeepsItsTimesThroughFailuresAndPanics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		var ranAt []time.Duration
		group, start, wake := background.NewGroup(slog.New(slog.NewTextHandler(&log, nil)), nil), time.Now(), make(chan struct{})
		group.Repeat(background.Task{Name: "boil", First: 5 * time.Second, Every: 40 * time.Second, Wake: wake, Run: func(context.Context) error {
			ranAt = append(ranAt, time.Since(start)/time.Second)
			if len(ranAt) == 1 {
				panic("dry")
			}
			return errors.New("cold")
		}})
		time.Sleep(100 * time.Second)
		wake <- struct{}{}
		time.Sleep(45 * time.Second)
		group.Stop()

		if want := []time.Duration{5, 45, 85, 100, 140}; !slices.Equal(ranAt, want) {
			t.Errorf("it ran at %d seconds, want %d", ranAt, want)
		}
		// Of five failures, those within a minute of the last report are left out.
		if got := log.String(); strings.Count(got, `"cannot boil"`) != 2 || !strings.Contains(got, "panic: dry") || !strings.Contains(got, "error=cold") {
			t.Errorf("the log is\n%s", got)
		}
	})
}

func TestALeasedTaskDoesNotRunWithoutADatabase(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		group := background.NewGroup(quiet, nil)
		defer group.Stop()
		group.Repeat(background.Chore("sweep", func(context.Context) error {
			t.Error("it ran")
			return nil
		}))
		time.Sleep(3 * time.Hour)
	})
}
