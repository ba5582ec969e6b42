// Package dbtest gives tests databases of their own: SQLite files, or PostgreSQL
// databases if SATCHEL_TEST_POSTGRES is the URL of a role that may create them.
package dbtest

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/satchel/satchel/crud"
)

const variable = "SATCHEL_TEST_POSTGRES"

// OnPostgres reports whether tests get PostgreSQL databases.
func OnPostgres() bool { return os.Getenv(variable) != "" }

// New returns the address of an empty database, which is removed when the test ends.
func New(t testing.TB) string {
	t.Helper()
	if !OnPostgres() {
		return filepath.Join(t.TempDir(), "test.db")
	}
	server := os.Getenv(variable)
	name := "satchel_test_" + strings.ToLower(rand.Text())
	address, err := url.Parse(server)
	if err != nil {
		t.Fatalf("cannot create a database at %s: %v", variable, err)
	}
	// The default strategy writes the template to the log, and takes ten times as long.
	if err := exec(server, "CREATE DATABASE "+name+" STRATEGY FILE_COPY"); err != nil {
		t.Fatalf("cannot create a database at %s: %v", variable, err)
	}
	t.Cleanup(func() {
		// Only a superuser may end autovacuum by force. Without force, the server does it.
		if exec(server, "DROP DATABASE "+name+" WITH (FORCE)") == nil {
			return
		}
		if err := exec(server, "DROP DATABASE "+name); err != nil {
			t.Errorf("cannot drop the database %s: %v", name, err)
		}
	})
	address.Path = "/" + name
	return address.String()
}

// From is [New] for a database that starts as a copy of a SQLite file.
func From(t testing.TB, path string) string {
	t.Helper()
	address := New(t)
	source, err := crud.Open(t.Context(), path, crud.ReadOnly(), crud.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		t.Fatal(err)
	}
	if OnPostgres() {
		_, err = source.CopyTo(t.Context(), address, crud.CopyOptions{})
	} else {
		err = source.Backup(t.Context(), address)
	}
	if err := errors.Join(err, source.Close()); err != nil {
		t.Fatal(err)
	}
	return address
}

func exec(server, sql string) error {
	ctx := context.Background()
	c, err := pgconn.Connect(ctx, server)
	if err != nil {
		return err
	}
	_, err = c.Exec(ctx, sql).ReadAll()
	return errors.Join(err, c.Close(ctx))
}
