package crud

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
)

// slowLogEvery keeps an overloaded server, on which all is slow, from flooding its log.
const slowLogEvery = 10 * time.Second

// noteSlow logs a list that was slow to read, with the index that it lacks.
// The log has the names of fields, and none of the caller's values.
func (p *plan) noteSlow(ctx context.Context, start time.Time) {
	took, last := time.Since(start), p.slowLogged.Load()
	if took < p.db.settings.limits.SlowQuery || start.UnixNano()-last < int64(slowLogEvery) {
		return
	}
	if !p.slowLogged.CompareAndSwap(last, start.UnixNano()) {
		return // another slow list has just been logged
	}
	equal, ordered := p.indexWanted()
	order := strings.TrimSuffix(p.list.Order(), ",")
	details := []any{"resource", p.Name(), "took", took.Round(time.Millisecond), "filter", fieldsIn(p.query.Where), "order", order}
	if wanted := slices.Concat(equal, ordered); len(wanted) > 0 && p.lacksIndex(context.WithoutCancel(ctx), equal, ordered) {
		details = append(details, "missing_index", p.model.Table+" ("+strings.Join(wanted, ", ")+")")
	}
	p.db.settings.logger.WarnContext(ctx, "slow query", details...)
}

func fieldsIn(conditions []query.Condition) string {
	var names []string
	for _, c := range conditions {
		if c.Field != "" {
			names = append(names, c.Field+":"+string(c.Op))
		} else {
			names = append(names, string(c.Op)+"("+fieldsIn(c.Of)+")")
		}
	}
	return strings.Join(names, ",")
}

// indexWanted returns the columns of the best index for the list: those that must
// equal a value, and then the one of a range, or else of the order.
func (p *plan) indexWanted() (equal, ordered []string) {
	for _, c := range slices.Concat(p.source(p.access, query.WithDeleted).Rules, p.query.Where) {
		switch f := p.model.Field(c.Field); {
		case f == nil || slices.Contains(equal, f.Column):
		case c.Op == query.OpEq || c.Op == query.OpIn || c.Op == query.OpIsNull:
			equal = append(equal, f.Column)
		case slices.Contains([]query.Op{query.OpGt, query.OpGte, query.OpLt, query.OpLte, query.OpBetween}, c.Op):
			ordered = []string{f.Column}
		}
	}
	if sorts := slices.Concat(p.query.Sort, p.order); ordered == nil && len(sorts) > 0 && !p.list.Ranked && !p.shape.grouped {
		if f := p.model.Field(sorts[0].Field); f != nil {
			ordered = []string{f.Column}
		}
	}
	return equal, slices.DeleteFunc(ordered, func(column string) bool { return slices.Contains(equal, column) })
}

// lacksIndex asks the database, as indexes may have been made by hand.
func (p *plan) lacksIndex(ctx context.Context, equal, ordered []string) bool {
	var t *store.Table
	err := p.db.store.Read(ctx, func(ctx context.Context, c store.Conn) error {
		tables, err := p.db.store.Catalog().Tables(ctx, c)
		t = store.FindTable(tables, p.model.Table)
		return err
	})
	if err != nil || t == nil || t.View {
		return false
	}
	return !slices.ContainsFunc(append(t.Indexes, store.Index{Columns: t.Key}), func(index store.Index) bool {
		columns := slices.Concat(index.Columns, t.Key) // SQLite ends each index with an integer key
		return len(columns) >= len(equal)+len(ordered) && slices.Equal(columns[len(equal):][:len(ordered)], ordered) &&
			slices.Equal(slices.Sorted(slices.Values(columns[:len(equal)])), slices.Sorted(slices.Values(equal)))
	})
}
