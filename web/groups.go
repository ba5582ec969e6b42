package web

import (
	"context"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// The names of what a group holds.
const (
	groupName = "group"
	countName = "count"
	totalName = "total"
)

// A period is one by which times can be grouped.
type period struct {
	name    query.Period
	labelID string
	// layout is that of a group's name. The period is months and days long.
	layout       string
	months, days int
}

var periods = []period{
	{name: query.Day, labelID: "group.by_day", layout: time.DateOnly, days: 1},
	{name: query.Week, labelID: "group.by_week", layout: time.DateOnly, days: 7},
	{name: query.Month, labelID: "group.by_month", layout: "2006-01", months: 1},
	{name: query.Year, labelID: "group.by_year", layout: "2006", months: 12},
}

// A grouping is one way to group a resource's records.
type grouping struct {
	view.Option
	field  crud.FieldMeta
	period period
	// zone names the one whose days divide times into periods. It is empty for a field of anything else.
	zone string
}

func (res resource) groupings() (all []grouping) {
	for _, f := range res.meta.Fields {
		switch role := f.Field.Role; {
		case !f.Can.Read || (f.Field.Key && f.Relation == "") || (role != "" && role != model.RoleCreatedAt):
		case f.Type == model.KindJSON || f.Type == model.KindBytes || f.Type == model.KindFile:
		case f.Field.Holds() == model.KindTime || f.Field.Holds() == model.KindDate:
			zone := ""
			if f.Field.Holds() == model.KindTime {
				zone = res.visit.Zone.String()
			}
			for _, p := range periods {
				option := view.Option{Value: f.Name + ":" + string(p.name), Label: res.visit.T(p.labelID, i18n.Text("field", f.Label))}
				all = append(all, grouping{option, f, p, zone})
			}
		default:
			all = append(all, grouping{Option: view.Option{Value: f.Name, Label: f.Label}, field: f})
		}
	}
	return all
}

// totals lists what can be totalled, after the entry for nothing.
func (res resource) totals() []view.Option {
	all := []view.Option{{Label: res.visit.T("group.no_total")}}
	for _, f := range res.meta.Fields {
		if f.Can.Read && isQuantity(&f) {
			field := i18n.Text("field", display.Noun(f.Label))
			all = append(all, view.Option{Value: "sum:" + f.Name, Label: res.visit.T("group.sum", field)})
			all = append(all, view.Option{Value: "avg:" + f.Name, Label: res.visit.T("group.average", field)})
		}
	}
	return all
}

func (res resource) groupingMenu(v listView) *view.Grouping {
	menu := &view.Grouping{ViewForm: view.ViewForm{Action: res.url, Kept: v.params("group", "total")}}
	menu.Total = form.Choose(res.totals(), v.total)
	for _, g := range res.groupings() {
		menu.By = append(menu.By, g.Option)
	}
	if v.group != "" {
		menu.StopURL = v.url("group", "total")
	}
	menu.By = form.Choose(menu.By, v.group)
	if len(menu.By) == 0 {
		return nil
	}
	return menu
}

// groupingOf returns how a view groups its records, and what it totals.
func (res resource) groupingOf(v listView) (grouping, view.Option, error) {
	groupings, totals := res.groupings(), res.totals()
	at := slices.IndexFunc(groupings, func(g grouping) bool { return g.Value == v.group })
	total := slices.IndexFunc(totals, func(o view.Option) bool { return o.Value == v.total })
	if at < 0 || total < 0 {
		return grouping{}, view.Option{}, query.Errorf("%s", res.visit.T("group.invalid", res.nouns()))
	}
	return groupings[at], totals[total], nil
}

// query returns the query for a view's groups, with the names that their value, count and total
// are to have. The latest period comes first, or else the largest group.
func (g grouping) query(v listView, name, count, total string) query.Query {
	q := v.matches()
	q.GroupBy = []query.Group{query.By(g.field.Name).Per(g.period.name).As(name)}
	q.TimeZone = g.zone
	q.Aggregates = []query.Aggregate{query.Count().As(count)}
	q.Sort = []query.Sort{query.Desc(count), query.Asc(name)}
	if v.total != "" {
		q.Aggregates = append(q.Aggregates, query.ParseAggregate(v.total).As(total))
		q.Sort[0] = query.Desc(total)
	}
	if g.period.name != "" {
		q.Sort = []query.Sort{query.Desc(name)}
	}
	return q
}

// fillGroups gives a list its groups.
func (res resource) fillGroups(ctx context.Context, list *view.List, v listView) (page crud.Page[crud.Record], err error) {
	by, total, err := res.groupingOf(v)
	if err != nil {
		return page, err
	}
	measure := countName
	list.Groups = &view.Groups{By: by.Label}
	if by.zone != "" {
		list.Groups.Zone = res.visit.ZoneName()
	}
	if v.total != "" {
		measure = totalName
		list.Groups.Measure = total.Label
	}
	q := by.query(v, groupName, countName, totalName)
	q.Page, q.Limit = v.page, pageSize
	if page, err = res.List(ctx, q); err != nil {
		return page, err
	}
	if list.Groups.Rows, err = res.groupRows(ctx, v, by, measure, page.Items); err != nil {
		return page, err
	}
	whole := v.matches()
	whole.Aggregates = q.Aggregates
	all, err := res.List(ctx, whole)
	for _, group := range all.Items {
		list.Groups.All = res.figuresOf(v, group)
		list.Groups.All.Name = display.Value{Text: res.visit.T("group.all"), Style: display.Plain}
	}
	return page, err
}

func (res resource) groupRows(ctx context.Context, v listView, by grouping, measure string, groups []crud.Record) ([]view.Group, error) {
	values, longest := make([]model.Value, len(groups)), math.SmallestNonzeroFloat64
	for i, group := range groups {
		values[i], _ = group.Value(groupName)
		longest = max(longest, lengthOf(group, measure))
	}
	names, err := res.show(ctx, by.field.Name, res.visit.Brief, values...)
	if err != nil {
		return nil, err
	}
	if err := res.tellParentsApart(ctx, by.field.Name, values, names); err != nil {
		return nil, err
	}
	rows := make([]view.Group, len(groups))
	for i, group := range groups {
		rows[i] = res.figuresOf(v, group)
		rows[i].Name = names[i]
		rows[i].Name.URL = ""
		rows[i].Share = lengthOf(group, measure) / longest
		if by.period.name != "" {
			rows[i].Name.Text = res.visit.Period(names[i].Text)
		}
		if by.field.Can.Filter {
			rows[i].URL = v.filteredBy(by.members(res.visit, values[i])...).url("group", "total")
		}
	}
	return rows, nil
}

// members returns the conditions that hold for the records of one group.
func (g grouping) members(v *visit, value model.Value) []query.Condition {
	field, text := query.Field(g.field.Name), g.field.Field.Format(value)
	if value == nil {
		return []query.Condition{field.IsNull()}
	}
	first, err := time.Parse(g.period.layout, text)
	if err != nil || g.period.name == "" {
		return []query.Condition{field.Eq(text)}
	}
	return v.onDays(&g.field, first, first.AddDate(0, g.period.months, g.period.days))
}

func sizeOf(group crud.Record) int64 {
	value, _ := group.Value(countName)
	count, _ := value.(int64)
	return count
}

// lengthOf returns the length of a group's bar, which need not be exact.
func lengthOf(group crud.Record, measure string) float64 {
	value, _ := group.Value(measure)
	length, err := strconv.ParseFloat(new(model.Field).Format(value), 64)
	if err != nil || math.IsInf(length, 0) {
		return 0
	}
	return max(length, 0)
}

func (res resource) figuresOf(v listView, group crud.Record) view.Group {
	figures := view.Group{Count: res.visit.Language.Number(sizeOf(group))}
	if total, ok := group.Value(totalName); ok {
		figures.Total = res.visit.Figure(res.meta.Field(query.ParseAggregate(v.total).Field).Field, total)
	}
	return figures
}
