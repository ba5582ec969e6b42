package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/email"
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
func (s *Service) CanMail() bool { return s.config.Mailer != nil || s.courier() != nil }

// courier returns the app's outbox, or nil.
func (s *Service) courier() bridge.Courier { return bridge.LinksOf(s).Courier }

func withMailLanguage(r *http.Request) context.Context {
	return i18n.WithMailLanguage(r.Context(), r.Header.Get("Accept-Language"))
}

// mailInBackground has a link mailed, if the address has an account that is not disabled. So that a request's duration
// does not tell whether it has, every address gets a link. Nobody has its token: [Service.mailLink] makes the one that counts.
func (s *Service) mailInBackground(r *http.Request, address string, purpose Purpose) error {
	return s.db.InTx(i18n.ForMail(withMailLanguage(r)), func(ctx context.Context) error {
		row := &linkRow{Purpose: purpose, Email: address, Mailed: true}
		if _, err := addLink(ctx, s.db.Bun(ctx), row); err != nil {
			return err
		}
		if s.courier() != nil {
			return s.courier().Enqueue(ctx, row.ID, 0)
		}
		// The work outlives the request, so it takes only its language, and not its transaction or its caller.
		// Nor does a stop cancel it: Close waits.
		lasting := i18n.WithLanguage(context.Background(), i18n.LanguageOf(ctx))
		mail := func(context.Context) {
			if err := s.mailLink(lasting, row.ID); err != nil {
				s.config.Logger.ErrorContext(lasting, "account mail has failed", "error", err)
			}
		}
		return s.db.AfterCommit(ctx, func(context.Context) { s.work.Go("mail a link", mail) })
	})
}

// mailLink is [bridge.Links.Mail]. The link's time starts again, and a token from an earlier try stops working.
func (s *Service) mailLink(ctx context.Context, id string) error {
	db := s.db.Bun(ctx)
	row := new(linkRow)
	if err := db.NewSelect().Model(row).Where("id = ? AND expires_at > ?", id, now()).Scan(ctx); err != nil {
		return ignoreNoRows(err)
	}
	if row.Purpose != PurposeInvite {
		user, err := userNamed(ctx, db, row.Email)
		if crud.CodeOf(err) == crud.CodeNotFound || (err == nil && user.Disabled) {
			// Strangers can name any address, and each new link is compared with all that are stored.
			_, err := db.NewDelete().Model(row).WherePK().Exec(ctx)
			return err
		}
		if err != nil {
			return err
		}
	}
	var token string
	token, row.Hash = newToken("")
	row.ExpiresAt = now().Add(linkLifetimes[row.Purpose])
	if _, err := db.NewUpdate().Model(row).Column("hash", "expires_at").WherePK().Exec(ctx); err != nil {
		return err
	}
	err := s.sendLink(ctx, token)
	if err == nil || errors.Is(err, errBadLink) { // it has gone meanwhile, or its inviter may no longer invite
		return nil
	}
	return fmt.Errorf("cannot mail a link to %s (%s): %w", row.Email, row.Purpose, err)
}

// sendLink makes one try at mailing the link that has a token.
func (s *Service) sendLink(ctx context.Context, token string) error {
	link, err := s.Link(ctx, token)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, mailTimeout)
	defer cancel()
	m := s.compose(ctx, link, token)
	err = panics.Catch(func() error {
		if s.courier() != nil {
			return s.courier().Send(ctx, m)
		}
		return s.config.Mailer(ctx, Message{To: m.Email, Subject: m.Subject, Body: m.Body})
	})
	if err != nil {
		return email.Redact(err, token)
	}
	return nil
}

// compose writes the mail for a link, in the context's language. Each body states its link's entry in linkLifetimes.
func (s *Service) compose(ctx context.Context, link Link, token string) bridge.LinkMail {
	m := bridge.LinkMail{
		Purpose: string(link.Purpose), Email: link.Email, Organization: link.Organization, Role: link.Role, URL: s.linkURL(token), Token: token,
	}
	app := i18n.Text("app", cmp.Or(s.config.Name, i18n.T(ctx, "mail.unnamed_app")))
	url := i18n.Text("url", m.URL)
	switch link.Purpose {
	case PurposeInvite:
		organization := i18n.Text("organization", strconv.Quote(link.Organization))
		m.Subject = i18n.T(ctx, "mail.invite_subject", app)
		m.Body = i18n.T(ctx, "mail.invite_body", app, url, organization, i18n.Text("role", link.Role))
		m.Action = i18n.T(ctx, "mail.invite_action")
	case PurposeVerify:
		m.Subject = i18n.T(ctx, "mail.verify_subject", app)
		m.Body = i18n.T(ctx, "mail.verify_body", url)
		m.Action = i18n.T(ctx, "mail.verify_action")
	default:
		m.Subject = i18n.T(ctx, "mail.reset_subject", app)
		m.Body = i18n.T(ctx, "mail.reset_body", app, url)
		m.Action = i18n.T(ctx, "mail.reset_action")
	}
	return m
}
