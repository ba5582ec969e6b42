package webhook

import (
	"context"
	"encoding/json"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/crud"
)

// jobName is that of the job which sends a webhook's deliveries. Its key is the webhook's ID, so
// a webhook has one at a time, which keeps them in order. It is due when the first of them is.
const jobName = queue.OwnPrefix + "webhook"

// turn is how long one job goes on to further deliveries, before other webhooks get its place.
const turn = 5 * time.Second

func (s *Service) kind() queue.Kind {
	// A receiver's failure is its delivery's, and not the job's. The webhook's own log tells of it.
	return queue.Kind{Name: jobName, Run: s.sendDue, Concurrency: 200, FirstPause: time.Second, LongestPause: time.Minute, Keep: queue.Forget}
}

// sendDue is the job.
func (s *Service) sendDue(ctx context.Context, args []byte) error {
	var id string
	if err := json.Unmarshal(args, &id); err != nil {
		return queue.Permanent(err)
	}
	for began := time.Now(); time.Since(began) < turn; {
		hook := Webhook{ID: id}
		if err := s.db.Bun(ctx).NewSelect().Model(&hook).WherePK().Scan(ctx); err != nil || hook.Paused {
			return ignoreNoRows(err)
		}
		d, err := s.firstPending(ctx, id)
		if err != nil || d == nil {
			return err
		}
		if d.DueAt.After(s.now()) {
			break
		}
		err = s.checkMaySend(ctx, hook)
		if isClientError(err) {
			// Its worker notes why it is held up, and queues this job again when that has ended.
			return s.db.Signal(ctx, topicOf(id))
		}
		if err != nil {
			return err
		}
		if err := s.send(ctx, hook, *d); err != nil {
			return err
		}
	}
	return s.queueJob(ctx, id)
}

// checkMaySend fails unless the webhook's author could still add it, for the resources that it names.
func (s *Service) checkMaySend(ctx context.Context, hook Webhook) error {
	author, err := s.currentAuthor(ctx, hook)
	if err != nil {
		return err
	}
	_, err = s.api.Feed(crud.WithCaller(ctx, author), crud.FeedOptions{Resources: hook.Resources})
	return err
}

// firstPending returns the delivery that is due first, or nil.
func (s *Service) firstPending(ctx context.Context, hookID string) (*Delivery, error) {
	var d Delivery
	pending := s.db.Bun(ctx).NewSelect().Model(&d).Where("webhook_id = ? AND state = ?", hookID, Pending)
	if err := pending.Order("due_at", "id").Limit(1).Scan(ctx); err != nil {
		return nil, ignoreNoRows(err)
	}
	return &d, nil
}

// queueJob queues a webhook's job for when its first delivery is due, in place of any that waits.
func (s *Service) queueJob(ctx context.Context, hookID string) error {
	args, err := json.Marshal(hookID)
	if err != nil {
		return err
	}
	return s.db.InTx(ctx, func(ctx context.Context) error {
		// Without the lock, a job for a later time could replace that of a delivery which is just being added.
		var organization string
		const lock = "UPDATE satchel_webhooks SET paused = paused WHERE id = ? AND NOT paused RETURNING organization_id"
		if err := s.db.Bun(ctx).NewRaw(lock, hookID).Scan(ctx, &organization); err != nil {
			return ignoreNoRows(err)
		}
		d, err := s.firstPending(ctx, hookID)
		if err != nil || d == nil {
			return err
		}
		return s.queue.Enqueue(crud.AsSystemIn(ctx, organization), queue.Request{Kind: jobName, Args: args, At: d.DueAt, Key: hookID})
	})
}

// ensureJob queues a webhook's job if deliveries are pending without one, as when it has been cancelled or has failed.
func (s *Service) ensureJob(ctx context.Context, hookID string) error {
	if d, err := s.firstPending(ctx, hookID); err != nil || d == nil {
		return err
	}
	if has, err := s.queue.HasKey(crud.AsSystem(ctx), jobName, hookID); err != nil || has {
		return err
	}
	return s.queueJob(ctx, hookID)
}
