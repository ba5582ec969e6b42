package crud

import (
	"context"
	"database/sql/driver"
	"net/http"
	"slices"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
)

// A batchRead is one GET of a batch that has only GETs.
type batchRead struct {
	batchStep
	access access
	source sqlgen.Source
}

// readBatch runs GETs in one snapshot. Scopes run before it and presenters after it, as they may need a connection too.
func (db *DB) readBatch(ctx context.Context, steps []batchStep) (results []OperationResult, err error) {
	// A reference may name a presenter's field. The presenter must then run between the GETs, so each is a read of its own.
	if slices.ContainsFunc(steps, func(step batchStep) bool { return step.Ref != "" && step.c.isPresented() }) {
		err = db.store.WithinReadTimeout(ctx, func(ctx context.Context) error {
			results, err = db.runSteps(ctx, steps)
			return err
		})
		return results, err
	}

	reads := make([]batchRead, len(steps))
	for i, step := range steps {
		a, err := step.c.authorize(ctx, ActionGet, outside)
		if err != nil {
			return nil, atIndex(err, i)
		}
		reads[i] = batchRead{batchStep: step, access: a, source: step.c.source(a, query.WithoutDeleted)}
	}

	var rows [][]driver.Value
	err = db.readSnapshot(ctx, func(ctx context.Context, conn store.Conn) (err error) {
		rows, err = findAll(ctx, conn, reads)
		return err
	})
	if err != nil {
		return nil, err
	}

	results = make([]OperationResult, len(reads))
	for i, read := range reads {
		results[i].Status = http.StatusOK
		if results[i].Record, err = read.record(ctx, rows[i]); err != nil {
			return nil, atIndex(err, i)
		}
	}
	return results, nil
}

func findAll(ctx context.Context, conn store.Conn, reads []batchRead) (rows [][]driver.Value, err error) {
	rows, named := make([][]driver.Value, len(reads)), references{}
	for i, read := range reads {
		if rows[i], err = read.find(ctx, conn, named); err != nil {
			return nil, atIndex(err, i)
		}
		if read.Ref == "" {
			continue
		}
		if named[read.Ref], err = read.record(ctx, rows[i]); err != nil {
			return nil, atIndex(err, i)
		}
	}
	return rows, nil
}

func (r batchRead) find(ctx context.Context, conn store.Conn, named references) ([]driver.Value, error) {
	id, err := named.id(r.ID)
	if err != nil {
		return nil, err
	}
	if _, err := named.input(r.c, r.Body); err != nil {
		return nil, err
	}
	row, err := r.c.findOn(r.access.tenantContext(ctx), conn, r.source, id)
	switch {
	case err != nil:
		return nil, err
	case row == nil:
		return nil, r.c.notFound(id)
	case r.IfMatch != "" && !r.IfMatch.matches(r.c.versionOf(row)):
		return nil, errStale
	}
	return row, nil
}

func (r batchRead) record(ctx context.Context, row []driver.Value) (Record, error) {
	return r.c.record(ctx, row, r.c.wholeShape(r.source))
}
