package crud

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/audience"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// audience authorizes the feed for the context's caller. A resource that they may
// not follow is an error if they have named it, and is otherwise left out.
func (f *Feed) audience(ctx context.Context) (audience.Audience, error) {
	db, all := f.api.db, f.api.Collections(ctx)
	found := audience.Audience{UserID: identityOf(ctx).caller.UserID, Log: db.changes, Logger: db.settings.logger}
	if db.settings.readOnly {
		return found, Errorf(CodeMethodNotAllowed, "a read-only database has no feed of changes")
	}
	for _, c := range all {
		named := slices.Contains(f.resources, c.Name())
		if !named && (len(f.resources) > 0 || !c.live) {
			continue
		}
		a, err := c.authorizeFeed(ctx)
		if !named && isDenial(err) {
			continue
		}
		if err != nil {
			return found, err
		}
		records := &liveRecords{c: c, access: a, source: c.source(a, query.WithoutDeleted)}
		found.Views = append(found.Views, audience.View{Records: records, Source: records.source, Tenant: tenantOf(a.tenantContext(ctx))})
	}
	if len(found.Views) == 0 && db.IsVisitor(ctx) {
		return found, errUnauthenticated
	}
	for _, name := range f.resources {
		if !slices.ContainsFunc(all, func(c *Collection) bool { return c.Name() == name }) {
			return found, errNoResource(name)
		}
	}
	return found, nil
}

// liveRecords is the pipeline as [audience.Records], for one caller.
type liveRecords struct {
	c      *Collection
	access access
	source sqlgen.Source
}

func (l *liveRecords) ID(row []driver.Value) ID { return l.c.idOf(row) }

func (l *liveRecords) JSON(ctx context.Context, row []driver.Value, has func(*model.Field) bool) ([]byte, error) {
	s, lacks := l.c.wholeShape(l.source), func(f *model.Field) bool { return !has(f) }
	if slices.ContainsFunc(s.fields, lacks) {
		s = (&shape{presented: s.presented}).add(slices.DeleteFunc(slices.Clone(s.fields), lacks)...)
	}
	record, err := l.c.record(ctx, row, s)
	if err != nil {
		return nil, err
	}
	return record.appendJSON(nil), nil
}

func (l *liveRecords) Exists(ctx context.Context, statement store.Statement) (bool, error) {
	found, err := l.c.db.store.Lookup(l.access.tenantContext(ctx), statement)
	return len(found.Values) > 0, err
}
