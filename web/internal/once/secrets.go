package once

import (
	"context"
	"net/url"
	"time"

	"github.com/satchel/satchel/web/internal/view"
)

// secretLifetime is how long a secret waits for the page that shows it.
const secretLifetime = 10 * time.Minute

// KeepSecret keeps a secret for a user, and returns the ticket with which they can take it.
func (s *Store) KeepSecret(ctx context.Context, user string, secret view.Secret) (ticket string, err error) {
	ticket = NewToken()
	return ticket, put(ctx, s, KeyOf("secret", user, ticket), secret, secretLifetime)
}

// TakeSecret returns a secret and forgets it. It returns nil if there is none, or no longer.
func (s *Store) TakeSecret(ctx context.Context, user, ticket string) (*view.Secret, error) {
	key := KeyOf("secret", user, ticket)
	found, err := s.get(ctx, key)
	if err != nil || found == nil {
		return nil, err
	}
	if first, err := s.remove(ctx, key); !first {
		return nil, err
	}
	return open[view.Secret](key, found)
}

// ticketParam has the ticket of the secret that a page is to show.
const ticketParam = "_ticket"

// AddTicket returns an address with a ticket at the end of its query.
func AddTicket(address, ticket string) string {
	return addParams(address, url.Values{ticketParam: {ticket}})
}

// CutTicket returns a raw query as it was before [AddTicket], and the ticket. It reports whether there was one.
func CutTicket(query string) (rest, ticket string, found bool) {
	rest, added := cutAtParam(query, ticketParam)
	params, _ := url.ParseQuery(added) // a malformed ticket is none
	return rest, params.Get(ticketParam), added != ""
}
