package survey

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// customarySpelling returns how a column of a declared kind would spell times in this database, or "" if there is no sign.
func (s *Survey) customarySpelling(ctx context.Context, t *store.Table, kind model.Kind) (model.Spelling, error) {
	found, err := s.neighbour(ctx, t, kind, func(found *finding) bool {
		// In a column of text, dates say nothing of how times would be written.
		return found.spelling != "" && (kind == model.KindDate || found.spelling != time.DateOnly)
	})
	return cmp.Or(found.spelling, s.marks.spelling(kind)), err
}

// neighbour returns the finding of a column of a declared kind that passes a test. It
// looks in the same table, and then in the others. It returns a zero finding if there is none.
func (s *Survey) neighbour(ctx context.Context, t *store.Table, kind model.Kind, test func(*finding) bool) (finding, error) {
	found, err := s.firstIn(ctx, t, kind, test)
	if found != nil || err != nil {
		return *cmp.Or(found, new(finding)), err
	}
	if found, looked := s.customs[kind]; looked {
		return found, nil
	}
	s.customs[kind] = finding{}
	for _, other := range s.tables {
		if other.View || isMark(other.Name) {
			continue
		}
		found, err := s.firstIn(ctx, other, kind, test)
		if err != nil {
			return finding{}, err
		}
		if found != nil {
			s.customs[kind] = *found
			break
		}
	}
	return s.customs[kind], nil
}

func (s *Survey) firstIn(ctx context.Context, t *store.Table, kind model.Kind, test func(*finding) bool) (*finding, error) {
	if !slices.ContainsFunc(t.Columns, func(column *store.Column) bool { return column.Kind == kind }) {
		return nil, nil
	}
	seen, err := s.read(ctx, t)
	if err != nil {
		return nil, err
	}
	for _, column := range t.Columns {
		if column.Kind == kind && test(seen[column]) {
			return seen[column], nil
		}
	}
	return nil, nil
}
