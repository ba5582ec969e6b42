package bridge

import (
	"context"
	"time"
)

// Links lets an app's outbox mail the one-time links of its accounts.
type Links struct {
	// Courier, if it is set before the first request, takes the place of the mailer.
	Courier Courier
	// Mail gives a link a new token, and mails it in the context's language. It does nothing if the
	// link has been used, replaced or withdrawn, or has expired. Its error does not have the token.
	Mail func(ctx context.Context, linkID string) error
}

// A LinksHandle is what an auth.Service embeds. The fields of [Links] would be promoted, and so open to apps.
type LinksHandle struct{ held Links }

func (h *LinksHandle) links() *Links { return &h.held }

// LinksOf returns the links of an auth.Service.
func LinksOf(accounts interface{ links() *Links }) *Links { return accounts.links() }

// A Courier carries account mail.
type Courier interface {
	// Enqueue has [Links.Mail] called after a time, in the context's language, until it succeeds. It commits with the context's transaction.
	Enqueue(ctx context.Context, linkID string, after time.Duration) error
	// Send makes one try at once.
	Send(ctx context.Context, m LinkMail) error
	// Flush waits, for a while, until what this process has just queued has been tried.
	Flush()
}

// A LinkMail is a one-time link, with the words of its mail.
type LinkMail struct {
	Purpose, Email, Organization, Role string
	URL, Token                         string
	// Body has URL as a paragraph of its own. Action labels a button that stands for it.
	Subject, Body, Action string
}
