package once

import (
	"context"
	"errors"
	"time"
)

// Lifetime is how long a receipt is kept. The admin's script keeps a draft, with its token, no longer.
const Lifetime = 7 * 24 * time.Hour

const (
	// A repeat waits for the first sending until that is patience old.
	patience  = 30 * time.Second
	pollEvery = 50 * time.Millisecond
)

// ErrUnfinished says that an earlier sending is taking long, or that its process has stopped. It may have acted or not.
var ErrUnfinished = errors.New("an earlier sending of the form has not finished")

// A Receipt is the answer to a form that has acted.
type Receipt struct {
	Content  Content
	Location string
	// Cookies has the values of the header Set-Cookie, which the browser may have missed.
	Cookies []string
}

// Find returns a form's receipt, or nil if it has not acted. If it is acting now, Find waits.
func (s *Store) Find(ctx context.Context, key Key) (*Receipt, error) {
	for {
		found, err := s.get(ctx, key)
		switch {
		case err != nil || found == nil:
			return nil, err
		case found.Answer != "":
			return open[Receipt](key, found)
		case time.Since(time.Unix(found.Expires, 0).Add(-Lifetime)).Abs() > patience:
			return nil, ErrUnfinished
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pollEvery):
		}
	}
}

// A Turn is the right to carry a form out. Its holder calls it at the end, with nil if the form has not acted.
type Turn func(context.Context, *Receipt) error

// Claim returns a form's receipt, or else the turn to carry it out, which no other process then gets.
func (s *Store) Claim(ctx context.Context, key Key) (*Receipt, Turn, error) {
	for claimed := false; !claimed; {
		receipt, err := s.Find(ctx, key)
		if err != nil || receipt != nil {
			return receipt, nil, err
		}
		now := time.Now()
		claimed, err = changed(s.db.ExecContext(ctx, upsert+" WHERE held.expires <= ?", key.name, "", now.Add(Lifetime).Unix(), now.Unix()))
		if err != nil {
			return nil, nil, err
		}
	}
	return nil, func(ctx context.Context, receipt *Receipt) error {
		if receipt != nil {
			return put(ctx, s, key, receipt, Lifetime)
		}
		_, err := s.remove(ctx, key)
		return err
	}, nil
}

// ClaimHere is [Store.Claim] within this process, and writes nothing unless the form acts.
// It is for strangers, who could otherwise keep the database's writer busy with forms that are refused.
func (s *Store) ClaimHere(ctx context.Context, key Key) (*Receipt, Turn, error) {
	mine := make(chan struct{})
	for {
		other, taken := s.turns.LoadOrStore(key.name, mine)
		if !taken {
			break
		}
		select {
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		case <-other.(chan struct{}):
		}
	}
	release := func() {
		s.turns.Delete(key.name)
		close(mine)
	}
	if receipt, err := s.Find(ctx, key); err != nil || receipt != nil {
		release()
		return receipt, nil, err
	}
	return nil, func(ctx context.Context, receipt *Receipt) error {
		defer release()
		if receipt == nil {
			return nil
		}
		return put(ctx, s, key, receipt, Lifetime)
	}, nil
}
