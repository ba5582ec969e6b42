package outbox

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/email"
	"github.com/satchel/satchel/internal/i18n"
)

// accountKind is apart from mailKind, so that a newsletter holds up no reset.
const accountKind = queue.OwnPrefix + "account-mail"

// flushTimeout is how long after it was queued a stop still waits for account mail.
const flushTimeout = 30 * time.Second

// A courier is the [bridge.Courier] of an app's accounts.
type courier struct {
	*Outbox
	links *bridge.Links
	// queuedAt is when this process last queued mail that was due at once, unless that has been flushed.
	queuedAt atomic.Pointer[time.Time]
}

type accountJob struct {
	Link     string `json:"link"`
	Language string `json:"language"`
}

// kind has account mail tried for a day. Each try renews its link, and no pause outlasts the shortest of those.
func (c *courier) kind() queue.Kind {
	return queue.Kind{
		Name: accountKind, Run: c.deliver, Keep: queue.Forget, Concurrency: 4,
		Timeout: time.Minute, Tries: 53, FirstPause: 15 * time.Second, LongestPause: 30 * time.Minute,
	}
}

// Enqueue is as for [bridge.Courier].
func (c *courier) Enqueue(ctx context.Context, linkID string, after time.Duration) error {
	if after == 0 {
		c.queuedAt.Store(new(time.Now()))
	}
	job := accountJob{Link: linkID, Language: i18n.LanguageOf(ctx).Code()}
	// The job is no organisation's. Whoever sees it fail learns that an address has an account.
	ctx = crud.AsSystem(crud.WithCaller(ctx, crud.Caller{}))
	return c.enqueue(ctx, queue.Request{Kind: accountKind, At: c.Queue.Now().Add(after)}, job)
}

func (c *courier) deliver(ctx context.Context, args []byte) error {
	var job accountJob
	if err := json.Unmarshal(args, &job); err != nil {
		return queue.Permanent(err)
	}
	if c.Transport == nil {
		return errNoTransport
	}
	err := c.links.Mail(i18n.WithLanguage(ctx, i18n.Match(job.Language)), job.Link)
	if email.IsFinal(err) {
		return queue.Permanent(err)
	}
	return err
}

// Send is as for [bridge.Courier]. Each try is a message with an ID of its own: a mail program
// that has one with the token before must not drop this one as a copy.
func (c *courier) Send(ctx context.Context, link bridge.LinkMail) error {
	m, err := c.compose(crud.AsSystem(crud.WithCaller(ctx, crud.Caller{})), link)
	if err != nil {
		return fmt.Errorf("cannot write the mail: %w", err)
	}
	return c.transmit(ctx, m, m.Recipients())[0]
}

func (c *courier) compose(ctx context.Context, link bridge.LinkMail) (m email.Message, err error) {
	to := []string{link.Email}
	d := Draft{To: to, Subject: link.Subject, Text: link.Body, HTML: c.Frame(linkContent(link, c.Color))}
	if c.Rewrite != nil {
		if d, err = c.Rewrite(ctx, link, d); err != nil {
			return m, err
		}
	}
	if len(d.Cc)+len(d.Bcc) > 0 || (len(d.To) > 0 && !slices.Equal(d.To, to)) {
		return m, errors.New("a link proves its address, and so goes there alone; leave To, Cc and Bcc as they are")
	}
	d.To = to
	if m, err = c.render(ctx, d); err != nil {
		return m, err
	}
	if !strings.Contains(m.Text, link.Token) || (m.HTML != "" && !strings.Contains(m.HTML, link.Token)) {
		return m, errors.New("its Text and its HTML must each have the link's URL")
	}
	return m, nil
}

// Flush is as for [bridge.Courier].
func (c *courier) Flush() {
	queuedAt := c.queuedAt.Swap(nil)
	if queuedAt == nil || !c.Serves {
		return
	}
	ctx, cancel := context.WithDeadline(context.Background(), queuedAt.Add(flushTimeout))
	defer cancel()
	for c.hasDue(ctx, queue.Waiting) || c.hasDue(ctx, queue.Running) {
		background.Sleep(ctx, 10*time.Millisecond)
	}
}

// hasDue is false if it cannot tell. The job is stored, so it is then sent after the next start.
func (c *courier) hasDue(ctx context.Context, state queue.State) bool {
	first, err := c.Queue.List(ctx, queue.Filter{State: state, Kind: accountKind, Limit: 1})
	return err == nil && ctx.Err() == nil && len(first) > 0 && !first[0].At.Time().After(c.now())
}

// Flush gives the account mail that has just been asked for its first try. Call it before the queue stops.
func (o *Outbox) Flush() { o.courier.Flush() }
