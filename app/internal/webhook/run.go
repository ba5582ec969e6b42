package webhook

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"sync"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/panics"
)

// retryEvery is the time after which work that could not be done is tried again.
const retryEvery = 10 * time.Second

// Run turns changes into deliveries until ctx ends, on one replica at a time. The queue sends them.
func (s *Service) Run(ctx context.Context) {
	defer s.client.CloseIdleConnections()
	s.db.Lead(ctx, "satchel webhooks", s.supervise)
}

// supervise keeps a worker running for each webhook that is not paused.
func (s *Service) supervise(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stopAll := context.WithCancel(ctx)
	defer stopAll()

	stops := map[string]context.CancelFunc{}
	changed := s.db.Watch(ctx, changeTopic)
	for alive := true; alive; alive = background.Wait(ctx, retryEvery, changed) {
		var active []string
		if err := s.db.Bun(ctx).NewSelect().Model((*Webhook)(nil)).Column("id").Where("NOT paused").Scan(ctx, &active); err != nil {
			s.logFailure(ctx, "cannot list the webhooks", err)
			continue
		}
		kept := map[string]context.CancelFunc{}
		for _, id := range active {
			stop, isRunning := stops[id]
			if !isRunning {
				var working context.Context
				working, stop = context.WithCancel(ctx)
				running.Go(func() { s.work(working, id) })
			}
			kept[id] = stop
			delete(stops, id)
		}
		for _, stop := range stops {
			stop()
		}
		stops = kept
	}
}

// A worker follows the feed of one webhook until that changes or fails. A new worker then reads it afresh.
type worker struct {
	*Service
	hook   Webhook
	author crud.Caller
}

func (s *Service) work(ctx context.Context, id string) {
	changed := s.db.Watch(ctx, topicOf(id))
	for alive := true; alive; alive = background.Wait(ctx, retryEvery, changed) {
		w := &worker{Service: s, hook: Webhook{ID: id}}
		err := panics.Catch(func() error {
			err := w.run(ctx, changed)
			if isClientError(err) {
				err = w.noteProblem(ctx, "It has the rights of "+w.hook.Email+": "+err.Error()+".")
			}
			return err
		})
		s.logFailure(ctx, "a webhook is held up", err)
	}
}

func (w *worker) run(ctx context.Context, changed <-chan struct{}) error {
	err := w.db.Bun(ctx).NewSelect().Model(&w.hook).WherePK().Scan(ctx)
	if err != nil || w.hook.Paused {
		return ignoreNoRows(err)
	}
	if w.author, err = w.currentAuthor(ctx, w.hook); err != nil {
		return err
	}
	feed, err := w.api.Feed(crud.WithCaller(ctx, w.author), crud.FeedOptions{Resources: w.hook.Resources, After: w.hook.After})
	if err != nil {
		return err
	}
	if err := w.noteProblem(ctx, ""); err != nil {
		return err
	}
	if err := w.resume(ctx); err != nil {
		return err
	}
	if err := w.collect(ctx, feed, changed); !errors.Is(err, errSuperseded) {
		return err
	}
	return nil
}

// errSuperseded ends a worker whose webhook or author has changed since it read them.
var errSuperseded = errors.New("the webhook has changed")

// currentAuthor fails unless the webhook's author may still manage webhooks.
func (s *Service) currentAuthor(ctx context.Context, hook Webhook) (crud.Caller, error) {
	stored := crud.Caller{UserID: hook.UserID, OrganizationID: hook.OrganizationID, KeyID: hook.KeyID}
	author, err := s.auth.CurrentCaller(crud.AsSystem(ctx), stored)
	if err != nil {
		return author, err
	}
	return s.requireManager(crud.WithCaller(ctx, author))
}

func (w *worker) checkAuthor(ctx context.Context) error {
	author, err := w.currentAuthor(ctx, w.hook)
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

// collect turns the feed's events into deliveries, and sees to it that those have a job.
func (w *worker) collect(ctx context.Context, feed *crud.Feed, changed <-chan struct{}) error {
	// The feed's position also moves past changes that are not for this webhook. That is saved
	// only now and then, but before the change log forgets the old position.
	saveEvery := min(time.Minute, w.db.Limits().ChangeRetention/2)
	saved, savedAt := w.hook.After, time.Now()
	tick := time.NewTicker(saveEvery)
	defer tick.Stop()
	for {
		events, err := feed.Read(crud.WithCaller(ctx, w.author))
		if err != nil {
			return err
		}
		if len(events) > 0 || (feed.ID() != saved && time.Since(savedAt) >= saveEvery/2) {
			if err := w.add(ctx, events, saved, feed.ID()); err != nil {
				return err
			}
			saved, savedAt = feed.ID(), time.Now()
		}
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case <-feed.More():
		case <-tick.C:
			err = w.ensureJob(ctx, w.hook.ID)
		case <-changed:
			err = w.resume(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// resume queues the job anew if anything is pending: at the start, after "send again", and when the job has been held up.
func (w *worker) resume(ctx context.Context) error {
	if d, err := w.firstPending(ctx, w.hook.ID); err != nil || d == nil {
		return err
	}
	if err := w.checkMaySend(ctx, w.hook); err != nil {
		return err
	}
	return w.queueJob(ctx, w.hook.ID)
}

// add adds the deliveries of events, if it can move the webhook's position past them.
// So not even two replicas that both believe they lead can add one twice.
func (w *worker) add(ctx context.Context, events []crud.Event, from, to string) error {
	deliveries, err := deliveriesOf(w.hook.ID, events, w.now())
	if err != nil {
		return err
	}
	if err := w.checkAuthor(ctx); err != nil {
		return err
	}
	return w.db.InTx(ctx, func(ctx context.Context) error {
		db := w.db.Bun(ctx)
		move := db.NewUpdate().Model(&Webhook{ID: w.hook.ID, After: to}).Column("after_event").WherePK().Where("after_event = ?", from)
		moved, err := affected(move.Exec(ctx))
		if !moved {
			return cmp.Or(err, errSuperseded)
		}
		if len(deliveries) == 0 {
			return nil
		}
		if _, err := db.NewInsert().Model(&deliveries).Exec(ctx); err != nil {
			return err
		}
		return w.queueJob(ctx, w.hook.ID)
	})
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
