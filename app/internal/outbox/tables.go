package outbox

import (
	"context"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/internal/email"
)

// A State is how far a message has come, or its copy for one recipient.
type State string

// The states. A message has been sent once it has for every recipient, and has failed once none waits and one has failed.
const (
	Waiting State = "waiting"
	Sent    State = "sent"
	Failed  State = "failed"
	// Held mail was written when there was no way to send it, and never leaves.
	Held State = "held"
)

type messageRow struct {
	bun.BaseModel `bun:"table:satchel_mail"`

	ID             string `bun:",pk"`
	OrganizationID string
	Subject        string
	Addresses      addresses
	Recipients     []recipient
	State          State
	Tries          int
	CreatedAt      time.Time
	UpdatedAt      time.Time
}

// addresses is what a message's headers name.
type addresses struct {
	To      []email.Address `json:"to,omitempty"`
	Cc      []email.Address `json:"cc,omitempty"`
	Bcc     []email.Address `json:"bcc,omitempty"`
	ReplyTo []email.Address `json:"reply_to,omitempty"`
}

type recipient struct {
	Mailbox string `json:"mailbox"`
	State   State  `json:"state"`
	// Error is that of the last try.
	Error string `json:"error,omitempty"`
}

// A partRow is a message's text, its HTML or an attachment. They have a table of their own,
// as a try would otherwise write them all again, and are deleted once the message has been sent.
type partRow struct {
	bun.BaseModel `bun:"table:satchel_mail_parts"`

	MailID     string `bun:",pk"`
	Number     int    `bun:",pk"`
	Name, Type string
	Content    []byte
}

// The numbers of a message's parts.
const (
	textPart = iota
	htmlPart
	firstAttachment
)

func newMessageRow(m email.Message, organization string) *messageRow {
	row := &messageRow{
		ID: m.ID, OrganizationID: organization, Subject: m.Subject, State: Waiting, CreatedAt: m.Date, UpdatedAt: m.Date,
		Addresses: addresses{To: m.To, Cc: m.Cc, Bcc: m.Bcc, ReplyTo: m.ReplyTo},
	}
	for _, mailbox := range m.Recipients() {
		row.Recipients = append(row.Recipients, recipient{Mailbox: mailbox, State: Waiting})
	}
	return row
}

func (o *Outbox) insert(ctx context.Context, row *messageRow, m email.Message) error {
	parts := []partRow{{MailID: m.ID, Number: textPart, Content: []byte(m.Text)}}
	if m.HTML != "" {
		parts = append(parts, partRow{MailID: m.ID, Number: htmlPart, Content: []byte(m.HTML)})
	}
	for i, a := range m.Attachments {
		parts = append(parts, partRow{MailID: m.ID, Number: firstAttachment + i, Name: a.Name, Type: a.Type, Content: a.Content})
	}
	if _, err := o.DB.Bun(ctx).NewInsert().Model(row).Exec(ctx); err != nil {
		return err
	}
	_, err := o.DB.Bun(ctx).NewInsert().Model(&parts).Exec(ctx)
	return err
}

func (o *Outbox) selectParts(ctx context.Context, id string) *bun.SelectQuery {
	return o.DB.Bun(ctx).NewSelect().Model((*partRow)(nil)).Where("mail_id = ?", id).Order("number")
}

// message puts a stored message together again.
func (o *Outbox) message(ctx context.Context, row *messageRow) (email.Message, error) {
	a := row.Addresses
	m := email.Message{ID: row.ID, Date: row.CreatedAt.UTC(), To: a.To, Cc: a.Cc, Bcc: a.Bcc, ReplyTo: a.ReplyTo, Subject: row.Subject}
	var parts []partRow
	if err := o.selectParts(ctx, row.ID).Scan(ctx, &parts); err != nil {
		return m, err
	}
	if len(parts) == 0 {
		return m, errGone
	}
	for _, p := range parts {
		switch p.Number {
		case textPart:
			m.Text = string(p.Content)
		case htmlPart:
			m.HTML = string(p.Content)
		default:
			m.Attachments = append(m.Attachments, email.Attachment{Name: p.Name, Type: p.Type, Content: p.Content})
		}
	}
	return m, nil
}
