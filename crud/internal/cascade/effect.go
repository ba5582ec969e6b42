package cascade

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/history"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// An Effect is what a write has done to a row.
type Effect struct {
	// Old is nil if the row is new, and Row if it has been deleted.
	Old, Row []driver.Value
	// Relation is set if the row has lost links. Lost and Kept are then the keys that they led and lead to.
	Relation   *model.Relation
	Lost, Kept [][]driver.Value
	// Partial is set, and Kept empty, if the row has too many links to list.
	Partial bool

	// cause names what the row has lost, if that is the deleted row itself and not one that went with it.
	cause history.Loss
}

// lossOf names a row that is about to be deleted.
func lossOf(m *model.Model, row []driver.Value) history.Loss {
	const maxLength = 200
	f := m.Label
	if f == nil || !f.Visible() {
		return history.Loss{}
	}
	label := []rune(f.Format(values.Load(f, row[f.Position])))
	return history.Loss{Column: f.Column, Label: string(label[:min(len(label), maxLength)])}
}

// MarkLosses marks those of the changes to a model's row that are lost references or links.
func (e Effect) MarkLosses(m *model.Model, changes []history.Change) {
	if e.Row == nil {
		return
	}
	cause := e.cause
	// Of several references, it is not known which was to the row with the label.
	if len(changes) > 1 {
		cause = history.Loss{}
	}
	for i, change := range changes {
		isReference := slices.ContainsFunc(m.Relations, func(r *model.Relation) bool {
			return r.Kind == model.BelongsTo && slices.Contains(r.Fields, m.Column(change.Column))
		})
		if isReference || change.Relation != "" {
			changes[i].Loss = &cause
		}
	}
}

// effectsOn compares suspects with what has become of them.
func (t *trace) effectsOn(ctx context.Context, batch []suspect) (effects []Effect, err error) {
	rows, err := t.reread(ctx, batch)
	if err != nil {
		return nil, err
	}
	links := make([]targets, len(batch))
	if batch[0].link.Relation != nil {
		if links, err = t.linksOf(ctx, batch, nil); err != nil {
			return nil, err
		}
	}
	for i, s := range batch {
		e, touched := s.effect(rows[i], links[i])
		if s.direct && len(e.Lost) <= 1 {
			e.cause = t.cause
		}
		if touched {
			effects = append(effects, e)
		}
	}
	return effects, nil
}

// reread returns the row that each suspect now has, or nil.
func (t *trace) reread(ctx context.Context, batch []suspect) ([][]driver.Value, error) {
	res, keys := batch[0].resource, make([][]driver.Value, len(batch))
	for i, s := range batch {
		keys[i] = res.KeyOf(s.row)
	}
	byKey := map[string][]driver.Value{}
	err := t.scanAll(ctx, res.Rows(keys), func(row []driver.Value) error {
		byKey[string(values.AppendBinary(nil, res.KeyOf(row)))] = row
		return nil
	})
	rows := make([][]driver.Value, len(batch))
	for i, key := range keys {
		rows[i] = byKey[string(values.AppendBinary(nil, key))]
	}
	return rows, err
}

// effect compares a suspect with the row and the links that it now has.
func (s suspect) effect(row []driver.Value, links targets) (e Effect, touched bool) {
	switch {
	case row == nil:
		// One that was only to change, and is gone, is also a suspect that was to go.
		return Effect{Old: s.row}, s.deleted
	case s.link.Relation == nil:
		return Effect{Old: s.row, Row: row}, !s.deleted && !sameValues(s.row, row)
	}
	e = Effect{Old: row, Row: row, Relation: s.link.Relation, Partial: s.partial}
	e.Lost = slices.DeleteFunc(s.linked, func(key []driver.Value) bool {
		return slices.ContainsFunc(links.all, func(other []driver.Value) bool { return sameValues(key, other) })
	})
	if !s.partial {
		e.Kept = links.shown
	}
	return e, len(e.Lost) > 0
}

func sameValues(a, b []driver.Value) bool {
	return slices.EqualFunc(a, b, func(a, b driver.Value) bool { return values.Equal(a, b) })
}
