package auth

import (
	"context"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"
	"github.com/uptrace/bun"

	"github.com/satchel/satchel/internal/bridge"
)

type userRow struct {
	bun.BaseModel `bun:"table:satchel_users,alias:u"`

	ID string `bun:",pk"`
	// Email is in lower case.
	Email        string `bun:",notnull,unique"`
	PasswordHash string `bun:",notnull"`
	// Verified is set once the address is known to be the user's. Until then,
	// Pending keeps someone who has signed up from signing in.
	Verified  bool      `bun:",notnull"`
	Pending   bool      `bun:",notnull"`
	Disabled  bool      `bun:",notnull"`
	CreatedAt time.Time `bun:",notnull"`
}

type organizationRow struct {
	bun.BaseModel `bun:"table:satchel_organizations,alias:o"`

	ID        string    `bun:",pk"`
	Name      string    `bun:",notnull,unique"`
	CreatedAt time.Time `bun:",notnull"`
}

type membershipRow struct {
	bun.BaseModel `bun:"table:satchel_memberships,alias:m"`

	UserID         string    `bun:",pk"`
	OrganizationID string    `bun:",pk"`
	Role           string    `bun:",notnull"`
	CreatedAt      time.Time `bun:",notnull"`
}

// A grantRow gives a capability to a role or a user, and has "" for the other.
type grantRow struct {
	bun.BaseModel `bun:"table:satchel_grants,alias:g"`

	OrganizationID string `bun:",pk"`
	Role           string `bun:",pk"`
	UserID         string `bun:",pk"`
	Capability     string `bun:",pk"`
	// ByInstallation is set unless a member of another organisation than the
	// default one made the grant. Theirs count only for what their owners hold.
	ByInstallation bool `bun:",notnull"`
}

type keyRow struct {
	bun.BaseModel `bun:"table:satchel_keys,alias:k"`

	ID             string `bun:",pk"`
	Hash           string `bun:",notnull,unique"`
	UserID         string `bun:",notnull"`
	OrganizationID string `bun:",notnull"`
	Name           string `bun:",notnull"`
	// Capabilities has a line for each that the key is limited to, if it is.
	Capabilities string    `bun:",notnull"`
	CreatedAt    time.Time `bun:",notnull"`
	ExpiresAt    *time.Time
	LastUsedAt   *time.Time
}

// A signInRow is a sign-in by cookie, which has Data, or by tokens, which has a RefreshHash.
// Its user, like a preference's, may be in an inherited database, so no foreign key leads there.
type signInRow struct {
	bun.BaseModel `bun:"table:satchel_sign_ins,alias:s"`

	ID             string `bun:",pk"`
	Hash           string `bun:",notnull,unique"`
	UserID         string `bun:",notnull"`
	OrganizationID string `bun:",notnull"`
	Data           []byte
	RefreshHash    string    `bun:",notnull"`
	PasswordMark   string    `bun:",notnull"`
	Address        string    `bun:",notnull"`
	UserAgent      string    `bun:",notnull"`
	CreatedAt      time.Time `bun:",notnull"`
	ExpiresAt      time.Time `bun:",notnull"`
}

// A linkRow is a one-time link. Only an invitation has an organisation and a role.
type linkRow struct {
	bun.BaseModel `bun:"table:satchel_links,alias:l"`

	ID             string  `bun:",pk"`
	Hash           string  `bun:",notnull,unique"`
	Purpose        Purpose `bun:",notnull"`
	Email          string  `bun:",notnull"`
	OrganizationID string  `bun:",notnull"`
	Role           string  `bun:",notnull"`
	// InviterID and InviterOrganizationID are empty if the system invited.
	InviterID             string `bun:",notnull"`
	InviterOrganizationID string `bun:",notnull"`
	// Mailed is set if the link went to its address alone, and so proves that address.
	Mailed    bool      `bun:",notnull"`
	ExpiresAt time.Time `bun:",notnull"`
}

// An attemptRow counts what a limit bounds, until its window ends.
type attemptRow struct {
	bun.BaseModel `bun:"table:satchel_attempts,alias:a"`

	Hash      string    `bun:",pk"`
	Attempts  int       `bun:",notnull"`
	ExpiresAt time.Time `bun:",notnull"`
}

type preferenceRow struct {
	bun.BaseModel `bun:"table:satchel_preferences,alias:p"`

	UserID         string `bun:",pk"`
	OrganizationID string `bun:",pk"`
	Topic          string `bun:",pk"`
	Name           string `bun:",pk"`
	Value          string `bun:",notnull"`
}

func (s *Service) deleteExpired(ctx context.Context) error {
	for _, table := range []string{"satchel_sign_ins", "satchel_links", "satchel_attempts"} {
		if err := bridge.Background(s.db).DeleteRows(ctx, table, "hash", "expires_at <= ?", now()); err != nil {
			return err
		}
	}
	return nil
}

func newID() string { return uuid.Must(uuid.NewV7()).String() }

func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }

// printable makes a caller's text fit to store and to show, and cuts it to 200
// characters. bun writes values into its SQL, which a NUL would break.
func printable(text string) string {
	runes := []rune(strings.TrimSpace(text))
	runes = runes[:min(len(runes), 200)]
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = unicode.ReplacementChar
		}
	}
	return string(runes)
}
