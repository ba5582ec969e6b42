package sqlgen

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Step is a relation as one caller may follow it.
type Step struct {
	*model.Relation
	Target Source
	// Link holds the links of a many-to-many relation.
	Link Source
}

// A Follower opens a relation. It returns [ErrClosed] for one that is not to
// exist for the caller.
type Follower func(*model.Relation) (Step, error)

// ErrClosed makes a relation look like one that was never declared.
var ErrClosed = errors.New("the relation is closed")

// A Path leads to a field, through relations or none.
type Path struct {
	Steps []Step
	Field *model.Field
}

// A Use is something that a query does with a field.
type Use struct {
	verb, adjective string
	listed          func(*model.Field) bool
	// many allows the relations that can have several rows for one.
	many bool
}

// The uses.
var (
	Filtering   = Use{"filter on", "filterable", (*model.Field).Filterable, true}
	Sorting     = Use{"sort by", "sortable", (*model.Field).Sortable, false}
	Searching   = Use{"search", "visible", (*model.Field).Visible, true}
	Selecting   = Use{"select", "visible", (*model.Field).Visible, false}
	grouping    = Use{"group by", "visible", (*model.Field).Visible, false}
	aggregating = Use{"aggregate", "visible", (*model.Field).Visible, false}
)

// Sees reports whether the caller may know a field's values.
func (s Source) Sees(f *model.Field) bool {
	return s.Reach == Everything || (f.Visible() && !slices.Contains(s.Withheld, f))
}

func (s Source) allows(f *model.Field, u Use) bool {
	return s.Sees(f) && (s.Reach != Listed || u.listed(f))
}

// Path finds a field within reach, at most maxDepth relations away. Unknown,
// hidden and unlisted fields get the same error, which so reveals nothing.
func (s Source) Path(name string, u Use, maxDepth int) (Path, error) {
	var p Path
	for rest := name; ; {
		p.Field = s.Model.Field(rest)
		if p.Field != nil && s.allows(p.Field, u) {
			return p, nil
		}
		step, beyond, err := s.Step(rest)
		switch {
		case errors.Is(err, ErrClosed) || (err == nil && beyond == ""):
			return Path{}, s.unknown(name, u, len(p.Steps) > 0)
		case err != nil:
			return Path{}, err
		case len(p.Steps) == maxDepth:
			return Path{}, query.Errorf("cannot %s %.200q; a path may follow at most %d relations", u.verb, name, maxDepth)
		case step.Kind != model.BelongsTo && !u.many:
			return Path{}, query.Errorf("cannot %s %.200q; only a relation to a parent can be followed here, and %s is not one",
				u.verb, name, step.Name)
		}
		p.Steps = append(p.Steps, step)
		s, rest = step.Target, beyond
	}
}

// Step follows the relation with which a path begins, and returns the rest of the path.
func (s Source) Step(path string) (step Step, rest string, err error) {
	for _, r := range s.Model.Relations {
		if rest, ok := strings.CutPrefix(path+".", r.Name+"."); ok {
			step, err := s.Open(r)
			return step, strings.TrimSuffix(rest, "."), err
		}
	}
	return Step{}, "", ErrClosed
}

// Open follows a relation, unless that would reveal the fields that make it.
func (s Source) Open(r *model.Relation) (Step, error) {
	if !s.Knows(r) {
		return Step{}, ErrClosed
	}
	step, err := s.Follow(r)
	if err == nil && !step.Target.seesAll(r.TargetFields) {
		err = ErrClosed
	}
	return step, err
}

// Knows reports whether a relation exists for the caller, as far as this side can tell.
func (s Source) Knows(r *model.Relation) bool {
	return s.Follow != nil && s.seesAll(r.Fields) && (!r.Hidden || s.Reach == Everything)
}

// Relations names those of the wanted relations that the caller can follow.
func (s Source) Relations(wanted func(*model.Relation) bool) (names []string) {
	for _, r := range s.Model.Relations {
		if _, err := s.Open(r); err == nil && wanted(r) {
			names = append(names, r.Name)
		}
	}
	return names
}

func (s Source) seesAll(fields []*model.Field) bool {
	return !slices.ContainsFunc(fields, func(f *model.Field) bool { return !s.Sees(f) })
}

func (s Source) unknown(name string, u Use, related bool) error {
	allowed := model.Names(s.Model.Where(func(f *model.Field) bool { return s.allows(f, u) }))
	whose := ""
	if related {
		whose = " of " + s.Model.Name
	}
	message := u.adjective + " fields" + whose + " are " + cmp.Or(strings.Join(slices.Sorted(slices.Values(allowed)), ", "), "none")
	if relations := s.Relations(func(r *model.Relation) bool { return u.many || r.Kind == model.BelongsTo }); len(relations) > 0 {
		message += ", and a dot leads on from " + strings.Join(relations, ", ")
	}
	return query.Errorf("cannot %s %.200q; %s", u.verb, name, message)
}

// A reached is the SQL for the rows to which a step leads, within one statement.
type reached struct {
	// from names the rows, and alias stands for one of them. Any links come first,
	// or SQLite may try every far row for each near one. A statement that starts
	// at the far end takes fromEither, which leaves the order open.
	from, fromEither, alias string
	// linkAlias stands for the link that leads to it, if there is one.
	linkAlias string
	// near lists the columns that equal the fields of the relation.
	near  []string
	rules []clause
}

func (c *compiler) newAlias() string {
	c.aliases++
	return "r" + strconv.Itoa(c.aliases)
}

// reach follows a step from rows that are tested as often as near says.
func (c *compiler) reach(step Step, near visits) (r reached, err error) {
	target := step.Target
	r.alias = c.newAlias()
	if c.visits == nil {
		c.visits = map[string]visits{}
	}
	c.visits[r.alias] = visitsBeyond(step, near)
	columns := target.columnsOf(r.alias, step.TargetFields)
	far := target.name + " " + r.alias
	r.from, r.fromEither = far, far
	if r.rules, err = c.rules(target, r.alias); err != nil {
		return r, err
	}
	if step.Relation.Link == nil {
		r.near = step.collate(columns)
		return r, nil
	}
	link, alias := step.Relation.Link, c.newAlias()
	links := step.Link.name + " " + alias
	r.from, r.fromEither = links+" CROSS JOIN "+far, links+", "+far
	// A link names one row by its key, yet SQLite would rather use an index of the tenant's.
	r.rules = []clause{text(equal(columns, step.Link.columnsOf(alias, link.TargetFields))), unindexed(allOf(r.rules...))}
	r.near, r.linkAlias = step.collate(step.Link.columnsOf(alias, link.Fields)), alias
	linkRules, err := c.rules(step.Link, alias)
	r.rules = append(r.rules, linkRules...)
	return r, err
}

// collate makes the columns that equal the relation's fields compare as its
// foreign key does: by the collation of the key that is referred to.
func (step Step) collate(near []string) []string {
	referred, collated := step.Fields, slices.Clone(near)
	if step.Kind == model.BelongsTo {
		referred = step.TargetFields
	}
	for i, f := range referred {
		if f.Collation != "" {
			collated[i] += " COLLATE " + store.Quote(f.Collation)
		}
	}
	return collated
}

// joins returns the test that relates the reached rows to a row of another
// table. The key that is referred to comes first, so that its collation decides.
func (r reached) joins(step Step, own []string) clause {
	if step.Kind == model.BelongsTo {
		return text(equal(r.near, own))
	}
	return text(equal(own, r.near))
}

func equal(left, right []string) string {
	pairs := make([]string, len(left))
	for i := range pairs {
		pairs[i] = left[i] + " = " + right[i]
	}
	return strings.Join(pairs, " AND ")
}
