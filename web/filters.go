package web

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// A filter is one field's part of the panel. The panel's form is sent to
// [Admin.applyFilters], which turns it into the conditions of a list's address.
type filter struct {
	view.Filter
	// name is that of the field or the relation, and Name the path that conditions test.
	name string
	// field has the kind of what the values stand for.
	field  *model.Field
	locale display.Locale
	// is lists the values that are chosen, and presence is an operator for NULL.
	is       []string
	presence query.Op
	nullable bool
}

// filters returns an empty filter for each field and relation that can have one.
func (res resource) filters(ctx context.Context) (filters []*filter) {
	for _, f := range res.meta.Fields {
		if filter := res.filterFor(ctx, f); filter != nil {
			filters = append(filters, filter)
		}
	}
	for _, r := range res.meta.Relations {
		picker := res.pickerURL(ctx, r.Name)
		if r.Kind == model.ManyToMany && len(r.TargetFields) == 1 && picker != "" && !res.meta.Presented {
			inputs := view.Filter{Name: r.Name + "." + r.TargetFields[0], Label: r.Label, Kind: view.ByRecord, PickerURL: picker}
			keys := &model.Field{Kind: model.KindText}
			filters = append(filters, &filter{name: r.Name, field: keys, locale: res.visit.Locale, Filter: inputs})
		}
	}
	// The fields that Satchel fills in, such as timestamps, come last.
	slices.SortStableFunc(filters, func(a, b *filter) int { return cmp.Compare(res.roleOf(a.name), res.roleOf(b.name)) })
	return filters
}

func (res resource) roleOf(name string) model.Role {
	if f := res.meta.Field(name); f != nil {
		return f.Field.Role
	}
	return ""
}

func (res resource) filterFor(ctx context.Context, field crud.FieldMeta) *filter {
	f := &filter{name: field.Name, nullable: field.Nullable, Filter: view.Filter{Name: field.Name, Label: field.Label}}
	f.field = &model.Field{Kind: field.Field.Holds(), Precision: field.Field.Precision, Scale: field.Field.Scale}
	f.locale = res.visit.Locale
	f.PickerURL = res.pickerURL(ctx, field.Name)
	switch role, kind := field.Field.Role, field.Field.Holds(); {
	case !field.Can.Filter || role == model.RoleTenant || role == model.RoleAuthor || role == model.RoleDeletedAt:
		return nil
	case len(field.Options) > 0:
		f.Kind = view.ByChoice
		for _, choice := range field.Options {
			f.Options = append(f.Options, view.Option{Value: field.Field.Format(choice.Value), Label: choice.Label})
		}
	case f.PickerURL != "":
		f.Kind = view.ByRecord
	case kind == model.KindBool:
		f.Kind = view.ByChoice
		f.Options = []view.Option{{Value: "true", Label: res.visit.T("value.yes")}, {Value: "false", Label: res.visit.T("value.no")}}
	case kind == model.KindTime || kind == model.KindDate:
		f.Kind = view.ByDates
	case kind == model.KindInt || kind == model.KindFloat || kind == model.KindDecimal:
		f.Kind = view.ByNumbers
	case field.Type == model.KindText:
		f.Kind = view.ByText
	default:
		return nil
	}
	return f
}

// take shows a condition in the filter, and reports false if it has no input for it.
func (f *filter) take(c query.Condition) bool {
	texts := valueTexts(c)
	switch {
	case c.Field != f.Name:
	case (c.Op == query.OpIsNull || c.Op == query.OpNotNull) && f.nullable && f.presence == "":
		f.presence = c.Op
		return true
	case (c.Op == query.OpIn || c.Op == query.OpEq) && f.is == nil && (f.Kind == view.ByRecord || f.offers(texts)):
		f.is = texts
		return true
	case c.Op == query.OpContains && f.Kind == view.ByText && f.Text == "":
		f.Text = texts[0]
		return true
	case c.Op == query.OpGte && f.isRange() && f.From == "":
		f.From = f.bound(texts[0], 0)
		return f.From != ""
	case c.Op == f.upperOp() && f.isRange() && f.To == "":
		f.To = f.bound(texts[0], -1)
		return f.To != ""
	}
	return false
}

func (f *filter) offers(values []string) bool {
	return !slices.ContainsFunc(values, func(value string) bool {
		return !slices.ContainsFunc(f.Options, func(o view.Option) bool { return o.Value == value })
	})
}

// read takes the filter's state from the panel's form.
func (f *filter) read(params url.Values) {
	get := func(part string) string { return strings.TrimSpace(display.Printable(params.Get(part + f.Name))) }
	f.is = params[view.FilterIs+f.Name]
	f.Text = get(view.FilterText)
	f.From, f.To = get(view.FilterFrom), get(view.FilterTo)
	if op := query.Op(get(view.FilterPresence)); op == query.OpIsNull || op == query.OpNotNull {
		f.presence = op
	}
}

// conditions returns those that the filter's inputs describe, and notes the faults of the inputs that cannot be read.
func (f *filter) conditions() (where []query.Condition) {
	field := query.Field(f.Name)
	if len(f.is) > 0 {
		where = append(where, field.In(asValues(f.is)...))
	}
	if f.Text != "" {
		where = append(where, field.Contains(f.Text))
	}
	if f.isRange() {
		where = append(where, f.rangeConditions()...)
	}
	if f.presence != "" {
		where = append(where, query.Condition{Field: f.Name, Op: f.presence})
	}
	return where
}

// The panel's form has the view that it was opened in, and that view without the conditions that the panel shows.
const (
	openedInParam = "opened_in"
	restParam     = "view"
)

// applyFilters leads from the panel's form to the list that it describes. If an
// input is at fault, it shows the list as it was, with the panel open.
func (a *Admin) applyFilters(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx, params := r.Context(), r.URL.Query()
	res.visit.useLocaleOf(params)
	rest, err := res.parseView(ctx, params.Get(restParam))
	if err != nil {
		return err
	}
	v, filters := rest, res.filters(ctx)
	for _, f := range filters {
		where, err := res.readFilter(ctx, f, params)
		if err != nil {
			return err
		}
		v = v.filteredBy(where...)
	}
	if !slices.ContainsFunc(filters, (*filter).isFaulty) {
		return redirect(w, r, v.url())
	}
	for _, f := range filters {
		if err := res.labelChoices(ctx, f); err != nil {
			return err
		}
	}
	before, err := res.parseView(ctx, params.Get(openedInParam))
	if err != nil {
		return err
	}
	return a.showList(w, r, res, before, &listFaults{filters: res.filterPanel(filters, before, rest)})
}

// readFilter fills in a filter from the panel's form, notes its faults, and returns its conditions.
func (res resource) readFilter(ctx context.Context, f *filter, params url.Values) ([]query.Condition, error) {
	f.read(params)
	if err := res.resolveWords(ctx, f, params); err != nil {
		return nil, err
	}
	where := f.conditions()
	for _, c := range where {
		if err := res.try(ctx, query.Query{Where: []query.Condition{c}}); isInvalidQuery(err) {
			f.noteRefusal(c, err)
		} else if err != nil {
			return nil, err
		}
	}
	return where, nil
}

// filterTools returns the panel, filled in with a view's conditions, and the chips for those.
func (res resource) filterTools(ctx context.Context, v listView) (*view.Filters, []view.Link, error) {
	filters, rest, err := res.filtersShowing(ctx, v)
	if err != nil {
		return nil, nil, err
	}
	var chips []view.Link
	for i, c := range v.where {
		without := v
		without.where = slices.Delete(slices.Clone(v.where), i, i+1)
		chips = append(chips, view.Link{Label: res.describe(c, filters), URL: without.url()})
	}
	return res.filterPanel(filters, v, rest), chips, nil
}

// filtersShowing returns the filters, filled in with a view's conditions, and the view with only those that have no input.
func (res resource) filtersShowing(ctx context.Context, v listView) (filters []*filter, rest listView, err error) {
	filters, rest = res.filters(ctx), v
	rest.where = nil
	for _, c := range v.where {
		shown, err := res.showInPanel(ctx, filters, c)
		if err != nil {
			return nil, rest, err
		}
		if !shown {
			rest.where = append(rest.where, c)
		}
	}
	return filters, rest, nil
}

// filterPanel returns the panel of a view, or nil if there are no filters. It is open if one of them is at fault.
func (res resource) filterPanel(filters []*filter, v, rest listView) *view.Filters {
	if len(filters) == 0 {
		return nil
	}
	kept := url.Values{openedInParam: {v.params().Encode()}, restParam: {rest.params().Encode()}}
	panel := &view.Filters{ViewForm: view.ViewForm{Action: res.url + "/_filter", Kept: kept}, Locale: res.visit.Locale}
	for _, f := range filters {
		if f.nullable {
			f.Presence = []view.Option{
				{Label: res.visit.T("filter.any")},
				{Value: string(query.OpNotNull), Label: res.visit.T("filter.is_set"), Chosen: f.presence == query.OpNotNull},
				{Value: string(query.OpIsNull), Label: res.visit.T("filter.is_null"), Chosen: f.presence == query.OpIsNull},
			}
		}
		if f.hasTimes() {
			f.Zone = res.visit.ZoneName()
		}
		if f.isFaulty() {
			panel.CloseURL = v.url()
		}
		panel.Fields = append(panel.Fields, f.Filter)
	}
	return panel
}

// showInPanel gives a condition to the first filter that has an input for it, and reports false if none has.
func (res resource) showInPanel(ctx context.Context, filters []*filter, c query.Condition) (bool, error) {
	for _, f := range filters {
		if f.take(c) {
			return true, res.labelChoices(ctx, f)
		}
	}
	return false, nil
}

// labelChoices marks the options that are chosen. For a picker it looks them up.
func (res resource) labelChoices(ctx context.Context, f *filter) error {
	if f.Kind != view.ByRecord {
		for i, option := range f.Options {
			f.Options[i].Chosen = slices.Contains(f.is, option.Value)
		}
		return nil
	}
	links, err := res.distinctReferences(ctx, f.name, f.is)
	f.Options = nil
	for _, key := range f.is {
		f.Options = append(f.Options, view.Option{Value: key, Label: cmp.Or(links[key].Label, key), Chosen: true})
	}
	return err
}
