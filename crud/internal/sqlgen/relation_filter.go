package sqlgen

import (
	"slices"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// visits is how often a statement may test each row of one of its tables.
type visits int

const (
	// once is each row once at most, and single is that for only one row.
	once visits = iota
	single
	// repeatedly is once for each of the rows that lead to it, as for the parent of many.
	repeatedly
)

// aboutOneRow returns the compiler for a statement that tests only one row of its table.
func aboutOneRow() *compiler { return &compiler{visits: map[string]visits{root: single}} }

// isLookedUp reports whether a step's rows are to be looked up for each row that leads to them.
// That stops at the first match, and costs nothing for the rows beyond a page. But it would cost
// the product of both tables if a row's children were read again and again, or without an index.
// The rows that lead to a match are then found in one pass instead.
func isLookedUp(step Step, near visits) bool {
	switch {
	case near == single || step.Kind == model.BelongsTo:
		return true
	case step.Unindexed:
		return false
	}
	return near == once || !step.Many()
}

// visitsBeyond returns how often the rows at the far end of a step are tested.
func visitsBeyond(step Step, near visits) visits {
	switch {
	case near == single && !step.Many():
		return single
	case near == single:
		return once
	case step.Kind == model.BelongsTo || step.Kind == model.ManyToMany:
		return repeatedly
	case isLookedUp(step, near):
		return near
	}
	return once
}

// test holds for a row if the condition holds for some row at the end of the path.
func (c *compiler) test(t *Table, alias string, p Path, condition query.Condition) (clause, error) {
	if len(p.Steps) == 0 {
		if test, isByID := t.hasAnyID(alias, condition); isByID {
			return test, nil
		}
		return t.operand(alias, p.Field).test(condition.Op, condition.Values)
	}
	step, near := p.Steps[0], c.visits[alias]
	r, err := c.reach(step, near)
	if err != nil {
		return nil, err
	}
	inner, err := c.test(step.Target.Table, r.alias, Path{Steps: p.Steps[1:], Field: p.Field}, condition)
	if err != nil {
		return nil, err
	}

	own, inScope := t.columnsOf(alias, step.Fields), c.limits == unlimited
	leadsTo := func(tests ...clause) clause {
		if isLookedUp(step, near) {
			return c.exists(r.from, allOf(slices.Concat(r.rules, []clause{r.joins(step, own)}, tests)...))
		}
		// A scope is the app's own, and mostly narrow, so the planner may start from its far end.
		if inScope {
			return among(own, r.near, r.matching(tests...))
		}
		return func(b *store.Builder) { t.dialect.InOnePass(b, own, r.near, r.matching(tests...)) }
	}
	if holdsWithoutRow(p, condition) {
		return anyOf(leadsTo(inner), not(leadsTo())), nil
	}
	return leadsTo(inner), nil
}

// matching writes the tables of the reached rows that pass some tests, for a query that starts at either end.
func (r reached) matching(tests ...clause) func(*store.Builder) {
	return func(b *store.Builder) { writeWhere(b.Write(r.fromEither), slices.Concat(r.rules, tests)) }
}

// holdsWithoutRow reports whether a condition holds for a row from which the path leads nowhere.
// A missing parent's fields count as NULL, and so differ from any value. A row without
// children has no child that differs from a value.
func holdsWithoutRow(p Path, condition query.Condition) bool {
	hasNull := slices.Contains(condition.Values, model.Value(nil))
	switch condition.Op {
	case query.OpIsNull:
		return true
	case query.OpEq, query.OpIn:
		return hasNull
	case query.OpNeq, query.OpNotIn:
		return !hasNull && !slices.ContainsFunc(p.Steps, func(step Step) bool { return step.Many() })
	}
	return false
}

// maxJoinedTests is how many tests for related rows the database may turn into
// joins. Ordering a hundred joins can take it longer than a query may.
const maxJoinedTests = 8

func (c *compiler) exists(from string, where clause) clause {
	end := ")"
	c.tests++
	if c.tests > maxJoinedTests {
		end = " LIMIT 1 OFFSET 0)" // which keeps it a subquery
	}
	return func(b *store.Builder) {
		where(b.Write("EXISTS (SELECT 1 FROM ", from, " WHERE "))
		b.Write(end)
	}
}
