package survey

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// guess decides for a column that has no values yet.
func (s *Survey) guess(ctx context.Context, t *store.Table, column *store.Column, kind model.Kind, found *finding) error {
	if !s.loose && kind != model.KindText && kind != model.KindInt {
		return nil
	}
	isDeclared := kind == model.KindBool || standard[kind] != ""
	if !isDeclared && found.byDefault == "" {
		isMeant, err := s.isMeantForTimes(ctx, t, column)
		if err != nil || !isMeant {
			return err
		}
	}
	like, err := s.neighbour(ctx, t, column, kind)
	if err != nil {
		return err
	}
	found.True, found.False = like.True, like.False
	found.spelling = cmp.Or(like.spelling, s.marks.spelling(kind), found.byDefault)
	// A program that has a default mostly leaves the column to it, unless it is one that writes numbers.
	overrides := s.ignoresDefault(kind) || like.spelling == model.UnixMillis || like.byDefault == time.DateTime
	if found.byDefault != "" && !overrides {
		found.spelling = found.byDefault
	}
	if !isDeclared && found.spelling != "" {
		found.Holds = model.KindTime
	}
	return nil
}

// An example is a column whose own values or default have shown how it is stored.
type example struct {
	*finding
	table *store.Table
	name  string
}

// neighbour returns the finding of the column that an empty one is likeliest to be stored like: one of the
// same name, or else one of the same table, or else any. It returns a zero finding if there is none.
func (s *Survey) neighbour(ctx context.Context, t *store.Table, column *store.Column, kind model.Kind) (finding, error) {
	examples, err := s.examplesOf(ctx, kind)
	if err != nil || len(examples) == 0 {
		return finding{}, err
	}
	at := slices.IndexFunc(examples, func(e example) bool { return strings.EqualFold(e.name, column.Name) })
	if at < 0 {
		at = slices.IndexFunc(examples, func(e example) bool { return e.table == t })
	}
	return *examples[max(at, 0)].finding, nil
}

func (s *Survey) examplesOf(ctx context.Context, kind model.Kind) ([]example, error) {
	if examples, looked := s.examples[kind]; looked {
		return examples, nil
	}
	var examples []example
	for _, t := range s.tables {
		if t.View || isMark(t.Name) || !slices.ContainsFunc(t.Columns, func(column *store.Column) bool { return column.Kind == kind }) {
			continue
		}
		seen, err := s.read(ctx, t)
		if err != nil {
			return nil, err
		}
		for _, column := range t.Columns {
			if column.Kind == kind && isExample(seen[column], kind) {
				examples = append(examples, example{seen[column], t, column.Name})
			}
		}
	}
	s.examples[kind] = examples
	return examples, nil
}

func isExample(found *finding, kind model.Kind) bool {
	switch {
	case kind == model.KindBool:
		return found.known
	case found.spelling == time.DateTime && found.byDefault == time.DateTime:
		return false // what CURRENT_TIMESTAMP writes says nothing of how the app would
	case found.spelling == time.DateOnly:
		return kind == model.KindDate
	}
	return found.spelling != ""
}
