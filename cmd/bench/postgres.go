package main

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/satchel/satchel/crud"
)

// A database is one that the benchmark has made on a PostgreSQL server.
type database struct{ server, name, url string }

// newDatabase creates a copy of the database that is named. The caller must drop it.
func newDatabase(ctx context.Context, server, template string) (*database, error) {
	u, err := url.Parse(server)
	if err != nil {
		return nil, err
	}
	name := "satchel_bench_" + strings.ToLower(rand.Text())
	u.Path = "/" + name
	return &database{server, name, u.String()}, execSQL(ctx, server, "CREATE DATABASE "+name+" STRATEGY file_copy TEMPLATE "+template)
}

// copyToPostgres has c serve a copy of its seed on a server, unless that is "". The caller must drop the copy.
func (c *contender) copyToPostgres(ctx context.Context, server string) (err error) {
	if server == "" {
		return nil
	}
	if c.postgres, err = newDatabase(ctx, server, "template0"); err != nil {
		return err
	}
	if err := c.postgres.fill(ctx, c.seed); err != nil {
		return errors.Join(err, c.postgres.drop())
	}
	return nil
}

// fill copies a SQLite file into the database, and leaves it as autovacuum would in time.
func (d *database) fill(ctx context.Context, path string) error {
	source, err := crud.Open(ctx, path, crud.ReadOnly())
	if err != nil {
		return err
	}
	_, err = source.CopyTo(ctx, d.url, crud.CopyOptions{})
	if err := errors.Join(err, source.Close()); err != nil {
		return err
	}
	return execSQL(ctx, d.url, "VACUUM")
}

func (d *database) drop() error {
	if d == nil {
		return nil
	}
	return execSQL(context.Background(), d.server, "DROP DATABASE IF EXISTS "+d.name)
}

func execSQL(ctx context.Context, address, sql string) error {
	c, err := pgconn.Connect(ctx, address)
	if err != nil {
		return err
	}
	_, err = c.Exec(ctx, sql).ReadAll()
	return errors.Join(err, c.Close(ctx))
}
