package auth

import (
	"context"
	"net/http"
	"net/netip"
	"time"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
)

// attemptWindow is the time over which attempts are counted.
const attemptWindow = 15 * time.Minute

// A rateLimit bounds the attempts of one kind. Counts are in the database, so that
// they hold for all processes and across restarts.
type rateLimit struct {
	name string
	most int
}

// passwordLimits returns the limits on wrong passwords: for a client at an account, for the
// account, and for the client. The first is the lowest, so that one client cannot lock a
// user out. An account's counts are kept by its password's hash, so a reset clears them.
func passwordLimits(r *http.Request, email, passwordHash string) []rateLimit {
	client := ClientAddress(r)
	account := email + " " + passwordHash
	return []rateLimit{{"password " + client + " " + account, 10}, {"password " + account, 30}, {"password " + client, 40}}
}

// mailLimits returns the limits on the mail that can be asked for without signing in.
func mailLimits(r *http.Request, email string) []rateLimit {
	return []rateLimit{{"mail " + email, 5}, {"mail " + ClientAddress(r), 20}}
}

// ClientAddress returns what tells a request's sender from others: its IPv4
// address, or its IPv6 network, as one client has a whole one.
func ClientAddress(r *http.Request) string {
	sender, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return printable(r.RemoteAddr)
	}
	address := sender.Addr().Unmap().WithZone("")
	if address.Is4() {
		return address.String()
	}
	return netip.PrefixFrom(address, 64).Masked().String()
}

// countAttempt counts an attempt against some limits, unless one has been reached.
// Counting comes first, or a burst would all be tried before any had failed.
func (s *Service) countAttempt(ctx context.Context, limits []rateLimit) error {
	// A read comes first, so that clients who are over a limit cause no writes.
	if err := checkLimits(ctx, s.db.Bun(ctx), limits, 0); err != nil {
		return err
	}
	return s.db.InTx(ctx, func(ctx context.Context) error {
		db := s.db.Bun(ctx)
		for _, l := range limits {
			row := &attemptRow{Hash: hashToken(l.name), Attempts: 1, ExpiresAt: now().Add(attemptWindow)}
			// A count whose window has ended starts again.
			_, err := db.NewInsert().Model(row).On("CONFLICT (hash) DO UPDATE").
				Set("attempts = CASE WHEN a.expires_at > ?0 THEN a.attempts + 1 ELSE 1 END, "+
					"expires_at = CASE WHEN a.expires_at > ?0 THEN a.expires_at ELSE EXCLUDED.expires_at END", now()).Exec(ctx)
			if err != nil {
				return err
			}
		}
		return checkLimits(ctx, db, limits, 1)
	})
}

// checkLimits refuses an attempt past a limit. counted is 1 if the counts include that attempt, and else 0.
func checkLimits(ctx context.Context, db bun.IDB, limits []rateLimit, counted int) error {
	for _, l := range limits {
		var row attemptRow
		err := db.NewSelect().Model(&row).Where("hash = ? AND expires_at > ?", hashToken(l.name), now()).Scan(ctx)
		if ignoreNoRows(err) != nil {
			return err
		}
		if row.Attempts >= l.most+counted {
			wait := time.Until(row.ExpiresAt)
			e := crud.Errorf(crud.CodeRateLimited, "there have been too many attempts; try again in %d minutes", 1+int(wait.Minutes()))
			e.RetryAfter = wait
			return e
		}
	}
	return nil
}

// refundAttempt takes a successful attempt off the counts, and resets that of the first limit.
func refundAttempt(ctx context.Context, db bun.IDB, limits []rateLimit) error {
	if _, err := db.NewDelete().Model((*attemptRow)(nil)).Where("hash = ?", hashToken(limits[0].name)).Exec(ctx); err != nil {
		return err
	}
	for _, l := range limits[1:] {
		row := &attemptRow{Hash: hashToken(l.name)}
		if _, err := db.NewUpdate().Model(row).Set("attempts = attempts - 1").WherePK().Where("attempts > 0").Exec(ctx); err != nil {
			return err
		}
	}
	return nil
}
