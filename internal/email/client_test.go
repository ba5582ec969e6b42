package email_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/email"
	"github.com/satchel/satchel/internal/email/smtptest"
	"github.com/satchel/satchel/internal/testwait"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func client(url string) *email.Client { return must(email.NewClient(url, "desk@example.com")) }

func sendTo(ctx context.Context, c *email.Client, recipients ...string) []error {
	m := email.Message{ID: "1", Text: "Hello"}
	for _, recipient := range recipients {
		m.To = append(m.To, must(email.ParseAddress(recipient)))
	}
	return c.Send(ctx, m, m.Recipients())
}

func TestSigningInFallsBackThroughTheMechanismsThatAreOffered(t *testing.T) {
	for _, c := range []struct{ offered, broken, want string }{
		{"CRAM-MD5 PLAIN", "", "PLAIN PLAIN"},
		{"LOGIN", "", "LOGIN LOGIN"},
		{"GSSAPI PLAIN LOGIN", "PLAIN", "PLAIN LOGIN LOGIN"}, // the second message starts with what has worked
	} {
		server := smtptest.Start(t, strings.Fields(c.offered)...)
		server.Reply(func(_, argument string) error {
			if argument == c.broken {
				return smtptest.Refusal(535, "No")
			}
			return nil
		})
		sender := client(server.URL)
		err := errors.Join(sendTo(testwait.Context(t), sender, "bob@example.com")[0], sendTo(testwait.Context(t), sender, "cy@example.com")[0])
		if got := strings.Join(server.Attempts(), " "); err != nil || got != c.want || len(server.Delivered) != 2 {
			t.Errorf("with %s, it tried %s and got %v", c.offered, got, err)
		}
	}
}

func TestWhatTheOperatorCanMendIsNotFinal(t *testing.T) {
	server, kerberos := smtptest.Start(t, "PLAIN", "LOGIN", "CRAM-MD5"), smtptest.Start(t, "GSSAPI")
	for url, want := range map[string]string{
		"smtp://ann:hunter22@" + server.Address:   "refused the user name and password: 535",
		"smtp://" + server.Address:                "530",
		"smtps://ann:hunter22@" + server.Address:  "tls",
		"smtp://ann:hunter22@" + kerberos.Address: "takes none of PLAIN",
		// In capitals, the name counts as that of another machine.
		strings.Replace(server.URL, "127.0.0.1", "LOCALHOST", 1): "certificate",
	} {
		err := sendTo(testwait.Context(t), client(url), "bob@example.com")[0]
		if err == nil || email.IsFinal(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter22") {
			t.Errorf("%s: got %v, want %s", url, err, want)
		}
	}
	if got := strings.Join(server.Attempts(), " "); got != "PLAIN LOGIN CRAM-MD5" {
		t.Errorf("the server was asked for %s", got)
	}
}

func TestOnlyA5xxReplyIsFinal(t *testing.T) {
	server := smtptest.Start(t)
	for _, step := range []string{"MAIL", "RCPT", "DATA"} {
		for code, reply := range map[int]error{451: smtptest.Refusal(451, "Later"), 554: smtptest.Refusal(554, "Never"), 0: smtptest.HangUp} {
			server.Reply(func(command, _ string) error {
				if command == step {
					return reply
				}
				return nil
			})
			err := sendTo(testwait.Context(t), client(server.URL), "bob@example.com")[0]
			if err == nil || email.IsFinal(err) != (code == 554) || email.IsDeferral(err) != (code == 451) {
				t.Errorf("%d at %s gave %v", code, step, err)
			}
		}
	}
}

func TestEachRecipientHasAnOutcomeOfItsOwn(t *testing.T) {
	server := smtptest.Start(t)
	replies := map[string]error{
		"gone@example.com": smtptest.Refusal(550, "No such user"), "busy@example.com": smtptest.Refusal(450, "Greylisted"),
		"extra@example.com": smtptest.Refusal(552, "Too many recipients"),
	}
	server.Reply(func(_, argument string) error { return replies[argument] })
	got := sendTo(testwait.Context(t), client(server.URL), "gone@example.com", "bob@example.com", "busy@example.com", "extra@example.com")
	if !email.IsFinal(got[0]) || got[1] != nil || !email.IsDeferral(got[2]) || got[3] == nil || email.IsFinal(got[3]) {
		t.Errorf("the outcomes are %q", got)
	}
	if d := testwait.Receive(t, "the message", server.Delivered); !slices.Equal(d.To, []string{"bob@example.com"}) {
		t.Errorf("it went to %s", d.To)
	}
}

func TestSMTPUTF8IsClaimedOnlyForAnAddressThatNeedsIt(t *testing.T) {
	server := smtptest.Start(t)
	for address, want := range map[string]string{"ann@bücher.example": "ann@xn--bcher-kva.example", "zoë@example.com": "zoë@example.com"} {
		if err := sendTo(testwait.Context(t), client(server.URL), address)[0]; err != nil {
			t.Fatal(err)
		}
		if d := <-server.Delivered; d.To[0] != want || d.UTF8 != (address == want) {
			t.Errorf("%s went to %s, and SMTPUTF8 is %t", address, d.To, d.UTF8)
		}
	}
}

func TestASilentServerIsLeftWhenTheContextEnds(t *testing.T) {
	server := smtptest.Start(t)
	ctx, cancel := context.WithCancel(t.Context())
	server.Reply(func(command, _ string) error {
		if command == "DATA" {
			cancel()
			<-t.Context().Done()
		}
		return nil
	})
	testwait.Call(t, "the sending", func() {
		if err := sendTo(ctx, client(server.URL), "bob@example.com")[0]; !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
}

func TestARedactedFailureKeepsItsKindAndNoPieceOfTheSecret(t *testing.T) {
	got := email.Redact(email.Final(errors.New("554 blocked: ?token=3Dabcdefghijk= LMNOPQRSTUVWXYZ>")), "abcdefghijklmnopqrstuvwxyz")
	if !email.IsFinal(got) || got.Error() != "554 blocked: ?token=3D***********= ***************>" {
		t.Errorf("got %v", got)
	}
}
