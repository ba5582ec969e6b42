package sqlgen

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
)

// maxJoins is below what any back end can join in one statement.
const maxJoins = 32

// A parent is a related row that is joined to each row of a list. One that the
// caller may not see is all NULLs, like one that is not there.
type parent struct {
	// path holds the names of the relations that lead to it.
	path string
	reached
	on clause
}

func (p parent) write(b *store.Builder) { p.on(b.Write(" LEFT JOIN ", p.from, " ON ")) }

// value returns the operand for a field of a list's rows or of their parents.
// If its value is to be shown, no presenter may stand in the way.
func (c *compiler) value(s Source, alias, name string, u Use) (operand, error) {
	p, err := s.Path(name, u, c.limits.Depth)
	if err != nil {
		return operand{}, err
	}
	var path strings.Builder
	for _, step := range p.Steps {
		if step.Target.Presented && u.verb != Sorting.verb {
			return operand{}, query.Errorf("cannot %s %.200q; records of %s have one fixed shape", u.verb, name, step.Target.Model.Name)
		}
		path.WriteString(step.Name + ".")
		if alias, err = c.parent(path.String(), step, s.columnsOf(alias, step.Fields)); err != nil {
			return operand{}, err
		}
		s = step.Target
	}
	o := s.operand(alias, p.Field)
	o.path = path.String()
	return o, nil
}

// parent joins a parent unless it has been joined, and returns its alias.
func (c *compiler) parent(path string, step Step, own []string) (string, error) {
	if i := slices.IndexFunc(c.parents, func(p parent) bool { return p.path == path }); i >= 0 {
		return c.parents[i].alias, nil
	}
	if len(c.parents) == maxJoins {
		return "", query.Errorf("a query may sort, select and group through at most %d relations", maxJoins)
	}
	r, err := c.reach(step, once)
	c.parents = append(c.parents, parent{path: path, reached: r, on: allOf(append(r.rules, r.joins(step, own))...)})
	return r.alias, err
}
