// Package outbox is the engine of package mail.
//
// The app's own mail is a row of satchel_mail, and a job that sends it. Account mail is a job alone,
// which names a link: its token is made as the mail is sent, and so rests nowhere.
//
//	outbox.go   storing a message, and retention
//	draft.go    checking and rendering it; text.go derives its text
//	deliver.go  the job that sends it
//	mailer.go   sending through an auth.Mailer
//	account.go  account mail; frame.templ has its look
//	page.go     the admin's page; preview.go makes HTML fit to show there
package outbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/email"
)

// keep is how long a message is listed after its last try.
const keep = 30 * 24 * time.Hour

// A Transport takes mail out of the app, as [email.Client.Send] does.
type Transport interface {
	Send(ctx context.Context, m email.Message, recipients []string) []error
}

// An Outbox is the mail of one app. It is safe for concurrent use once its queue has started, and its fields then stay as they are.
type Outbox struct {
	// DB is that of Queue and of the accounts.
	DB     *crud.DB
	Queue  *queue.Queue
	Logger *slog.Logger
	// Title and Color are the app's, as in the admin.
	Title, Color string
	// Transport is nil if the operator has named no way to send mail.
	Transport Transport
	// Serves is set in a process that will work the queue.
	Serves bool
	// Rewrite, unless it is nil, returns the app's own account mail in place of the standard one.
	Rewrite func(ctx context.Context, link bridge.LinkMail, standard Draft) (Draft, error)
	// Watch, unless it is nil, is told of a message when it is held, and each time that the transport takes it.
	Watch func(email.Message)

	courier     courier
	pagePath    pagePath
	heldWarning sync.Once
}

// A Handle is what a mail.Service embeds, in the way that package bridge describes.
type Handle struct{ outbox *Outbox }

func (h *Handle) handle() *Handle { return h }

// Of returns the engine of a mail.Service.
func Of(public interface{ handle() *Handle }) *Outbox { return public.handle().outbox }

// Attach makes o the engine of a mail.Service and, if it has a transport, the courier of the accounts. It defines its jobs.
func (o *Outbox) Attach(public interface{ handle() *Handle }, accounts *auth.Service) error {
	public.handle().outbox = o
	o.courier.Outbox, o.courier.links = o, bridge.LinksOf(accounts)
	if o.Transport != nil {
		o.courier.links.Courier = &o.courier
	}
	return errors.Join(o.Queue.Define(o.mailKind()), o.Queue.Define(o.courier.kind()))
}

// Send checks and renders a message, and stores it with the context's transaction.
func (o *Outbox) Send(ctx context.Context, d Draft) error {
	m, err := o.render(ctx, d)
	if err != nil {
		return fmt.Errorf("cannot send the mail: %w", err)
	}
	if mailer, plain := o.Transport.(*Mailer); plain && m.HTML != "" {
		mailer.warnOfHTML(ctx, o.Logger)
	}
	// A command cannot tell whether the server has a transport, so it leaves that to the job.
	held := o.Transport == nil && o.Serves
	row := newMessageRow(m, cmp.Or(queue.Organization(ctx), auth.DefaultOrganizationID))
	if held {
		row.State = Held
	}
	return o.DB.InTx(ctx, func(ctx context.Context) error {
		if err := o.insert(ctx, row, m); err != nil {
			return fmt.Errorf("cannot store the mail: %w", err)
		}
		if held {
			return o.DB.AfterCommit(ctx, func(ctx context.Context) { o.noteHeld(ctx, m) })
		}
		return o.enqueue(ctx, queue.Request{Kind: mailKind, Key: m.ID}, mailJob{ID: m.ID, MayHold: o.Transport == nil})
	})
}

func (o *Outbox) enqueue(ctx context.Context, r queue.Request, args any) (err error) {
	if r.Args, err = json.Marshal(args); err != nil {
		return err
	}
	return o.Queue.Enqueue(ctx, r)
}

func (o *Outbox) noteHeld(ctx context.Context, m email.Message) {
	o.heldWarning.Do(func() {
		o.Logger.WarnContext(ctx, "mail is held and not sent, as there is no --smtp; read it in the admin, under Settings")
	})
	o.tell(m)
}

func (o *Outbox) tell(m email.Message) {
	if o.Watch != nil {
		o.Watch(m)
	}
}

// Prune deletes the messages that are past their time.
func (o *Outbox) Prune(ctx context.Context) error {
	return bridge.Background(o.DB).DeleteRows(ctx, "satchel_mail", "id", "updated_at < ?", o.now().Add(-keep))
}

func (o *Outbox) now() time.Time { return o.Queue.Now().UTC().Truncate(time.Microsecond) }

// newID returns an ID that sorts after the earlier ones.
func newID() string { return uuid.Must(uuid.NewV7()).String() }
