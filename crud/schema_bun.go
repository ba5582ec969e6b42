package crud

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/migrate"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/internal/structs"
	"github.com/satchel/satchel/crud/model"
)

// presentTables reads the database's tables when a declaration first asks for one. Most never do.
type presentTables struct {
	db     *DB
	tables store.TablesByName
	claims map[string]migrate.Claim
	err    error
}

func (p *presentTables) database(ctx context.Context) structs.Database {
	ctx = forSchemaWork(ctx)
	return structs.Database{
		Dialect: p.db.store.Dialect(),
		Catalog: p.db.store.Catalog(),
		Table:   func(name string) (*store.Table, bool) { return p.find(ctx, name) },
		Accepts: func(sql string) bool {
			_, err := p.db.store.Query(ctx, store.Statement{SQL: sql, Once: true})
			return err == nil
		},
	}
}

func (p *presentTables) find(ctx context.Context, name string) (table *store.Table, adopted bool) {
	if p.tables == nil && p.err == nil {
		p.err = p.db.store.Snapshot(ctx, p.read)
	}
	claim, claimed := p.claims[strings.ToLower(name)]
	return p.tables.Find(name), !claimed || claim.Adopted
}

func (p *presentTables) read(ctx context.Context, c store.Conn) error {
	tables, err := p.db.store.Catalog().Tables(ctx, c)
	if err != nil {
		return err
	}
	p.tables = store.ByName(tables)
	p.claims, err = migrate.Claims(ctx, p.db.store, c)
	return err
}

// alignBun makes [DB.Bun] store the pending structs as their resources do.
func (db *DB) alignBun() {
	for _, c := range db.pending {
		// A struct that is being served has been aligned, and may be in use.
		if firstFor(db.declared, c.goType) == nil {
			c.mapping.AlignBun(db.store.Backend)
		}
	}
}

// A hiddenFieldError is the fault of an option that does nothing, because one of some fields is not shown.
type hiddenFieldError struct {
	error
	fields []*model.Field
}

func needsShown(fault error, fields ...*model.Field) error { return hiddenFieldError{fault, fields} }

// isDueToEmbed reports whether an option fails because an embedded struct hides a field. Earlier versions
// showed such fields, so that is no reason to stop the start.
func (db *DB) isDueToEmbed(fault error) bool {
	hidden, _ := errors.AsType[hiddenFieldError](fault)
	return slices.ContainsFunc(slices.Concat(db.declared, db.pending), func(c *Collection) bool {
		return c.mapping != nil && slices.ContainsFunc(hidden.fields, c.mapping.IsHiddenByEmbed)
	})
}

func (db *DB) logDeclarationWarnings(ctx context.Context) {
	for _, c := range db.pending {
		for _, warning := range c.mapping.Warnings {
			db.settings.logger.WarnContext(ctx, "a declaration may not do what it says", "detail", warning)
		}
	}
}
