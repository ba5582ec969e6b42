package outbox

import (
	"context"
	"database/sql"
	"errors"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/email"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web"
)

const pageSize = 50

// stopped is never stored. It is the state of a waiting message whose job has been cancelled.
const stopped State = "stopped"

// Page returns the admin's page. It has the content of held mail alone. A message is a copy of
// records, and nothing says which, so the page cannot ask whether its reader may see them.
// The database is that of the app's resources.
func (o *Outbox) Page(name string, db *crud.DB) web.Page {
	o.pagePath = pagePath(web.PagePath(name))
	return web.Page{
		Name: name, Title: "mail_page.title", Icon: "mail", Settings: true, Capability: auth.ReadMail,
		Check: func(ctx context.Context) error { return checkNoTableGrant(ctx, db) },
		Routes: map[string]web.Handler{
			"GET /":                          o.showList,
			"GET /{id}":                      o.showMessage,
			"GET /{id}/html":                 o.showHTML,
			"GET /{id}/attachments/{number}": o.download,
		},
	}
}

// checkNoTableGrant keeps the page to owners if an existing table has the same capability, as a grant of that is not meant for mail.
func checkNoTableGrant(ctx context.Context, db *crud.DB) error {
	caller, _ := crud.CallerFrom(ctx)
	shared := slices.ContainsFunc(db.Capabilities(), func(c crud.Capability) bool { return c.String() == auth.ReadMail })
	if shared && caller.Role != auth.Owner {
		return pagekit.Error(ctx, crud.CodeForbidden, "mail_page.owners_only")
	}
	return nil
}

// A pagePath is the path of the page.
type pagePath string

func (p pagePath) path(below ...string) string {
	return strings.Join(append([]string{string(p)}, below...), "/")
}

// selectOwn selects the messages of the caller's organisation.
func (o *Outbox) selectOwn(ctx context.Context, into any) *bun.SelectQuery {
	return o.DB.Bun(ctx).NewSelect().Model(into).Where("organization_id = ?", queue.Organization(ctx))
}

// A listView is a page of messages, latest first.
type listView struct {
	pagePath
	rows   []*messageRow
	chosen State
	// next is the ID before which the next page starts, if there is one.
	next    string
	canSend bool
}

var filters = []State{Waiting, Sent, Failed, Held}

func (o *Outbox) showList(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	v := listView{pagePath: o.pagePath, canSend: o.Transport != nil}
	query := o.selectOwn(ctx, &v.rows).Order("id DESC").Limit(pageSize + 1)
	if state := State(r.URL.Query().Get("state")); slices.Contains(filters, state) {
		v.chosen = state
		query.Where("state = ?", state)
	}
	if before := r.URL.Query().Get("before"); uuid.Validate(before) == nil {
		query.Where("id < ?", before)
	}
	if err := query.Scan(ctx); err != nil {
		return err
	}
	if len(v.rows) > pageSize {
		v.rows, v.next = v.rows[:pageSize], v.rows[pageSize-1].ID
	}
	for _, row := range v.rows {
		if err := o.markIfStopped(ctx, row); err != nil {
			return err
		}
	}
	return web.Render(w, r, http.StatusOK, i18n.T(ctx, "mail_page.title"), listPage(v))
}

func (o *Outbox) markIfStopped(ctx context.Context, row *messageRow) error {
	if row.State != Waiting {
		return nil
	}
	if queued, err := o.Queue.HasKey(ctx, mailKind, row.ID); err != nil || queued {
		return err
	}
	// The job may have ended since the row was read.
	if err := o.selectOwn(ctx, row).WherePK().Scan(ctx); err != nil || row.State != Waiting {
		return err
	}
	row.State = stopped
	for i := range row.Recipients {
		if r := &row.Recipients[i]; r.State == Waiting {
			r.State = stopped
		}
	}
	return nil
}

func (p pagePath) listURL(state State, before string) string {
	params := url.Values{}
	for name, value := range map[string]string{"state": string(state), "before": before} {
		if value != "" {
			params.Set(name, value)
		}
	}
	return strings.TrimSuffix(p.path()+"?"+params.Encode(), "?")
}

func errNotFound(ctx context.Context) error {
	return pagekit.Error(ctx, crud.CodeNotFound, "mail_page.not_found")
}

// requested returns the message that a request's path names.
func (o *Outbox) requested(r *http.Request) (*messageRow, error) {
	ctx := r.Context()
	row := &messageRow{ID: r.PathValue("id")}
	if uuid.Validate(row.ID) != nil {
		return nil, errNotFound(ctx)
	}
	err := o.selectOwn(ctx, row).WherePK().Scan(ctx)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, errNotFound(ctx)
	}
	return row, err
}

// requestedPart returns a part of that message, if it is held.
func (o *Outbox) requestedPart(r *http.Request, number int) (part partRow, err error) {
	ctx := r.Context()
	row, err := o.requested(r)
	if err != nil {
		return part, err
	}
	if row.State != Held {
		return part, errNotFound(ctx)
	}
	err = o.selectParts(ctx, row.ID).Where("number = ?", number).Scan(ctx, &part)
	if errors.Is(err, sql.ErrNoRows) {
		return part, errNotFound(ctx)
	}
	return part, err
}

// A messageView is a message with, if it is held, its text and the names of its other parts.
type messageView struct {
	pagePath
	*messageRow
	text        string
	hasHTML     bool
	attachments []partRow
}

func (o *Outbox) showMessage(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	row, err := o.requested(r)
	if err != nil {
		return err
	}
	if err := o.markIfStopped(ctx, row); err != nil {
		return err
	}
	v := messageView{pagePath: o.pagePath, messageRow: row}
	if row.State == Held {
		if err := o.readContent(ctx, &v); err != nil {
			return err
		}
	}
	const policy = "Content-Security-Policy"
	w.Header().Set(policy, w.Header().Get(policy)+"; frame-src 'self'")
	return web.Render(w, r, http.StatusOK, row.Subject, messagePage(v))
}

func (o *Outbox) readContent(ctx context.Context, v *messageView) error {
	var parts []partRow
	err := o.selectParts(ctx, v.ID).Column("number", "name").ColumnExpr("CASE WHEN number = ? THEN content END AS content", textPart).
		Scan(ctx, &parts)
	for _, p := range parts {
		switch p.Number {
		case textPart:
			v.text = string(p.Content)
		case htmlPart:
			v.hasHTML = true
		default:
			v.attachments = append(v.attachments, p)
		}
	}
	return err
}

func (o *Outbox) download(w http.ResponseWriter, r *http.Request) error {
	number, err := strconv.Atoi(r.PathValue("number"))
	if err != nil || number < firstAttachment {
		return errNotFound(r.Context())
	}
	part, err := o.requestedPart(r, number)
	if err != nil {
		return err
	}
	// With its own type, a script could be loaded as the admin's own.
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": part.Name}))
	_, _ = w.Write(part.Content) // it fails only if the client has gone
	return nil
}

// filterLabels and badges have the IDs of what the page calls each state.
var (
	filterLabels = map[State]string{
		Waiting: "mail_page.show_waiting", Sent: "mail_page.show_sent", Failed: "mail_page.show_failed", Held: "mail_page.show_held",
	}
	badges = map[State]badge{
		Waiting: {"mail_page.is_waiting", ""}, Sent: {"mail_page.is_sent", "green"}, Failed: {"mail_page.is_failed", "red"},
		Held: {"mail_page.is_held", "amber"}, stopped: {"mail_page.is_stopped", ""},
	}
)

type badge struct{ labelID, color string }

func (row *messageRow) badge() badge {
	switch {
	case row.State == Waiting && row.Tries > 0:
		return badge{"mail_page.is_retried", "amber"}
	case row.State == Failed && row.has(Sent):
		return badge{"mail_page.is_partly_failed", "red"}
	}
	return badges[row.State]
}

func (row *messageRow) firstError() string {
	for _, r := range row.Recipients {
		if r.Error != "" {
			return r.Error
		}
	}
	return ""
}

func (row *messageRow) describeRecipients(ctx context.Context) string {
	if len(row.Recipients) == 1 {
		return row.Recipients[0].Mailbox
	}
	return i18n.T(ctx, "mail_page.to_several", i18n.Text("address", row.Recipients[0].Mailbox), i18n.Count(len(row.Recipients)-1))
}

func listAddresses(all []email.Address) string {
	var texts []string
	for _, a := range all {
		texts = append(texts, a.String())
	}
	return strings.Join(texts, ", ")
}
