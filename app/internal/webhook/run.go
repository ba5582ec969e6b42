package webhook

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/panics"
)

const (
	// retryEvery is the time after which work that could not be done is tried again.
	retryEvery = 10 * time.Second
	pruneEvery = time.Hour
)

// Run sends the webhooks until ctx ends, on one replica at a time. Each has
// goroutines of its own, so a slow receiver holds up no other.
func (s *Service) Run(ctx context.Context) {
	defer s.client.CloseIdleConnections()
	s.db.Lead(ctx, "satchel webhooks", func(ctx context.Context) {
		var pruning sync.WaitGroup
		pruning.Go(func() { panics.Restart(ctx, s.logger, "the pruning of deliveries", s.pruneRegularly) })
		panics.Restart(ctx, s.logger, "the sending of webhooks", s.supervise)
		pruning.Wait()
	})
}

func (s *Service) pruneRegularly(ctx context.Context) {
	for wait(ctx, time.Minute, nil); ctx.Err() == nil; wait(ctx, pruneEvery, nil) {
		s.logFailure(ctx, "cannot prune the deliveries of webhooks", s.prune(ctx))
	}
}

// supervise keeps a worker running for each webhook that is not paused.
func (s *Service) supervise(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	ctx, stopAll := context.WithCancel(ctx)
	defer stopAll()
	changed, stops := s.db.Watch(ctx, changeTopic), map[string]context.CancelFunc{}
	for ; ctx.Err() == nil; wait(ctx, retryEvery, changed) {
		var ids []string
		if err := s.db.Bun(ctx).NewSelect().Model((*Webhook)(nil)).Column("id").Where("NOT paused").Scan(ctx, &ids); err != nil {
			s.logFailure(ctx, "cannot list the webhooks", err)
			continue
		}
		kept := map[string]context.CancelFunc{}
		for _, id := range ids {
			if kept[id] = stops[id]; kept[id] == nil {
				var working context.Context
				working, kept[id] = context.WithCancel(ctx)
				workers.Go(func() { s.work(working, id) })
			}
			delete(stops, id)
		}
		for _, stop := range stops {
			stop()
		}
		stops = kept
	}
}

// A worker is a webhook, for as long as nothing goes wrong with it.
type worker struct {
	*Service
	hook   Webhook
	author crud.Caller
	// queued has a value when there are new deliveries.
	queued chan struct{}
}

func (s *Service) work(ctx context.Context, id string) {
	for changed := s.db.Watch(ctx, topicOf(id)); ctx.Err() == nil; wait(ctx, retryEvery, changed) {
		w := &worker{Service: s, hook: Webhook{ID: id}, queued: make(chan struct{}, 1)}
		err := panics.Catch(func() error {
			err := w.run(ctx)
			if isRefusal(err) {
				err = w.noteProblem(ctx, "It has the rights of "+w.hook.Email+": "+err.Error()+".")
			}
			return err
		})
		s.logFailure(ctx, "a webhook is held up", err)
	}
}

func (w *worker) run(ctx context.Context) error {
	if err := ignoreNoRows(w.db.Bun(ctx).NewSelect().Model(&w.hook).WherePK().Scan(ctx)); err != nil || w.hook.URL == "" || w.hook.Paused {
		return err
	}
	var err error
	if w.author, err = w.currentAuthor(ctx); err != nil {
		return err
	}
	feed, err := w.api.Feed(crud.WithCaller(ctx, w.author), crud.FeedOptions{Resources: w.hook.Resources, After: w.hook.After})
	if err != nil {
		return err
	}
	if err := w.noteProblem(ctx, ""); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return panics.Catch(func() error { return w.collect(ctx, feed) }) })
	group.Go(func() error { return panics.Catch(func() error { return w.sendAll(ctx) }) })
	if err := group.Wait(); !errors.Is(err, errSuperseded) {
		return err
	}
	return nil
}

// errSuperseded ends a worker whose webhook or author is no longer as it has them.
var errSuperseded = errors.New("the webhook has changed")

// currentAuthor fails unless the webhook's author could still add it.
func (w *worker) currentAuthor(ctx context.Context) (crud.Caller, error) {
	author, err := w.auth.CurrentCaller(crud.AsSystem(ctx), crud.Caller{UserID: w.hook.UserID, OrganizationID: w.hook.OrganizationID, KeyID: w.hook.KeyID})
	if err != nil {
		return author, err
	}
	return w.manager(crud.WithCaller(ctx, author))
}

func (w *worker) checkAuthor(ctx context.Context) error {
	author, err := w.currentAuthor(ctx)
	if err == nil && author != w.author {
		return errSuperseded
	}
	return err
}

func (w *worker) noteProblem(ctx context.Context, problem string) error {
	if w.hook.Problem == problem {
		return nil
	}
	w.hook.Problem = problem
	_, err := w.db.Bun(ctx).NewUpdate().Model(&w.hook).Column("problem").WherePK().Exec(ctx)
	return err
}

// collect turns the feed's events into deliveries.
func (w *worker) collect(ctx context.Context, feed *crud.Feed) error {
	// Passing over the changes of others is saved only now and then, but before the log forgets the old place.
	saveEvery := min(time.Minute, w.db.Limits().ChangeRetention/2)
	saved, savedAt := w.hook.After, time.Now()
	for ; ctx.Err() == nil; wait(ctx, saveEvery, feed.More()) {
		events, err := feed.Read(crud.WithCaller(ctx, w.author))
		if err != nil {
			return err
		} else if len(events) == 0 && (feed.ID() == saved || time.Since(savedAt) < saveEvery) {
			continue
		}
		if err := w.queue(ctx, events, saved, feed.ID()); err != nil {
			return err
		}
		saved, savedAt = feed.ID(), time.Now()
	}
	return ctx.Err()
}

// queue adds the deliveries of events, if it can move the webhook's place past them.
// So not even two replicas that both believe they lead can add one twice.
func (w *worker) queue(ctx context.Context, events []crud.Event, from, to string) error {
	deliveries, err := deliveriesOf(w.hook.ID, events)
	if err = cmp.Or(err, w.checkAuthor(ctx)); err != nil {
		return err
	}
	err = w.db.InTx(ctx, func(ctx context.Context) error {
		db := w.db.Bun(ctx)
		moved, err := affected(db.NewUpdate().Model(&Webhook{ID: w.hook.ID, After: to}).Column("after_event").WherePK().Where("after_event = ?", from).Exec(ctx))
		if !moved {
			return cmp.Or(err, errSuperseded)
		} else if len(deliveries) > 0 {
			_, err = db.NewInsert().Model(&deliveries).Exec(ctx)
		}
		return err
	})
	if err != nil || len(deliveries) == 0 {
		return err
	}
	select {
	case w.queued <- struct{}{}:
	default:
	}
	return nil
}

// wait returns after a time, at a signal, or when ctx ends.
func wait(ctx context.Context, longest time.Duration, signal <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-signal:
	case <-time.After(longest):
	}
}

func (s *Service) logFailure(ctx context.Context, what string, err error) {
	if err != nil && ctx.Err() == nil {
		s.logger.WarnContext(ctx, what, "error", err)
	}
}

func ignoreNoRows(err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return err
}
