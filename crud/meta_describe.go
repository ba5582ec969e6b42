package crud

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/satchel/satchel/crud/internal/sqlgen"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/labels"
	"github.com/satchel/satchel/internal/words"
)

// defaultColumns is how many columns a table gets if no hint names them.
const defaultColumns = 8

// Meta describes the resource as the caller may use it. If the caller can take
// none of its actions, the error is that of trying to.
func (c *Collection) Meta(ctx context.Context) (*Meta, error) {
	actions, err := c.permitted(ctx)
	if err != nil {
		return nil, err
	}
	id := identityOf(ctx)
	a, err := c.restrictFields(ctx, access{identity: id, tenant: id.caller.OrganizationID})
	if err != nil {
		return nil, err
	}
	d := describer{Collection: c, access: a, actions: actions, source: c.sourceWithRelations(ctx, a, query.WithoutDeleted)}
	meta, err := d.describe()
	if err != nil {
		return nil, err
	}
	_, refusal := c.authorizeHistory(ctx)
	meta.History = refusal == nil
	meta.Live = c.live && slices.Contains(actions, ActionList)
	c.db.changeMeta(ctx, meta)
	return meta, nil
}

// permitted lists the actions that the caller may take, of which there is at least one.
func (c *Collection) permitted(ctx context.Context) (actions []Action, refusal error) {
	if !c.ready.Load() {
		return nil, errNotMigrated
	}
	for _, action := range c.offered {
		switch err := c.Check(ctx, action); {
		case err == nil:
			actions = append(actions, action)
		case !c.offers(action, outside):
		case isDenial(err):
			refusal = cmp.Or(refusal, err)
		default:
			return nil, err
		}
	}
	if len(actions) == 0 {
		return nil, cmp.Or[error](refusal, Errorf(CodeMethodNotAllowed, "%s offers no action", c.Name()))
	}
	return actions, nil
}

// A describer makes the Meta of a collection for one caller.
type describer struct {
	*Collection
	access  access
	actions []Action
	source  sqlgen.Source
}

func (d describer) may(actions ...Action) bool {
	return slices.ContainsFunc(actions, func(action Action) bool { return slices.Contains(d.actions, action) })
}

func (d describer) describe() (m *Meta, err error) {
	title := cmp.Or(d.hints.Title, words.Label(d.Name()))
	m = &Meta{
		Name: d.Name(), Title: title, Singular: cmp.Or(d.hints.Singular, inflection.Singular(title)),
		Description: d.docs.about, Icon: d.hints.Icon, Key: model.Names(d.model.Key),
		Trash: d.trash != nil, Presented: d.isPresented(), RequiresVersion: d.requireVersion,
		Tag: d.docs.tag, Security: slices.Clone(d.docs.security), Extra: slices.Clone(d.hints.Extra),
	}
	if label := d.model.Label; label != nil && d.access.sees(label) {
		m.Label = label.Name
	}
	if m.Relations, err = d.relations(); err != nil {
		return nil, err
	}
	places, err := d.searchPlaces(d.source)
	m.Search = len(places) > 0 && d.may(ActionList)
	if m.Search && len(places[0].Steps) == 0 {
		m.Searched = model.Names(places[0].Fields)
	}
	for _, action := range d.actions {
		if d.isPurge(action) {
			m.Purge = true
		} else {
			m.Actions = append(m.Actions, d.action(action))
		}
	}
	m.Fields = d.fields()
	m.Table, m.Form = d.table(m), d.form(m)
	if d.labelGuessed && d.model.Label != nil {
		labels.GuessesOf(m).Label = d.model.Label.Name
	}
	if !d.isDeclared() && len(d.hints.Columns) == 0 {
		labels.GuessesOf(m).Columns = slices.Clone(m.Table.Columns)
	}
	return m, err
}

// inputs lists what the caller may send for an action.
func (d describer) inputs(action Action) []*model.Field {
	if !d.may(action) {
		return nil
	}
	return slices.DeleteFunc(d.InputFields(action), func(in *model.Field) bool {
		own := d.model.Field(in.Name)
		return own != nil && isGuarded(own) && !d.access.sends(own)
	})
}

// fields lists the record's own, and then those that only write models have.
func (d describer) fields() []FieldMeta {
	creating, updating := d.inputs(ActionCreate), slices.Concat(d.inputs(ActionUpdate), d.inputs(ActionReplace))
	fields := []FieldMeta{}
	for _, f := range slices.Concat(d.model.Where(d.access.knows), creating, updating) {
		described, seen := d.field(f), f == d.model.Field(f.Name) && d.access.sees(f)
		described.Can = FieldPermissions{
			// Whoever creates a record is shown it.
			Read:   seen && !d.isPresented() && (f.Key || d.may(ActionList, ActionGet, ActionCreate)),
			Create: fieldNamed(creating, f.Name) != nil, Update: fieldNamed(updating, f.Name) != nil,
			Filter: seen && f.Filter && d.may(ActionList), Sort: seen && f.Sort && d.may(ActionList),
		}
		if described.Can != (FieldPermissions{}) && findIn(fields, func(other FieldMeta) bool { return other.Name == f.Name }) == nil {
			fields = append(fields, described)
		}
	}
	return fields
}

func (d describer) field(f *model.Field) FieldMeta {
	h := d.hints.Fields[f.Name]
	m := FieldMeta{
		Name: f.Name, Type: f.Kind, Holds: f.Storage.Holds, Nullable: f.Nullable, Required: f.Required, Rules: f.Rules, Field: f,
		Label: h.Label, Help: h.Help, Placeholder: h.Placeholder, Widget: h.Widget, NarrowBy: h.NarrowBy,
	}
	if f.Default != nil {
		m.Default = values.Append(nil, f, f.Default)
	}
	if f.Precision > 0 {
		m.Scale = new(f.Scale)
	}
	if isFile(f) {
		m.MaxBytes, m.Accept = d.fileRules(f).MaxBytes, slices.Clone(f.Accept)
	}
	name := f.Name
	if r := d.referenceOf(d.model.Field(f.Name)); r != nil && d.source.Knows(r) {
		m.Relation = r.Name
		// The column ReportsTo reads better than the relation ReportsTo_ref.
		if len(r.Name) < len(name) {
			name = r.Name
		}
	}
	m.Label = cmp.Or(m.Label, words.Label(name))
	m.Options = optionsOf(f, h.Options)
	return m
}

// optionsOf returns the hinted options of a field, or else those of its rules.
func optionsOf(f *model.Field, hinted []Choice) []Choice {
	options := slices.Clone(hinted)
	if len(hinted) == 0 {
		for _, text := range f.Choices {
			options = append(options, Choice{Value: text})
		}
	}
	for i, option := range options {
		if v, err := f.Convert(option.Value); err == nil {
			options[i].Value = v
		}
		options[i].Label = cmp.Or(option.Label, words.Label(f.Format(options[i].Value)))
	}
	return options
}

func (d describer) relations() ([]RelationMeta, error) {
	relations := []RelationMeta{}
	for _, r := range d.model.Relations {
		_, err := d.source.Open(r)
		if isClosed(err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		relations = append(relations, RelationMeta{
			Name: r.Name, Label: cmp.Or(d.hints.Fields[r.Name].Label, words.Label(r.Name)), Kind: r.Kind, Resource: r.Target.Name,
			Fields: model.Names(r.Fields), TargetFields: model.Names(r.TargetFields), NarrowBy: d.hints.Fields[r.Name].NarrowBy,
			Include: r.Expandable && !d.isPresented() && d.may(ActionList, ActionGet),
			Write:   r.Writable() && d.creator == nil && d.updater == nil && d.may(ActionCreate, ActionUpdate, ActionReplace),
		})
	}
	return relations, nil
}

func (d describer) action(action Action) ActionMeta {
	h, doc := d.hints.Actions[action], d.docs.actions[action]
	m := ActionMeta{
		Name: action, Label: cmp.Or(h.Label, words.Label(string(action))), Icon: h.Icon, Confirm: h.Confirm,
		Summary: doc.summary, Description: doc.description, Custom: d.customAction(action) != nil, Public: d.isPublic(action),
	}
	for _, f := range d.inputs(action) {
		m.Input = append(m.Input, d.field(f))
	}
	return m
}

func (d describer) table(m *Meta) TableMeta {
	t := TableMeta{Columns: []string{}, Sort: []string{}, PageSize: d.db.settings.limits.PageSize, ByCursor: d.byCursor}
	for _, sort := range d.order {
		if f := m.Field(sort.Field); f != nil {
			t.Sort = append(t.Sort, sort.String())
		}
	}
	columns := d.hints.Columns
	if len(columns) == 0 {
		columns = guessColumns(d.model, d.model.Where(d.access.sees), defaultColumns)
	}
	for _, name := range columns {
		if f, r := m.Field(name), m.Relation(name); (f != nil && f.Can.Read) || (r != nil && r.Include) {
			t.Columns = append(t.Columns, name)
		}
	}
	return t
}

func (d describer) form(m *Meta) FormMeta {
	var settable []string
	for _, f := range m.Fields {
		if f.Can.Create || f.Can.Update {
			settable = append(settable, f.Name)
		}
	}
	for _, r := range m.Relations {
		if r.Write {
			settable = append(settable, r.Name)
		}
	}
	form := FormMeta{Fields: []string{}}
	for _, name := range slices.Concat(d.hints.Form, settable) {
		if slices.Contains(settable, name) && !slices.Contains(form.Fields, name) {
			form.Fields = append(form.Fields, name)
		}
	}
	return form
}

// guessLabel picks the field that most likely names a record, or nil.
func guessLabel(m *model.Model) *model.Field {
	texts := m.Where(func(f *model.Field) bool {
		refers := slices.ContainsFunc(m.Relations, func(r *model.Relation) bool {
			return r.Kind == model.BelongsTo && slices.Contains(r.Fields, f)
		})
		return f.Kind == model.KindText && f.Visible() && f.Role == "" && !refers
	})
	// For a person, "title" is their job title, so any kind of name comes before it.
	for _, names := range [][]string{{"name"}, {"lastname", "last_name", "surname"}, {"title", "subject", "label"}, {"email"}} {
		for _, f := range texts {
			if slices.Contains(names, strings.ToLower(f.Name)) {
				return f
			}
		}
	}
	for _, f := range texts {
		if !f.Nullable || strings.HasSuffix(strings.ToLower(f.Name), "name") {
			return f
		}
	}
	return nil
}

// guessColumns picks up to n of the fields that help to tell records apart: the
// label, then the record's own fields, then its time of creation.
func guessColumns(m *model.Model, fields []*model.Field, n int) []string {
	var label, own, created []*model.Field
	for _, f := range fields {
		switch {
		case f == m.Label:
			label = append(label, f)
		case f.Role == model.RoleCreatedAt:
			created = append(created, f)
		case f.Role != "", f.Kind == model.KindBytes:
		case f.Key && f.Kind == model.KindUUID && m.Label != nil:
		default:
			own = append(own, f)
		}
	}
	return model.Names(slices.Concat(label, own[:min(len(own), n-len(label)-len(created))], created))
}
