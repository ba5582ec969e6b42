package outbox

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/email"
)

const mailKind = queue.OwnPrefix + "mail"

var (
	errGone        = queue.Permanent(errors.New("the message is no longer in the outbox"))
	errNoTransport = errors.New("this server has no way to send mail; start it with --smtp")
)

type mailJob struct {
	ID string `json:"mail"`
	// MayHold is set unless the process that queued it had a transport. If it had, a server without one is a mistake to be mended.
	MayHold bool `json:"may_hold,omitempty"`
}

// mailKind has a message tried for three days: after 1, 3, 9, 27 and 81 minutes, and then every two hours.
func (o *Outbox) mailKind() queue.Kind {
	return queue.Kind{
		Name: mailKind, Run: o.deliver, Keep: queue.Forget, Concurrency: 3, // some services allow no more connections
		Timeout: 10 * time.Minute, Tries: 41, FirstPause: time.Minute, LongestPause: 2 * time.Hour,
	}
}

// deliver makes one try, for the recipients who still wait.
func (o *Outbox) deliver(ctx context.Context, args []byte) error {
	var job mailJob
	if err := json.Unmarshal(args, &job); err != nil {
		return queue.Permanent(err)
	}
	row := &messageRow{ID: job.ID}
	err := o.DB.Bun(ctx).NewSelect().Model(row).WherePK().Scan(ctx)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return errGone
	case err != nil || row.State == Sent || row.State == Held:
		return err
	case row.State == Failed: // someone has retried its job
		row.reopen()
	}
	m, err := o.message(ctx, row)
	if err != nil {
		return err
	}
	if o.Transport == nil && job.MayHold && row.Tries == 0 {
		row.State = Held
		o.noteHeld(ctx, m)
		return o.save(ctx, row)
	}
	outcomes := o.transmit(ctx, m, row.waiting())
	stopping := errors.Is(ctx.Err(), context.Canceled)
	row.note(outcomes, queue.Current(ctx).Last && !stopping)
	if err := o.saveTry(ctx, row); err != nil {
		return err
	}
	return row.outcome()
}

func (o *Outbox) transmit(ctx context.Context, m email.Message, recipients []string) []error {
	if o.Transport == nil {
		return slices.Repeat([]error{errNoTransport}, len(recipients))
	}
	outcomes := o.Transport.Send(ctx, m, recipients)
	if slices.Contains(outcomes, nil) {
		o.tell(m)
	}
	return outcomes
}

// saveTry waits out a database that is busy or away, as whoever has the message would otherwise get it again.
// If ctx has ended, it still tries once.
func (o *Outbox) saveTry(ctx context.Context, row *messageRow) error {
	for logged := false; ; logged = true {
		err := o.save(context.WithoutCancel(ctx), row)
		if err == nil || ctx.Err() != nil {
			return err
		}
		if !logged {
			o.Logger.WarnContext(ctx, "cannot store how a message has fared, and will keep trying", "mail", row.ID, "error", err)
		}
		background.Sleep(ctx, time.Second)
	}
}

func (o *Outbox) save(ctx context.Context, row *messageRow) error {
	row.UpdatedAt = o.now()
	return o.DB.InTx(ctx, func(ctx context.Context) error {
		db := o.DB.Bun(ctx)
		_, err := db.NewUpdate().Model(row).Column("recipients", "state", "tries", "updated_at").WherePK().Exec(ctx)
		if err != nil || row.State != Sent {
			return err
		}
		_, err = db.NewDelete().Model((*partRow)(nil)).Where("mail_id = ?", row.ID).Exec(ctx)
		return err
	})
}

func (row *messageRow) reopen() {
	for i := range row.Recipients {
		if r := &row.Recipients[i]; r.State == Failed {
			r.State = Waiting
		}
	}
}

func (row *messageRow) waiting() (mailboxes []string) {
	for _, r := range row.Recipients {
		if r.State == Waiting {
			mailboxes = append(mailboxes, r.Mailbox)
		}
	}
	return mailboxes
}

// note records a try, which has an outcome for each recipient who was waiting.
func (row *messageRow) note(outcomes []error, last bool) {
	for i := range row.Recipients {
		r := &row.Recipients[i]
		if r.State != Waiting {
			continue
		}
		r.note(outcomes[0], last)
		outcomes = outcomes[1:]
	}
	row.Tries++
	switch {
	case row.has(Waiting):
		row.State = Waiting
	case row.has(Failed):
		row.State = Failed
	default:
		row.State = Sent
	}
}

func (r *recipient) note(failure error, last bool) {
	if failure == nil {
		r.State, r.Error = Sent, ""
		return
	}
	r.Error = email.Line(fmt.Sprintf("%.600v", failure))
	if last || email.IsFinal(failure) {
		r.State = Failed
	}
}

func (row *messageRow) has(state State) bool {
	return slices.ContainsFunc(row.Recipients, func(r recipient) bool { return r.State == state })
}

// outcome is that of the job. It fails if the message has for anyone, so that the log and the list of failed jobs say so.
func (row *messageRow) outcome() error {
	var failures []error
	for _, r := range row.Recipients {
		if r.State != Sent {
			failures = append(failures, fmt.Errorf("%s: %s", r.Mailbox, r.Error))
		}
	}
	if row.State == Failed {
		return queue.Permanent(errors.Join(failures...))
	}
	return errors.Join(failures...)
}
