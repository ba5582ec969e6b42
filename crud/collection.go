package crud

import (
	"context"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/internal/existing"
	"github.com/satchel/satchel/crud/internal/rules"
	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/structs"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Collection is the way to one resource's records for anything that acts on a
// client's behalf: all of the resource's declarations apply to its methods. It
// is also the resource's [net/http.Handler].
//
// A declared collection can be used once [DB.Migrate] has succeeded. From then
// on it is safe for concurrent use.
type Collection struct {
	db    *DB
	ready atomic.Bool
	// slowLogged is when a slow query was last logged, in nanoseconds.
	slowLogged atomic.Int64
	// isLink marks the link table of a relation, which has no resource of its own.
	isLink bool
	declaration

	model *model.Model
	// A struct has a mapping, a module's model has a module and rules, and an existing table has neither.
	mapping *structs.Table
	module  string
	rules   []rules.Set
	table   *sqlgen.Table
	form    draft.Form
	// visible has the fields that are shown, and guarded those that need a capability.
	visible *shape
	guarded []*model.Field
	// labelGuessed is set if the app has named no label.
	labelGuessed bool
	// fileFields lists those that hold files.
	fileFields []*model.Field
	// tenant and trash are the fields with those roles, or nil.
	tenant, trash *model.Field
	// peers holds the collections to which relations and their links lead.
	peers map[*model.Model]*Collection

	// possible lists the actions that the rows allow, and offered those of them
	// that outsiders may take.
	possible, offered []Action
	// refusals says what the database will not do with an existing table.
	refusals existing.Refusals
	// wroteHistory is set once this process has recorded a revision.
	wroteHistory atomic.Bool
	// highestFreeKey caches the highest key that a caller may choose without a look at the table's counter.
	highestFreeKey atomic.Int64
	// logged is nil unless writes go into the change log.
	logged *logging
}

// A declaration is what a resource's options say.
type declaration struct {
	// goType is nil for an existing table.
	goType  reflect.Type
	options []Option

	scopes   []func(context.Context) []query.Condition
	excluded []Action
	public   []Action
	custom   []*customAction
	hooks    []hooks
	// asksPurge is set if an option has named ActionPurge as one to offer.
	asksPurge bool

	creator, updater *writeModel
	presenter        func(ctx context.Context, record reflect.Value) any

	// scanned lists the own fields that are searched, and searchedPaths the related ones.
	scanned       []*model.Field
	searchedPaths []string
	adjusters     []func(context.Context, *query.Query) error

	keepsHistory bool
	retention    time.Duration
	live         bool

	hints Hints
	docs  description

	order          []query.Sort
	byCursor       bool
	requireVersion bool
}

// finishAll makes collections ready. Their relations lead to some of all.
func finishAll(collections, all []*Collection) {
	byModel := map[*model.Model]*Collection{}
	for _, c := range all {
		byModel[c.model] = c
	}
	for _, c := range collections {
		c.finish(byModel)
	}
}

// finish derives what the pipeline needs from the model and the declaration.
func (c *Collection) finish(byModel map[*model.Model]*Collection) {
	m, dialect := c.model, c.db.store.Dialect()
	c.table = sqlgen.NewTable(m, dialect, c.followInRules)
	c.form = draft.Form{Model: m, Rules: c.rules, Dialect: dialect}
	if c.mapping != nil {
		c.form.Binding = c.mapping.Binding
	}
	c.visible, c.guarded = new(shape).add(m.Where((*model.Field).Visible)...), m.Where(isGuarded)
	c.tenant, c.trash = m.WithRole(model.RoleTenant), m.WithRole(model.RoleDeletedAt)
	c.fileFields = m.Where(isFile)
	c.peers = map[*model.Model]*Collection{}
	for _, r := range m.Relations {
		c.peers[r.Target] = byModel[r.Target]
		if r.Link != nil {
			c.peers[r.Link.Model] = byModel[r.Link.Model]
		}
	}
	if m.Label == nil {
		m.Label, c.labelGuessed = guessLabel(m), true
	}

	switch {
	case len(m.Key) == 0:
		c.possible = []Action{ActionList}
	case m.ReadOnly || c.db.settings.readOnly:
		c.possible = []Action{ActionList, ActionGet}
	default:
		c.possible = slices.DeleteFunc(c.declaredActions(), func(a Action) bool { return c.obstacleTo(a) != nil })
	}
	if c.canPurge() && slices.Contains(c.possible, ActionDelete) {
		c.possible = append(c.possible, ActionPurge)
	}
	c.offered = slices.DeleteFunc(slices.Clone(c.possible), func(a Action) bool {
		return slices.Contains(c.excluded, a) || (c.isPurge(a) && slices.Contains(c.excluded, ActionDelete))
	})
	c.ready.Store(true)
}

func (c *Collection) isDeclared() bool { return c.goType != nil || c.module != "" }

func (c *Collection) declaredActions() []Action {
	actions := slices.Clone(standardActions)
	for _, action := range c.custom {
		actions = append(actions, action.name)
	}
	return actions
}

// Collection returns c, so that it can be mounted wherever a [Resource] can.
func (c *Collection) Collection() *Collection { return c }

// Name returns the resource's name.
func (c *Collection) Name() string { return c.model.Name }

// Model describes the stored records. It lists hidden fields too, and callers
// must not be told of those. It must not be changed.
func (c *Collection) Model() *model.Model { return c.model }

// isPresented reports whether a presenter decides what records look like. If so,
// they need not have the model's fields.
func (c *Collection) isPresented() bool { return c.presenter != nil }
