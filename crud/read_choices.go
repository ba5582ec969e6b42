package crud

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
)

// A Choice is one value that a field can be given.
type Choice struct {
	Value model.Value
	Label string
	// Color is a hint for a badge, such as "green".
	Color string
}

// MarshalJSON writes the value as a record would have it.
func (c Choice) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Value json.RawMessage `json:"value"`
		Label string          `json:"label"`
		Color string          `json:"color,omitempty"`
	}{values.Append(nil, new(model.Field), c.Value), c.Label, c.Color})
}

// A ChoiceQuery is what someone asks of a picker.
type ChoiceQuery struct {
	// Search is what they have typed.
	Search string
	// Within keeps the related records that have this value in the field which
	// [FieldHints] names under NarrowBy. Empty keeps all.
	Within string
	// Limit is 50 unless it is set.
	Limit, Offset int
}

const defaultChoices = 50

// Lookup returns the keys and labels of records: the best matches first, or
// without a search in the order of their labels.
func (c *Collection) Lookup(ctx context.Context, pick ChoiceQuery) ([]Choice, error) {
	if err := c.Check(ctx, ActionList); err != nil {
		return nil, err
	}
	if len(c.model.Key) == 0 {
		return nil, query.Errorf("%s has no key to look up", c.Name())
	}
	return c.choose(ctx, nil, pick, nil)
}

// Options returns what a field or a many-to-many relation can be set to: its
// fixed choices, or the related records. Any of the resource's actions gives the
// right to ask, and related records also need the right to list them.
func (c *Collection) Options(ctx context.Context, field string, pick ChoiceQuery) ([]Choice, error) {
	meta, err := c.Meta(ctx)
	if err != nil {
		return nil, err
	}
	described, relation := meta.Field(field), field
	if described != nil {
		if len(described.Options) > 0 {
			return pickAmong(described.Options, pick, c.db.settings.limits), nil
		}
		relation = described.Relation
	}
	r := c.model.Relation(relation)
	if r == nil || r.Hidden || (described == nil && r.Link == nil) {
		return nil, query.Errorf("field must be one that has options: %s", cmp.Or(strings.Join(meta.pickable(), ", "), "there is none"))
	}
	var within []query.Condition
	if by := c.hints.Fields[field].NarrowBy; by != "" && pick.Within != "" {
		within = append(within, query.Field(by).Eq(pick.Within))
	} else if pick.Within != "" {
		return nil, query.Errorf("filter_value does not apply: nothing narrows the options of %q", field)
	}
	if r.Link != nil && slices.Equal(r.TargetFields, r.Target.Key) {
		return c.peers[r.Target].choose(ctx, nil, pick, within)
	}
	return c.peers[r.Target].choose(ctx, r.TargetFields, pick, within)
}

func (m *Meta) pickable() (names []string) {
	for _, f := range m.Fields {
		if len(f.Options) > 0 || f.Relation != "" {
			names = append(names, f.Name)
		}
	}
	for _, r := range m.Relations {
		if r.Kind == model.ManyToMany {
			names = append(names, r.Name)
		}
	}
	return names
}

func pickAmong(choices []Choice, pick ChoiceQuery, limits Limits) []Choice {
	typed := fts.Fold(strings.TrimSpace(pick.Search))
	choices = slices.DeleteFunc(slices.Clone(choices), func(c Choice) bool { return !strings.Contains(fts.Fold(c.Label), typed) })
	choices = choices[min(max(pick.Offset, 0), len(choices)):]
	return choices[:min(max(cmp.Or(pick.Limit, defaultChoices), 0), limits.MaxPageSize, len(choices))]
}

// choose lists records as choices, whose values are those of some fields, or without any, the records' keys.
func (c *Collection) choose(ctx context.Context, key []*model.Field, pick ChoiceQuery, within []query.Condition) ([]Choice, error) {
	a, err := c.authorize(ctx, ActionList, outside)
	if err != nil {
		return nil, err
	}
	byID := key == nil
	if byID {
		key = c.model.Key
	}
	if !a.seesAll(key) {
		return nil, query.Errorf("the records of %s cannot be picked", c.Name())
	}
	// The app has named the label and the field that narrows, so they need not be sortable or filterable.
	a.reach = sqlgen.Visible
	p, err := c.planAdjusted(ctx, a, c.pickQuery(a, pick, within))
	if err != nil {
		return nil, err
	}
	page, err := pageOf(ctx, p, c.record)
	choices := make([]Choice, len(page.Items))
	for i, record := range page.Items {
		choices[i] = Choice{Value: keyValue(record.row, key), Label: record.Label()}
		if byID && !c.table.HasPlainID(record.row) {
			choices[i].Value = record.ID()
		}
	}
	return choices, err
}

// pickQuery searches the label, through the resource's own search if that covers it.
func (c *Collection) pickQuery(a access, pick ChoiceQuery, within []query.Condition) query.Query {
	q := query.Query{Where: within, Limit: cmp.Or(pick.Limit, defaultChoices), Offset: pick.Offset, Page: 1, SkipCount: true}
	label, typed := c.model.Label, strings.TrimSpace(pick.Search)
	// Behind a presenter, sorting or matching by the stored label would reveal what the presenter withholds.
	if label != nil && (!a.sees(label) || c.isPresented()) {
		label = nil
	}
	switch {
	case typed == "" && label != nil:
		q.Sort = []query.Sort{query.Asc(label.Name)}
	case typed == "":
	case label != nil && label.Kind == model.KindText && !slices.Contains(c.scanned, label):
		q.Where = append(q.Where, query.Field(label.Name).Contains(typed))
		q.Sort = []query.Sort{query.Asc(label.Name)}
	case slices.ContainsFunc(c.scanned, a.sees):
		q.Search = typed
	default:
		q.Where = append(q.Where, c.HasID(typed))
	}
	return q
}
