package auth

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/panics"
)

// mailTimeout bounds the sending of one message.
const mailTimeout = 30 * time.Second

// A Message is mail in plain text.
type Message struct {
	To, Subject, Body string
}

// A Mailer sends a message. It must be safe for concurrent use. See [SMTP].
type Mailer func(ctx context.Context, m Message) error

// CanMail reports whether links are mailed.
func (s *Service) CanMail() bool { return s.config.Mailer != nil }

// mailInBackground makes a link and mails it, if the address has an account that is not disabled.
// It does so in the background, so that a request's duration does not tell whether it has.
func (s *Service) mailInBackground(request context.Context, email string, purpose Purpose) {
	// The work outlives the request, so it takes only its language, and not its transaction or its caller.
	// Nor does a stop cancel it: Close waits.
	ctx := i18n.WithLanguage(context.Background(), i18n.LanguageOf(request))
	s.work.Go("mail a link", func(context.Context) {
		if err := panics.Catch(func() error { return s.mailNewLink(ctx, email, purpose) }); err != nil {
			s.config.Logger.ErrorContext(ctx, "cannot mail a link", "purpose", purpose, "error", err)
		}
	})
}

func (s *Service) mailNewLink(ctx context.Context, email string, purpose Purpose) error {
	db := s.db.Bun(ctx)
	user, err := userNamed(ctx, db, email)
	if crud.CodeOf(err) == crud.CodeNotFound {
		return nil
	}
	if err != nil || user.Disabled {
		return err
	}
	if purpose == purposeSignUp {
		purpose = PurposeReset
		if user.Pending {
			purpose = PurposeVerify
		}
	}
	token, err := addLink(ctx, db, &linkRow{Purpose: purpose, Email: email, Mailed: true})
	if err != nil {
		return err
	}
	return s.mailLink(ctx, token)
}

func (s *Service) mailLink(ctx context.Context, token string) error {
	link, err := s.Link(ctx, token)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, mailTimeout)
	defer cancel()
	return s.config.Mailer(ctx, s.compose(ctx, link, token))
}

// compose writes the mail for a link, in the context's language. Each body states its link's entry in linkLifetimes.
func (s *Service) compose(ctx context.Context, link Link, token string) Message {
	app := i18n.Text("app", cmp.Or(s.config.Name, i18n.T(ctx, "mail.unnamed_app")))
	url := i18n.Text("url", s.linkURL(token))
	m := Message{To: link.Email}
	switch link.Purpose {
	case PurposeInvite:
		organization := i18n.Text("organization", strconv.Quote(link.Organization))
		m.Subject = i18n.T(ctx, "mail.invite_subject", app)
		m.Body = i18n.T(ctx, "mail.invite_body", app, url, organization, i18n.Text("role", link.Role))
	case PurposeVerify:
		m.Subject = i18n.T(ctx, "mail.verify_subject", app)
		m.Body = i18n.T(ctx, "mail.verify_body", url)
	default:
		m.Subject = i18n.T(ctx, "mail.reset_subject", app)
		m.Body = i18n.T(ctx, "mail.reset_body", app, url)
	}
	return m
}
