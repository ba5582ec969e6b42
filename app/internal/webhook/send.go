package webhook

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// standardPauses spread ten tries over three days.
var standardPauses = []time.Duration{
	5 * time.Second, 5 * time.Minute, 30 * time.Minute, 2 * time.Hour, 5 * time.Hour,
	10 * time.Hour, 14 * time.Hour, 20 * time.Hour, 24 * time.Hour,
}

// send tries a delivery, and only then writes down how it went. After a crash between
// the two it is sent again.
func (s *Service) send(ctx context.Context, hook Webhook, d Delivery) error {
	got := s.post(ctx, hook, d)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	d.Tries++
	d.TriedAt, d.Outcome = new(s.now()), got.text
	switch {
	case got.status >= http.StatusOK && got.status < http.StatusMultipleChoices:
		d.State = Delivered
	case d.Failures >= len(s.pauses):
		d.State = Failed
	default:
		// Deliveries that failed together are not to come back together.
		pause := s.pauses[d.Failures] + rand.N(s.pauses[d.Failures]/10+1)
		d.DueAt = s.now().Add(max(pause, got.retryAfter))
		d.Failures++
	}
	_, err := s.db.Bun(ctx).NewUpdate().Model(&d).Column("state", "tries", "failures", "tried_at", "outcome", "due_at").WherePK().Exec(ctx)
	if err != nil || got.status != http.StatusGone {
		return err
	}
	return s.setPaused(ctx, hook.ID, true, "The receiver answered 410 Gone, which asks for no more.")
}

// An outcome is how a try went. Nothing in it is the receiver's own text, so a
// webhook is no way to read what lies at an address.
type outcome struct {
	// status is 0 if there was no answer.
	status     int
	text       string
	retryAfter time.Duration
}

func (s *Service) post(ctx context.Context, hook Webhook, d Delivery) outcome {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, hook.URL, strings.NewReader(d.Payload))
	if err != nil {
		return outcome{text: explain(err)}
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Satchel-Webhooks")
	sign(request.Header, s.keyOf(hook.ID), d, time.Now())
	answer, err := s.client.Do(request)
	if err != nil {
		return outcome{text: explain(err)}
	}
	// Reading a short body lets the connection be used again. The status is all that counts.
	_, _ = io.CopyN(io.Discard, answer.Body, 4<<10)
	_ = answer.Body.Close()
	return outcome{
		status: answer.StatusCode, text: strings.TrimSpace(strconv.Itoa(answer.StatusCode) + " " + http.StatusText(answer.StatusCode)),
		retryAfter: retryAfter(answer.Header.Get("Retry-After")),
	}
}

// retryAfter returns the wait that a header asks for, up to a day.
func retryAfter(header string) time.Duration {
	var asked time.Duration
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		asked = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(header); err == nil {
		asked = time.Until(at)
	}
	return min(asked, 24*time.Hour)
}

func explain(err error) string {
	var (
		lookup      *net.DNSError
		certificate *tls.CertificateVerificationError
		network     net.Error
		operation   *net.OpError
	)
	switch {
	case errors.Is(err, errPrivate):
		return "The URL " + errPrivate.Error()
	case errors.As(err, &lookup):
		return "The host's name could not be looked up"
	case errors.As(err, &certificate):
		return "The host's certificate is not valid"
	case errors.As(err, &network) && network.Timeout():
		return "No answer within " + tryTimeout.String()
	case errors.As(err, &operation) && operation.Op == "dial":
		return "Could not connect"
	}
	return "The connection ended without an HTTP answer"
}
