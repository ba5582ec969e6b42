package crud

import (
	"context"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/uptrace/bun"
	"golang.org/x/crypto/chacha20poly1305"

	"github.com/satchel/satchel/crud/internal/backups"
	"github.com/satchel/satchel/crud/internal/changelog"
	"github.com/satchel/satchel/crud/internal/files"
	"github.com/satchel/satchel/crud/internal/memory"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/survey"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/bridge"
)

// A DB is an open database with its resources. It is safe for concurrent use.
type DB struct {
	internals
	store    *store.Store
	work     *background.Group
	files    files.Storage
	backups  backups.Folder
	changes  *changelog.Log
	memory   *memory.Pool
	address  address
	settings settings

	versionKey, cursorKey, eventKey []byte
	cursors                         cipher.AEAD

	authorizer atomic.Pointer[Authorizer]
	registry   registry
	// firstRevision has a value once a resource has recorded its first revision in this process.
	firstRevision chan struct{}

	hooksMu sync.Mutex
	onMeta  []func(context.Context, *Meta)
	onSend  []func(context.Context, Message) error

	mu sync.Mutex
	// declared holds the app's resources that are ready, and pending those that wait for Migrate.
	declared, pending []*Collection
	migrations        []schema.Migration
	// guesses has been logged of the existing tables.
	guesses survey.Guesses
	// warnedOf holds the limitations of the existing tables as they were last served.
	warnedOf map[Limitation]bool
}

type internals = bridge.Database

type settings struct {
	readOnly  bool
	limits    Limits
	logger    *slog.Logger
	secret    []byte
	backupDir string
}

// An OpenOption configures [Open].
type OpenOption func(*settings)

// ReadOnly refuses every write, and leaves the database byte for byte as it is.
func ReadOnly() OpenOption { return func(s *settings) { s.readOnly = true } }

// WithLimits replaces the default limits with those that are not zero in limits.
func WithLimits(limits Limits) OpenOption { return func(s *settings) { s.limits = limits } }

// WithLogger sets where failures are logged. The default is [slog.Default].
func WithLogger(logger *slog.Logger) OpenOption { return func(s *settings) { s.logger = logger } }

// WithSecret sets the secret behind versions and cursors, in place of the one
// that the database holds. A read-only database may hold none, and then they
// would change at each start.
func WithSecret(secret []byte) OpenOption { return func(s *settings) { s.secret = secret } }

// Open opens the SQLite file at a path, creating it if need be, or the PostgreSQL
// database at a postgres:// URL. The caller must close the result.
//
// Unless it is opened [ReadOnly], a database that an earlier Satchel has written to is
// backed up, as by [DB.AutoBackup], and then Satchel's own tables in it are upgraded.
func Open(ctx context.Context, pathOrURL string, opts ...OpenOption) (*DB, error) {
	db := &DB{address: address(pathOrURL), settings: settings{logger: slog.Default()}}
	for _, opt := range opts {
		opt(&db.settings)
	}
	db.settings.limits = db.settings.limits.orDefaults()
	err := db.open(ctx)
	if errors.Is(err, store.ErrReadOnly) && db.address.isFile() {
		return nil, fmt.Errorf("cannot open %s: this user must be able to write to the file and to its folder: %w", db, err)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open %s: %w", db, err)
	}
	return db, nil
}

func (s settings) storeOptions() store.Options {
	return store.Options{
		ReadOnly: s.readOnly, ReadTimeout: s.limits.ReadTimeout, WriteWait: s.limits.WriteWait, WriteTimeout: s.limits.WriteTimeout,
		Logger: s.logger, Tenant: tenantOf, Party: partyOf,
	}
}

func (db *DB) open(ctx context.Context) error {
	options, limits := db.settings.storeOptions(), db.settings.limits
	backend, err := db.address.open(ctx, options)
	if err != nil {
		return err
	}
	db.store = store.New(backend, options)
	if !options.ReadOnly {
		db.internals = bridge.NewDatabase(&background.Database{Bun: db.store.Bun(ctx), SkipLocked: backend.Dialect().SkipLocked()})
	}
	*bridge.HasTable(db) = db.store.HasTable
	db.work = background.NewGroup(options.Logger, bridge.Background(db))
	db.files = files.InDatabase{Store: db.store}
	db.backups = backups.FolderOf(db.address.stem(), db.settings.backupDir)
	db.memory = memory.NewPool(db.store, partyOf, limits.AnswerBytes, limits.ReadTimeout)
	db.changes = changelog.New(db.store, db.work, limits.ChangeRetention)

	meta, err := db.store.Upgrade(ctx, db.backUpForUpgrade)
	if err != nil {
		return errors.Join(err, db.Close())
	}
	if err := db.deriveKeys(meta.Secret); err != nil {
		return errors.Join(err, db.Close())
	}
	db.firstRevision = make(chan struct{}, 1)
	for _, task := range db.expiry() {
		db.work.Repeat(task)
	}
	return nil
}

// expiry returns the tasks that delete what the database no longer has to keep.
func (db *DB) expiry() []background.Task {
	// Processes may declare different resources, so each prunes the history of its own.
	return []background.Task{
		{Name: "delete old revisions", First: time.Hour, Every: time.Hour, Wake: db.firstRevision, Run: db.pruneHistory},
		background.Chore("delete expired idempotency keys", db.pruneIdempotencyKeys),
		background.Chore("forget old imports", db.pruneImports),
	}
}

func (db *DB) deriveKeys(stored string) (err error) {
	if stored == "" {
		stored = rand.Text()
	}
	if db.settings.secret == nil {
		db.settings.secret = []byte(stored)
	}
	db.versionKey, db.cursorKey = db.Secret("crud version"), db.Secret("crud cursor nonce")
	db.eventKey = db.Secret("crud event")
	db.cursors, err = chacha20poly1305.NewX(db.Secret("crud cursor"))
	return err
}

// Secret returns 32 random bytes for a purpose. They are the same for every
// process that opens this database, and say nothing about any other purpose's.
func (db *DB) Secret(purpose string) []byte { return keyedHash(db.settings.secret, []byte(purpose)) }

func keyedHash(key []byte, parts ...[]byte) []byte {
	mac := hmac.New(sha256.New, key)
	for _, part := range parts {
		mac.Write(part)
	}
	return mac.Sum(nil)
}

// Close waits for the reads and writes that are in flight, and closes the database.
func (db *DB) Close() error {
	db.work.Stop()
	return db.store.Close()
}

// Ping reports whether the database can be read, and on SQLite whether its file is
// still in its place. It does not wait behind callers' queries.
func (db *DB) Ping(ctx context.Context) error { return db.store.Ping(ctx) }

// Limits returns the limits that are in force.
func (db *DB) Limits() Limits { return db.settings.limits }

// InTx runs fn in a transaction. Calls made with fn's context join it, and are
// all undone if fn fails or panics. Inside another transaction, a failure undoes
// only fn's own work. The context is of no use once InTx has returned.
//
// Other writers wait while fn runs, so it should not wait for the network. On
// PostgreSQL they wait only for the records that it has got or changed. A
// transaction that is begun for a client's request ends at [Limits.WriteTimeout].
func (db *DB) InTx(ctx context.Context, fn func(ctx context.Context) error) error {
	return db.store.Write(ctx, func(ctx context.Context, _ *store.Tx) error {
		defer db.store.Calling(ctx, "the function given to InTx", "", fn)()
		return fn(ctx)
	})
}

// AfterCommit arranges for fn to run once the context's transaction is on disk,
// and never if it is undone. Outside a transaction fn runs at once. It fails
// only if the transaction has already ended.
func (db *DB) AfterCommit(ctx context.Context, fn func(ctx context.Context)) error {
	return db.store.AfterCommit(ctx, fn)
}

// Bun returns bun for queries of your own, which obey no resource's rules. They
// run inside the context's transaction if there is one. Otherwise reads use the
// readers, and each write waits for its turn like any other. A result is read
// into memory whole. On PostgreSQL, the server keeps them to the caller's tenant.
func (db *DB) Bun(ctx context.Context) bun.IDB { return db.store.Bun(ctx) }
