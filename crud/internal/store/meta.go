package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strconv"

	"github.com/satchel/satchel/internal/upgrade"
)

// Meta is what a database says of itself in satchel_meta. It is zero for one that
// Satchel has never written to.
type Meta struct {
	Format int
	// Secret is behind ETags, cursors and signatures.
	Secret string

	// upgrades counts those that it has had.
	upgrades int
	// backedUp is set by an operator who has made a backup, so that the next upgrade makes none.
	backedUp bool
}

func (m Meta) isCurrent() bool { return m.upgrades == upgrade.Count() }

// ReadMeta refuses a database that a later Satchel has written to.
func ReadMeta(ctx context.Context, catalog Catalog, c Conn) (Meta, error) {
	values, err := metaValues(ctx, catalog, c)
	if err != nil || values == nil {
		return Meta{}, err
	}
	format, err := strconv.Atoi(values["format"])
	if err != nil || format > upgrade.Format {
		return Meta{}, fmt.Errorf("it has storage format %q and this program reads formats up to %d; "+
			"use a program built with a newer Satchel", values["format"], upgrade.Format)
	}
	upgrades, err := strconv.ParseUint(cmp.Or(values["upgrades"], "0"), 10, 31)
	if err != nil || int(upgrades) > upgrade.Count() {
		return Meta{}, fmt.Errorf("it has had %s upgrades and this program knows %d; "+
			"use a program built with a newer Satchel", values["upgrades"], upgrade.Count())
	}
	return Meta{Format: format, Secret: values["secret"], upgrades: int(upgrades), backedUp: values["backed up"] == "yes"}, nil
}

// metaValues returns the rows of satchel_meta, or nil if there is no such table.
func metaValues(ctx context.Context, catalog Catalog, c Conn) (map[string]string, error) {
	if found, err := catalog.HasTable(ctx, c, "satchel_meta"); err != nil || !found {
		return nil, err
	}
	rows, err := c.Query(ctx, Statement{SQL: "SELECT name, value FROM satchel_meta"})
	values := map[string]string{}
	for _, row := range rows.Values {
		values[Text(row[0])] = Text(row[1])
	}
	return values, err
}

func (s *Store) meta(ctx context.Context) (meta Meta, err error) {
	err = s.Read(ctx, func(ctx context.Context, c Conn) error {
		meta, err = ReadMeta(ctx, s.Catalog(), c)
		return err
	})
	return meta, err
}

// SetMeta returns the statement that writes one row of satchel_meta.
func (s *Store) SetMeta(name, value string) Statement {
	return s.SQL("INSERT INTO satchel_meta (name, value) VALUES (").Bind(name, value).
		Write(") ON CONFLICT (name) DO UPDATE SET value = excluded.value").Statement()
}

// HasTable reports whether one of Satchel's own tables exists. A read-only database
// has not been upgraded, and may lack any.
func (s *Store) HasTable(ctx context.Context, name string) (exists bool, err error) {
	err = s.Read(ctx, func(ctx context.Context, c Conn) error {
		exists, err = s.Catalog().HasTable(ctx, c, name)
		return err
	})
	return exists, err
}

// GenerationTopic is signalled by [Store.AdvanceGeneration].
const GenerationTopic = "satchel generation"

// Generation returns text that differs once any program has changed the schema, or
// has called [Store.AdvanceGeneration].
func (s *Store) Generation(ctx context.Context) (generation string, err error) {
	err = s.Read(ctx, func(ctx context.Context, c Conn) error {
		version, err := s.Catalog().Version(ctx, c)
		if err != nil {
			return err
		}
		values, err := metaValues(ctx, s.Catalog(), c)
		generation = version + "." + values["touched"]
		return err
	})
	return generation, err
}

// AdvanceGeneration is a [Store.Signal] that leaves a mark, so that a process which
// has missed the signal finds out all the same.
func (s *Store) AdvanceGeneration(ctx context.Context) error {
	return s.Write(ctx, func(ctx context.Context, tx *Tx) error {
		if err := ExecAll(ctx, tx, s.SetMeta("touched", rand.Text())); err != nil {
			return err
		}
		return s.Signal(ctx, GenerationTopic)
	})
}
