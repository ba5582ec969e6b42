package sqlgen

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/query"
)

// maxValues is below what any back end can bind to one statement.
const maxValues = 15000

// Limits bound what a caller may ask in one query.
type Limits struct {
	Conditions, ListValues int
	// Depth bounds the relations that one path follows.
	Depth int
}

var unlimited = Limits{Depth: math.MaxInt}

// A compiler holds what the parts of one statement share.
type compiler struct {
	limits                     Limits
	conditions, groups, values int
	aliases                    int
	parents                    []parent
	// tests counts the tests for related rows.
	tests int
	// visits says, by alias, how often the rows of a table are tested. The default is once.
	visits map[string]visits
}

// rules compiles a source's rules. A fault in them is not the caller's, so it
// is not reported as a [query.Error].
func (c *compiler) rules(s Source, alias string) ([]clause, error) {
	limits := c.limits
	c.limits, s.Reach, s.Follow = unlimited, Everything, s.followInRules
	defer func() { c.limits = limits }()

	clauses, err := c.all(s, alias, s.Rules)
	if err != nil {
		return nil, fmt.Errorf("the scope of %s is wrong: %s", s.Model.Name, err.Error())
	}
	return clauses, nil
}

func (c *compiler) all(s Source, alias string, conditions []query.Condition) ([]clause, error) {
	clauses := make([]clause, len(conditions))
	for i, condition := range conditions {
		var err error
		if clauses[i], err = c.condition(s, alias, condition); err != nil {
			return nil, err
		}
	}
	return clauses, nil
}

// filters compiles the conditions of a list. Those that no index serves become one
// term. SQLite expects fewer rows for each term, and after some fifty it expects so
// few that it reads them all and sorts them.
func (c *compiler) filters(s Source, alias string, conditions []query.Condition) (terms []clause, err error) {
	clauses, err := c.all(s, alias, conditions)
	var scans []clause
	for i, compiled := range clauses {
		if needsScan(conditions[i]) {
			scans = append(scans, compiled)
		} else {
			terms = append(terms, compiled)
		}
	}
	if len(scans) > 1 {
		return append(terms, unindexed(allOf(scans...))), err
	}
	return append(terms, scans...), err
}

// needsScan reports whether no index can serve a condition.
func needsScan(c query.Condition) bool {
	ops := []query.Op{query.OpNeq, query.OpNotIn, query.OpContains, query.OpILike}
	return slices.Contains(ops, c.Op) && !strings.Contains(c.Field, ".")
}

func isGroup(op query.Op) bool { return op == query.OpAll || op == query.OpAny || op == query.OpNot }

func (c *compiler) condition(s Source, alias string, condition query.Condition) (clause, error) {
	if err := c.count(condition); err != nil {
		return nil, err
	}
	if !isGroup(condition.Op) {
		p, err := s.Path(condition.Field, Filtering, c.limits.Depth)
		if err != nil {
			return nil, err
		}
		return c.test(s.Table, alias, p, condition)
	}
	members, err := c.all(s, alias, condition.Of)
	switch condition.Op {
	case query.OpAny:
		return anyOf(members...), err
	case query.OpNot:
		return not(allOf(members...)), err
	}
	return allOf(members...), err
}

func (c *compiler) count(condition query.Condition) error {
	if c.limits == unlimited {
		return nil
	}
	if isGroup(condition.Op) {
		c.groups++
	} else {
		c.conditions++
	}
	c.values += len(condition.Values)
	switch {
	case c.conditions > c.limits.Conditions || c.groups > 2*c.limits.Conditions:
		return query.Errorf("a query may have at most %d conditions", c.limits.Conditions)
	case len(condition.Values) > c.limits.ListValues:
		return query.Errorf("the list for %.200q has %d values; at most %d are allowed",
			condition.Field, len(condition.Values), c.limits.ListValues)
	case c.values > maxValues:
		return query.Errorf("a query may have at most %d values in all", maxValues)
	}
	return nil
}
