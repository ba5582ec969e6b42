package web

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/view"
)

// A filter is one field's part of the panel. The panel's form is sent to
// [applyFilters], which turns it into the conditions of a list's address.
type filter struct {
	view.Filter
	// name is that of the field or the relation, and Name the path that conditions test.
	name string
	// zone is set for a time field. It says when the days of a range begin.
	zone *time.Location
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
			filters = append(filters, &filter{name: r.Name, Filter: inputs})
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
	case kind == model.KindTime:
		f.Kind, f.zone = view.ByDates, res.visit.Zone
	case kind == model.KindDate:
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
	ranged := f.Kind == view.ByDates || f.Kind == view.ByNumbers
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
	case c.Op == query.OpGte && ranged && f.From == "":
		f.From = f.bound(texts[0], 0)
		return f.From != ""
	case c.Op == f.upperOp() && ranged && f.To == "":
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

// upperOp returns the operator of a range's end. A range of times ends before the next day begins.
func (f *filter) upperOp() query.Op {
	if f.zone != nil {
		return query.OpLt
	}
	return query.OpLte
}

// bound returns a condition's value as a range's input holds it, or "" if that
// cannot. A time must be the start of a day, which is then moved by some days.
func (f *filter) bound(text string, days int) string {
	if f.zone == nil {
		return text
	}
	t, err := time.Parse(time.RFC3339, text)
	t = t.In(f.zone)
	if err != nil || f.instant(t.Format(time.DateOnly), 0) != t.Format(time.RFC3339Nano) {
		return ""
	}
	return t.AddDate(0, 0, days).Format(time.DateOnly)
}

// instant is the reverse of [filter.bound].
func (f *filter) instant(text string, days int) string {
	day, err := time.Parse(time.DateOnly, text)
	if err != nil || f.zone == nil {
		return text
	}
	start := time.Date(day.Year(), day.Month(), day.Day()+days, 0, 0, 0, 0, f.zone)
	// Where the clocks skip midnight, Date may give the last hour of the day before.
	if start.Hour() == 23 {
		start = start.Add(time.Hour)
	}
	return start.Format(time.RFC3339)
}

// read takes the filter's state from the panel's form.
func (f *filter) read(params url.Values) {
	get := func(part string) string { return strings.TrimSpace(params.Get(part + f.Name)) }
	f.is = params[view.FilterIs+f.Name]
	f.Text = get(view.FilterText)
	f.From, f.To = get(view.FilterFrom), get(view.FilterTo)
	if op := query.Op(get(view.FilterPresence)); op == query.OpIsNull || op == query.OpNotNull {
		f.presence = op
	}
}

func (f *filter) conditions() (where []query.Condition) {
	field := query.Field(f.Name)
	if len(f.is) > 0 {
		where = append(where, field.In(asValues(f.is)...))
	}
	if f.Text != "" {
		where = append(where, field.Contains(f.Text))
	}
	if f.From != "" {
		where = append(where, field.Gte(f.instant(f.From, 0)))
	}
	if f.To != "" {
		where = append(where, query.Condition{Field: f.Name, Op: f.upperOp(), Values: []model.Value{f.instant(f.To, 1)}})
	}
	if f.presence != "" {
		where = append(where, query.Condition{Field: f.Name, Op: f.presence})
	}
	return where
}

// applyFilters leads from the panel's form to the list that it describes.
func applyFilters(w http.ResponseWriter, r *http.Request, res resource) error {
	ctx, params := r.Context(), r.URL.Query()
	v, err := res.parseView(ctx, params.Get("view"))
	if err != nil {
		return err
	}
	for _, f := range res.filters(ctx) {
		f.read(params)
		// Without scripts, a picker sends words, which stand for all that they match.
		if f.Kind == view.ByRecord && f.Text != "" {
			matches, err := res.finder(ctx)(f.name, f.Text, "")
			if err != nil {
				return err
			}
			if len(matches) == 0 {
				words := i18n.Text("words", fmt.Sprintf("%.80s", f.Text))
				return pagekit.Error(ctx, crud.CodeInvalidQuery, "filter.no_match", i18n.Text("field", f.Label), words)
			}
			for _, match := range matches {
				f.is = append(f.is, match.Value)
			}
			f.Text = ""
		}
		v = v.filteredBy(f.conditions()...)
	}
	return redirect(w, r, v.url())
}

// filterTools returns the panel, filled in with a view's conditions, and the chips for those.
func (res resource) filterTools(ctx context.Context, v listView) (*view.Filters, []view.Link, error) {
	filters, rest := res.filters(ctx), v
	rest.where = nil
	var chips []view.Link
	for i, c := range v.where {
		shown, err := res.showInPanel(ctx, filters, c)
		if err != nil {
			return nil, nil, err
		}
		if !shown {
			rest.where = append(rest.where, c)
		}
		without := v
		without.where = slices.Delete(slices.Clone(v.where), i, i+1)
		chips = append(chips, view.Link{Label: res.describe(c, filters), URL: without.url()})
	}
	if len(filters) == 0 {
		return nil, chips, nil
	}
	panel := &view.Filters{ViewForm: view.ViewForm{Action: res.url + "/_filter", Kept: url.Values{"view": {rest.params().Encode()}}}}
	for _, f := range filters {
		if f.nullable {
			f.Presence = []view.Option{
				{Label: res.visit.T("filter.any")},
				{Value: string(query.OpNotNull), Label: res.visit.T("filter.is_set"), Chosen: f.presence == query.OpNotNull},
				{Value: string(query.OpIsNull), Label: res.visit.T("filter.is_null"), Chosen: f.presence == query.OpIsNull},
			}
		}
		panel.Fields = append(panel.Fields, f.Filter)
	}
	return panel, chips, nil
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
	links, err := res.references(ctx, f.name, f.is)
	f.Options = nil
	for _, key := range f.is {
		f.Options = append(f.Options, view.Option{Value: key, Label: cmp.Or(links[key].Label, key), Chosen: true})
	}
	return err
}
