package auth_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// eachMail has every kind of mail sent in a language, and returns them with their links cut down to "LINK".
func eachMail(t *testing.T, app string, language *i18n.Language) map[auth.Purpose]auth.Message {
	sent := newOutbox()
	a := openDesk(t, auth.Config{Name: app, Mailer: sent.send, LinkURL: "LINK"})
	next := func() (m auth.Message) {
		select {
		case m = <-sent:
		case <-time.After(time.Minute):
			t.Fatal("no mail was sent")
		}
		m.Body = strings.Replace(m.Body, "?token="+tokenOf(m.Body), "", 1)
		return m
	}
	ann := i18n.WithLanguage(a.member("ann@example.com", "acme", auth.Owner), language)
	mails := map[auth.Purpose]auth.Message{}

	must(a.Invite(ann, auth.NewInvitation{Email: "bob@example.com", Role: "agent"}))
	mails[auth.PurposeInvite] = next()
	check(t, a.SendVerification(withCookie(nil).WithContext(ann)))
	mails[auth.PurposeVerify] = next()
	check(t, a.ForgotPassword(withCookie(nil).WithContext(ann), "ann@example.com"))
	mails[auth.PurposeReset] = next()
	return mails
}

func TestEachMailSaysWhatItsLinkIsForAndHowLongItLasts(t *testing.T) {
	ending := func(lifetime string) string {
		return " open this link:\n\nLINK\n\nIt works once, within " + lifetime + ". If you did not expect it, you can ignore it.\n"
	}
	got := eachMail(t, "Desk", i18n.English)
	for purpose, want := range map[auth.Purpose]auth.Message{
		auth.PurposeInvite: {
			To: "bob@example.com", Subject: "You are invited to Desk",
			Body: `You are invited to join "acme" in Desk, as agent. To accept,` + ending("a week"),
		},
		auth.PurposeVerify: {
			To: "ann@example.com", Subject: "Confirm your address for Desk",
			Body: "To confirm that this address is yours," + ending("a day"),
		},
		auth.PurposeReset: {
			To: "ann@example.com", Subject: "Reset your password for Desk",
			Body: "This address has an account in Desk. To choose a new password for it," + ending("an hour"),
		},
	} {
		if got[purpose] != want {
			t.Errorf("got %q, want %q", got[purpose], want)
		}
	}
}

// wholeMessage matches one message of the pseudo-language, with no words from elsewhere.
var wholeMessage = regexp.MustCompile(`^⟦[^⟦⟧A-Za-z]+⟧$`)

func TestEachSubjectAndBodyIsOneMessageOfTheCatalogue(t *testing.T) {
	withoutParts := strings.NewReplacer("LINK", "", "acme", "", "agent", "", "Desk", "", "⟦ｔｈｅ ａｐｐ⟧", "")
	for _, app := range []string{"Desk", ""} {
		for purpose, m := range eachMail(t, app, i18n.Pseudo()) {
			for _, text := range []string{m.Subject, m.Body} {
				if !wholeMessage.MatchString(withoutParts.Replace(text)) {
					t.Errorf("%s: %q is not one message of the catalogue", purpose, text)
				}
			}
		}
	}
}

func TestFieldErrorsAreInTheContextsLanguage(t *testing.T) {
	a := openDesk(t, auth.Config{Policy: auth.Policy{SignUp: auth.SignUp{Role: "guest"}}})
	ctx := i18n.WithLanguage(a.member("ann@example.com", "", auth.Owner), i18n.Pseudo())
	r := withCookie(nil).WithContext(ctx)
	grant := func(role string, capabilities ...string) error {
		return a.Grant(ctx, auth.Grant{Role: role, Capabilities: capabilities})
	}
	for i, err := range []error{
		a.SignUp(r, auth.Credentials{Email: "bob"}),
		a.SignUp(r, auth.Credentials{Email: "bob@example.com"}),
		a.SignUp(r, auth.Credentials{Email: "ann@example.com", Password: password}),
		a.SignUp(r, auth.Credentials{Email: "bob@example.com", Password: password, Organization: "acme"}),
		a.ChangePassword(r, "a wrong one", password),
		second(a.AddOrganization(ctx, "")),
		second(a.AddOrganization(ctx, "acme")),
		second(a.CreateKey(ctx, auth.NewKey{ExpiresAt: new(time.Time)})),
		second(a.CreateKey(ctx, auth.NewKey{Capabilities: []string{}})),
		a.SetPreference(ctx, auth.Preference{}),
		a.SetPreference(ctx, auth.Preference{Name: "view", Value: "\x00"}),
		grant(""),
		grant("agent"),
		grant("Agent", "*"),
		grant("agent", "?"),
		grant("agent", make([]string, 1001)...),
	} {
		if err == nil || len(crud.ErrorOf(err).Fields) != 1 {
			t.Fatalf("case %d: got %v, want an error for one field", i, err)
		}
		for field, text := range crud.ErrorOf(err).Fields {
			if !wholeMessage.MatchString(text) {
				t.Errorf("case %d: %s %q is not one message of the catalogue", i, field, text)
			}
		}
	}
}
