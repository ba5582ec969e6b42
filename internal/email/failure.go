package email

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/textproto"
	"slices"
	"strings"
)

type (
	finalError    struct{ error }
	deferralError struct{ error }
)

func (e finalError) Unwrap() error { return e.error }

// Final marks a failure that no later try can mend.
func Final(err error) error { return finalError{err} }

// IsFinal reports whether another try would fail too. That is so if the server has refused the sender, the
// recipient or the message with a 5xx reply. What the operator can mend, such as a wrong password, is not final.
func IsFinal(err error) bool {
	_, is := errors.AsType[finalError](err)
	return is
}

// IsDeferral reports whether the server has asked for a later try, with a 4xx reply.
func IsDeferral(err error) bool {
	_, is := errors.AsType[deferralError](err)
	return is
}

const aRecipient = "the recipient"

// signInReplies are the 5xx replies by which a server, at any step, asks for a password or for TLS (RFC 4954).
var signInReplies = []int{530, 534, 535, 538}

// refusal describes the failure of a step that is about the message.
func (s *session) refusal(what string, err error) error {
	const tooManyRecipients = 552 // RFC 5321, 4.5.3.1.10, has clients read it as 452
	reply, answered := errors.AsType[*textproto.Error](err)
	if !answered || reply.Code < 500 || slices.Contains(signInReplies, reply.Code) || (what == aRecipient && reply.Code == tooManyRecipients) {
		return s.setback(what, err)
	}
	return Final(s.setback(what, err))
}

// setback describes a failure after which the message can be tried again.
func (s *session) setback(what string, err error) error {
	reply, answered := errors.AsType[*textproto.Error](err)
	switch {
	case !answered:
		return fmt.Errorf("the mail server failed at %s: %w", what, cmp.Or(context.Cause(s.ctx), err))
	case reply.Code/100 == 4:
		return deferralError{fmt.Errorf("the mail server has put off %s: %d %.500s", what, reply.Code, Line(reply.Msg))}
	}
	return fmt.Errorf("the mail server has refused %s: %d %.500s", what, reply.Code, Line(reply.Msg))
}

// Redact returns a failure without a secret that was in the message. Servers quote what they refuse,
// in any case and cut into lines, so it hides every piece that is long enough to be no coincidence.
func Redact(err error, secret string) error {
	const piece = 6
	text := err.Error()
	hidden := []byte(text)
	secret = strings.ToLower(secret)
	for i := 0; i+piece <= len(text); i++ {
		if strings.Contains(secret, strings.ToLower(text[i:i+piece])) {
			copy(hidden[i:], strings.Repeat("*", piece))
		}
	}
	redacted := errors.New(string(hidden))
	switch {
	case string(hidden) == text:
		return err
	case IsFinal(err):
		return Final(redacted)
	case IsDeferral(err):
		return deferralError{redacted}
	}
	return redacted
}
