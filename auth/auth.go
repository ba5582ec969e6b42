// Package auth keeps accounts: users, the organisations that they belong to, what
// their roles allow, their sign-ins and their API keys. It tells package crud who
// is asking, and whether they may.
//
// Like crud's, its methods act for the caller in their context, and refuse what
// that caller may not do. [crud.AsSystem] lifts those checks. A user is named by
// address or by ID, and an organisation by name or by ID. An empty organisation is
// the caller's own, and for the system the default one.
//
// Its tables are not resources, so no route of crud's reaches them. Passwords,
// keys, cookies, tokens and links are stored only as hashes.
package auth

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/uptrace/bun"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
)

// Policy is what an app's author decides about accounts.
type Policy struct {
	// Roles hold their capabilities in every organisation, beside what is granted
	// there, but never more than its owners do. To open a resource that all
	// organisations share, declare the role [Owner] with it too.
	Roles []Role
	// SuperRoles names the roles that hold all that an [Owner] does.
	SuperRoles []string
	SignUp     SignUp
}

// A Config configures a [Service].
type Config struct {
	Policy
	// Name is the app's name, for mail.
	Name string
	// Mailer sends links. Without one, they are handed to those who may copy them.
	Mailer Mailer
	// LinkURL is the page that takes a one-time link's token as its parameter "token".
	LinkURL string

	// CookieName names the cookie of a sign-in. The default is "satchel_session".
	CookieName string
	// SecureCookie keeps the cookie off plain HTTP even when the request that
	// sets it came that way, as it does from a proxy that ends TLS.
	SecureCookie bool

	// Inherit is a read-only database whose users, keys and grants, if it has
	// any, count as well. Its resources are those that capabilities are about.
	Inherit *crud.DB
	// Absent, unless it is nil, reports whether a resource does not exist for the
	// caller's organisation, as that of an addon may not.
	Absent func(ctx context.Context, resource string) bool
	// Logger is where failures in the background are logged. The default is [slog.Default].
	Logger *slog.Logger
}

// internals lets the admin keep rows of its own beside the accounts.
type internals = bridge.Database

// accountsTx lets it make several changes to them at once.
type accountsTx = bridge.Transactions

// linkMail lets an app's outbox mail the links.
type linkMail = bridge.LinksHandle //nolint:unused // it hides the field's name

// A Service is the accounts in one database. It is safe for concurrent use.
type Service struct {
	internals
	accountsTx
	linkMail //nolint:unused // bridge.LinksOf reaches it

	db     *crud.DB
	config Config
	// sources lists the databases in which accounts are looked for.
	sources []*crud.DB

	hasher    *hasher
	cookies   cookies
	tokenKey  []byte
	callers   cache[credential, identity]
	rights    cache[crud.Caller, *rights]
	uses      keyUses
	tenancies atomic.Pointer[tenancyIndex]

	mu sync.Mutex
	// gated lists the capabilities that gates ask for.
	gated []string

	work *background.Group
}

// Open creates the default organisation if it is missing. It does not close any
// resource: pass [Service.Authorize] to [crud.DB.SetAuthorizer] for that.
// The caller must close the result.
func Open(ctx context.Context, db *crud.DB, config Config) (*Service, error) {
	config.Logger = cmp.Or(config.Logger, slog.Default())
	config.SuperRoles = append(slices.Clip(config.SuperRoles), Owner)
	if err := config.check(ctx); err != nil {
		return nil, err
	}
	s := &Service{db: db, config: config, sources: []*crud.DB{db}, hasher: newHasher(), tokenKey: db.Secret("auth access token")}
	s.internals = bridge.NewDatabase(bridge.Background(db))
	s.accountsTx = db.InTx
	bridge.LinksOf(s).Mail = s.mailLink
	s.cookies = newCookies(db, cmp.Or(config.CookieName, "satchel_session"), config.SecureCookie)
	if config.Inherit != nil && HasTables(ctx, config.Inherit) {
		s.sources = append(s.sources, config.Inherit)
	}
	if !HasTables(ctx, db) {
		first := &organizationRow{ID: DefaultOrganizationID, Name: DefaultOrganization, CreatedAt: now()}
		if _, err := db.Bun(ctx).NewInsert().Model(first).On("CONFLICT DO NOTHING").Exec(ctx); err != nil {
			return nil, fmt.Errorf("cannot create the default organisation: %w", err)
		}
	}
	s.work = background.NewGroup(config.Logger, bridge.Background(db))
	s.work.Repeat(background.Task{Name: "save when keys were last used", First: saveUsesEvery, Every: saveUsesEvery, Run: s.saveUses})
	s.work.Repeat(background.Chore("delete expired sign-ins, links and attempts", s.deleteExpired))
	s.forgetOnSignal()
	return s, nil
}

func (p Policy) check(ctx context.Context) error {
	var faults []error
	for _, role := range p.Roles {
		if err := errors.Join(validateRole(ctx, role.Name), validateCapabilities(ctx, role.Capabilities)); err != nil {
			faults = append(faults, fmt.Errorf("the role %q: %w", role.Name, err))
		}
	}
	for _, name := range p.SuperRoles {
		faults = append(faults, validateRole(ctx, name))
	}
	return errors.Join(append(faults, p.SignUp.check(ctx, p.SuperRoles))...)
}

// Close waits for the mail that is being sent, and saves when keys were last used.
// It leaves the database open.
func (s *Service) Close() error {
	if s.courier() != nil {
		s.courier().Flush()
	}
	s.work.Stop()
	return s.saveUses(context.Background())
}

// HasTables reports whether a database has accounts: whether [Open] has ever been called on it.
func HasTables(ctx context.Context, db *crud.DB) bool {
	found, err := db.Bun(ctx).NewSelect().Model((*organizationRow)(nil)).Exists(ctx)
	return err == nil && found
}

// find runs a query for one row on each source in turn, and reports whether any had it.
func (s *Service) find(ctx context.Context, scan func(bun.IDB) error) (bool, error) {
	for _, db := range s.sources {
		if err := scan(db.Bun(ctx)); !errors.Is(err, sql.ErrNoRows) {
			return err == nil, err
		}
	}
	return false, nil
}

// A transactor is [Service.change] or [Service.inLockedTx].
type transactor func(context.Context, func(context.Context, bun.IDB) error) error

// change is [Service.inLockedTx], after which all callers and their rights are looked up afresh.
func (s *Service) change(ctx context.Context, fn func(context.Context, bun.IDB) error) error {
	return s.inLockedTx(ctx, func(ctx context.Context, db bun.IDB) error {
		if err := fn(ctx, db); err != nil {
			return err
		}
		return s.forgetAfterCommit(ctx)
	})
}

// inLockedTx runs fn in a transaction that locks the default organisation's row. So changes to accounts
// run one at a time, and two cannot each remove an owner who is not the last. Call it directly only
// for a change that no cache needs to hear of, such as a new sign-in.
func (s *Service) inLockedTx(ctx context.Context, fn func(context.Context, bun.IDB) error) error {
	return s.db.InTx(ctx, func(ctx context.Context) error {
		db := s.db.Bun(ctx)
		lock := db.NewUpdate().Model((*organizationRow)(nil)).Set("created_at = created_at").Where("id = ?", DefaultOrganizationID)
		if _, err := lock.Exec(ctx); err != nil {
			return err
		}
		return fn(ctx, db)
	})
}

func (s *Service) forgetAfterCommit(ctx context.Context) error {
	if err := s.db.Signal(ctx, changeTopic); err != nil {
		return err
	}
	return s.db.AfterCommit(ctx, func(context.Context) { s.forget() })
}
