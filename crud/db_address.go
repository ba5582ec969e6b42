package crud

import (
	"context"
	"errors"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/store/postgres"
	"github.com/satchel/satchel/crud/internal/store/sqlite"
)

// An address is the path of a SQLite file, or a URL. Only here is a back end chosen.
type address string

func (a address) isFile() bool { return !strings.Contains(string(a), "://") }

// String leaves out any password.
func (a address) String() string {
	if a.isFile() {
		return string(a)
	}
	shown, _ := postgres.Describe(string(a))
	return shown
}

// stem is the path after which the files that go with the database are named.
func (a address) stem() string {
	if a.isFile() {
		return string(a)
	}
	_, name := postgres.Describe(string(a))
	return name
}

func (a address) open(ctx context.Context, options store.Options) (store.Backend, error) {
	switch {
	case a.isFile():
		return sqlite.Open(ctx, string(a), options)
	case postgres.IsURL(string(a)):
		return postgres.Open(ctx, string(a), options)
	}
	return nil, errors.New("give the path of a SQLite file, or a URL that starts with postgres://")
}

// String returns the database's path, or its URL without any password.
func (db *DB) String() string { return db.address.String() }
