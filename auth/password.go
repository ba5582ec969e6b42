package auth

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"net/http"
	"runtime"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"github.com/uptrace/bun"
	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// The bounds of a password's length, in characters.
const (
	MinPasswordLength = 8
	maxPasswordLength = 256
)

// A cost is the parameters of Argon2id. Each hash records its own, so that the
// cost of new hashes can rise.
type cost struct {
	memoryKiB, passes uint32
	threads           uint8
}

const costFormat = "m=%d,t=%d,p=%d"

// A hasher bounds the hashes in flight. Each takes 19 MiB, so a flood of sign-ins
// must wait, and at last be refused, rather than exhaust the memory.
type hasher struct {
	cost    cost
	running chan struct{}
	waiting atomic.Int32
}

const maxWaitingHashes = 128

func newHasher() *hasher {
	return &hasher{cost: cost{memoryKiB: 19 << 10, passes: 2, threads: 1}, running: make(chan struct{}, min(runtime.GOMAXPROCS(0), 4))}
}

func (h *hasher) derive(ctx context.Context, password string, salt []byte, c cost) ([]byte, error) {
	defer h.waiting.Add(-1)
	if h.waiting.Add(1) > maxWaitingHashes {
		return nil, crud.Errorf(crud.CodeUnavailable, "too many passwords are being checked; try again")
	}
	select {
	case h.running <- struct{}{}:
		defer func() { <-h.running }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	// Keyboards differ in how they compose the same accented letter.
	return argon2.IDKey(norm.NFKC.Bytes([]byte(password)), salt, c.passes, c.memoryKiB, c.threads, 32), nil
}

// hash checks a new password, and returns its hash in the PHC string format.
func (h *hasher) hash(ctx context.Context, password string) (string, error) {
	if n := utf8.RuneCountInString(password); n < MinPasswordLength || n > maxPasswordLength {
		return "", fieldError(ctx, "password", "auth_field.password_length",
			i18n.Number("min", MinPasswordLength), i18n.Number("max", maxPasswordLength))
	}
	salt := []byte(rand.Text())
	key, err := h.derive(ctx, password, salt, h.cost)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s", h.cost.memoryKiB, h.cost.passes, h.cost.threads,
		encode(salt), encode(key)), err
}

// verify reports whether a password matches a hash. It takes as long when there is no
// hash, so that the time does not tell whether an account exists.
func (h *hasher) verify(ctx context.Context, password, hash string) (bool, error) {
	c := h.cost
	var salt, want []byte
	if parts := strings.Split(hash, "$"); len(parts) == 6 {
		if _, err := fmt.Sscanf(parts[3], costFormat, &c.memoryKiB, &c.passes, &c.threads); err != nil {
			return false, fmt.Errorf("a stored password hash is malformed: %w", err)
		}
		// What does not decode does not match.
		salt, _ = base64.RawStdEncoding.DecodeString(parts[4])
		want, _ = base64.RawStdEncoding.DecodeString(parts[5])
	}
	got, err := h.derive(ctx, password, salt, c)
	return err == nil && subtle.ConstantTimeCompare(got, want) == 1, err
}

// A userFunc does something to a user's account, in a transaction.
type userFunc func(context.Context, bun.IDB, *userRow) error

// withPassword checks a user's password and then runs fn, in a transaction that within begins.
// Unknown and known addresses get the same error, after the same work.
func (s *Service) withPassword(r *http.Request, email, password string, within transactor, fn userFunc) error {
	ctx := r.Context()
	email, _ = checkEmail(ctx, email) // a malformed address becomes "", which has no account
	user, err := s.userWhere(ctx, "email = ?", email)
	if err != nil {
		return err
	}
	limits := passwordLimits(r, email, user.PasswordHash)
	if err := s.countAttempt(ctx, limits); err != nil {
		return err
	}
	if right, err := s.hasher.verify(ctx, password, user.PasswordHash); !right || user.Disabled {
		return cmp.Or[error](err, errWrongPassword)
	}
	return within(ctx, func(ctx context.Context, db bun.IDB) error {
		// The password may have been changed while it was being checked.
		current, err := s.userWhere(ctx, "email = ?", email)
		if current.PasswordHash != user.PasswordHash || current.Disabled {
			return cmp.Or[error](err, errWrongPassword)
		}
		if err := refundAttempt(ctx, db, limits); err != nil {
			return err
		}
		return fn(ctx, db, current)
	})
}

// withSignInOrPassword runs fn, in a [Service.change], if the request is signed in as a user or has their password.
func (s *Service) withSignInOrPassword(r *http.Request, user *userRow, password string, fn userFunc) error {
	if caller, err := requireSignIn(r.Context()); err == nil && caller.UserID == user.ID {
		return s.change(r.Context(), func(ctx context.Context, db bun.IDB) error { return fn(ctx, db, user) })
	}
	if password == "" {
		return crud.Errorf(crud.CodeUnauthenticated, "sign in as %s, or give that account's password", user.Email)
	}
	return s.withPassword(r, user.Email, password, s.change, fn)
}
