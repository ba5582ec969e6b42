package mail

import (
	"context"

	"github.com/satchel/satchel/app/internal/outbox"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/i18n"
)

// A Link is what a piece of account mail is about.
type Link struct {
	// Purpose is to invite, to verify or to reset. Later releases may add others.
	Purpose auth.Purpose
	Email   string
	// Organization and Role are what an invitation offers.
	Organization, Role string
	// URL lets whoever has it into the account. Do not store or log it.
	URL string
	// Language is the code of the language of the standard mail, such as "en".
	Language string
}

// OnAccountMail has fn write the mail that invites, verifies an address or resets a password. It returns the
// standard message, changed or not, or one of its own. That must have the link's URL, and goes to the link's address alone.
//
// It runs as the system, each time that the mail is tried, and an error fails that try. Call OnAccountMail during setup.
func (s *Service) OnAccountMail(fn func(ctx context.Context, link Link, standard Message) (Message, error)) {
	outbox.Of(s).Rewrite = func(ctx context.Context, l bridge.LinkMail, standard outbox.Draft) (outbox.Draft, error) {
		link := Link{
			Purpose: auth.Purpose(l.Purpose), Email: l.Email, Organization: l.Organization, Role: l.Role, URL: l.URL,
			Language: i18n.LanguageOf(ctx).Code(),
		}
		m, err := fn(ctx, link, Message{To: []string{l.Email}, Subject: standard.Subject, Text: standard.Text, HTML: standard.HTML})
		return m.draft(), err
	}
}
