// Package bridge lets Satchel's packages reach parts of each other that apps
// should not see, so that those parts need not be exported.
//
// A public type embeds one of this package's structs under an unexported alias:
//
//	type internals = bridge.Database
//
//	type DB struct{ internals }
//
// The struct's unexported method is promoted, so a function of this package can
// take the public type and return what it embeds. Nothing else can.
package bridge

import (
	"context"
	"net/http"
	"sync/atomic"

	"github.com/satchel/satchel/internal/background"
	"github.com/satchel/satchel/internal/i18n"
)

// Database is what a crud.DB embeds, and an auth.Service for the database of its accounts.
type Database struct {
	background *background.Database
	purging    atomic.Bool
	clock      AppClock
	hasTable   TableCheck
}

// NewDatabase returns the part for a crud.DB to embed.
func NewDatabase(db *background.Database) Database { return Database{background: db} }

func (d *Database) database() *Database { return d }

// Background returns a crud.DB as background work needs it, or nil if it is read-only.
func Background(db interface{ database() *Database }) *background.Database {
	return db.database().background
}

// A TableCheck reports whether a database has a table now.
type TableCheck func(ctx context.Context, name string) (bool, error)

// HasTable returns the check of a crud.DB. One that is read-only keeps its format, and so may lack some of Satchel's own tables.
func HasTable(db interface{ database() *Database }) *TableCheck { return &db.database().hasTable }

// Purging is set while a crud.DB offers purging on every resource that has a trash. Package app sets it, as its
// accounts hold each caller to that capability. Another authorizer may allow whatever it does not know, and so clears it.
func Purging(db interface{ database() *Database }) *atomic.Bool { return &db.database().purging }

// Transactions is what an auth.Service embeds: the InTx of its accounts' database, which is not the app's if that is read-only.
type Transactions func(ctx context.Context, fn func(context.Context) error) error

func (t Transactions) transactions() Transactions { return t }

// InAccountsTx makes several changes to accounts, all or none.
func InAccountsTx(ctx context.Context, accounts interface{ transactions() Transactions }, fn func(context.Context) error) error {
	return accounts.transactions()(ctx, fn)
}

// Routes is what an apidocs.Docs embeds: its handlers by their patterns. Package app
// registers them itself, as a ServeMux cannot tell what it has been given.
type Routes map[string]http.Handler

func (r Routes) byPattern() Routes { return r }

// RoutesOf returns the routes of an apidocs.Docs.
func RoutesOf(docs interface{ byPattern() Routes }) Routes { return docs.byPattern() }

// FieldMessages returns, for any language, what is wrong with each of the Fields of
// a *crud.Error. A message that an app wrote itself is the same in every language.
//
// Package crud sets this variable. An embedded struct would not do, as it could not
// see the Fields of an Error that an app makes with a literal.
var FieldMessages func(e error) map[string]i18n.Message

// OrganizationOf returns the organisation in which a context acts, or "": the one that a public action's
// scope has named, or else the caller's. Package crud sets this variable.
var OrganizationOf func(context.Context) string

// A RefusedRecord is the cause of a bulk write's error: the record that it stopped at, and why.
type RefusedRecord struct {
	ID  string
	Err error
}

func (r *RefusedRecord) Error() string { return r.Err.Error() }
func (r *RefusedRecord) Unwrap() error { return r.Err }
