package web

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// listFaults is what a list was asked for and cannot show. Its page has the rest, with each fault beside its input.
type listFaults struct {
	// filters and grouping, where they are set, take the place of the list's own.
	filters  *view.Filters
	grouping *view.Grouping
	// others lists the faults that no input has, and search is what the search box is to keep.
	others []string
	search string
}

// addTo puts the faults on a list, and returns the status to show that with. Nil is no faults.
func (f *listFaults) addTo(list *view.List) (status int) {
	if f == nil {
		return http.StatusOK
	}
	list.Faults = f.others
	if f.filters != nil {
		list.Tools.Filters = f.filters
	}
	if f.grouping != nil {
		list.Tools.Grouping, list.RefusedGrouping = nil, f.grouping
	}
	if list.Search != nil && f.search != "" {
		list.Search.Words = display.Printable(f.search)
	}
	return http.StatusBadRequest
}

func isInvalidQuery(err error) bool { return err != nil && crud.CodeOf(err) == crud.CodeInvalidQuery }

// showRefusedList answers for a view that was refused with as much of it as can be shown.
func (a *Admin) showRefusedList(w http.ResponseWriter, r *http.Request, res resource, asked listView, refusal error) error {
	v, faults, err := res.withoutFaults(r.Context(), asked)
	if err != nil {
		return err
	}
	if faults.filters != nil || faults.grouping != nil || faults.others != nil {
		if refusal = a.showList(w, r, res, v, faults); !isInvalidQuery(refusal) {
			return refusal
		}
	}
	return a.showWholeList(w, r, res, asked.search, refusal)
}

// showWholeList answers with all records, and says why a view was refused. The search box keeps its words.
func (a *Admin) showWholeList(w http.ResponseWriter, r *http.Request, res resource, words string, refusal error) error {
	faults := &listFaults{others: []string{res.visit.ErrorSentence(crud.ErrorOf(refusal))}, search: words}
	whole, err := res.parseView(r.Context(), "")
	if err != nil {
		return err
	}
	return a.showList(w, r, res, whole, faults)
}

// withoutFaults takes the conditions and the grouping that are refused out of a view.
func (res resource) withoutFaults(ctx context.Context, asked listView) (v listView, faults *listFaults, err error) {
	v, faults = asked, new(listFaults)
	v.where, v.page = nil, 1
	// Each condition costs a query, so a view with too many is refused as a whole.
	if len(asked.where) > res.visit.admin.api.DB().Limits().Conditions {
		return v, faults, nil
	}
	var refused []query.Condition
	var refusals []error
	for _, c := range asked.where {
		switch err := res.try(ctx, query.Query{Where: []query.Condition{c}}); {
		case err == nil:
			v.where = append(v.where, c)
		case isInvalidQuery(err):
			refused, refusals = append(refused, c), append(refusals, err)
		default:
			return v, nil, err
		}
	}
	if err := res.tryGrouping(ctx, v); isInvalidQuery(err) {
		faults.grouping = res.groupingMenu(v)
		fault := res.visit.ErrorSentence(crud.ErrorOf(err))
		if faults.grouping == nil {
			faults.others = append(faults.others, fault)
		} else {
			faults.grouping.Fault = fault
		}
		v.group, v.total = "", ""
	}
	filters, rest, err := res.filtersShowing(ctx, v)
	for i, c := range refused {
		if at := slices.IndexFunc(filters, func(f *filter) bool { return f.Name == c.Field }); at >= 0 {
			filters[at].keepRefused(c)
			filters[at].noteRefusal(c, refusals[i])
		} else {
			faults.others = append(faults.others, res.visit.ErrorSentence(crud.ErrorOf(refusals[i])))
		}
	}
	if slices.ContainsFunc(filters, (*filter).isFaulty) {
		faults.filters = res.filterPanel(filters, v, rest)
	}
	return v, faults, err
}

// try returns the error that a query would have, and reads no record.
func (res resource) try(ctx context.Context, q query.Query) error {
	q.Where = append(slices.Clip(q.Where), query.Any())
	q.Page, q.Limit, q.SkipCount = 1, 1, true
	_, err := res.List(ctx, q)
	return err
}

func (res resource) tryGrouping(ctx context.Context, v listView) error {
	if v.group == "" {
		return nil
	}
	by, _, err := res.groupingOf(v)
	if err != nil {
		return err
	}
	return res.try(ctx, by.query(listView{total: v.total}, groupName, countName, totalName))
}

func (f *filter) isFaulty() bool { return len(f.Faults) > 0 }

// noteProblem notes what is wrong with one of the filter's inputs, if anything is.
func (f *filter) noteProblem(part string, problem i18n.Message) {
	if text := problem.In(f.locale.Language); text != "" {
		f.noteFault(part, f.locale.FieldProblem(f.Label, text))
	}
}

func (f *filter) noteFault(part, sentence string) {
	f.FaultyParts = append(f.FaultyParts, part)
	if !slices.Contains(f.Faults, sentence) {
		f.Faults = append(f.Faults, sentence)
	}
}

// partFor returns the input that a condition belongs to.
func (f *filter) partFor(c query.Condition) string {
	switch {
	case f.isRange() && (c.Op == query.OpLt || c.Op == query.OpLte):
		return view.FilterTo
	case f.isRange():
		return view.FilterFrom
	}
	return view.FilterText
}

// keepRefused puts the value of a condition from an address into its input, if it has one that is free.
func (f *filter) keepRefused(c query.Condition) {
	switch texts := valueTexts(c); {
	case len(texts) != 1:
	case f.isRange() && c.Op == query.OpGte && f.From == "":
		f.From = display.Printable(f.locale.Formats().Number(texts[0]))
	case f.isRange() && f.partFor(c) == view.FilterTo && f.To == "":
		f.To = display.Printable(f.locale.Formats().Number(texts[0]))
	case f.Kind == view.ByText && c.Op == query.OpContains && f.Text == "":
		f.Text = display.Printable(texts[0])
	}
}

// noteRefusal notes why a condition was refused: as a form would say it if a value is at fault, and else as the API does.
func (f *filter) noteRefusal(c query.Condition, refusal error) {
	for _, text := range valueTexts(c) {
		_, err := f.field.Parse(text)
		if problem, ok := errors.AsType[model.Problem](err); ok {
			if f.Kind == view.ByDates {
				problem.Rule = string(model.KindDate)
			}
			f.noteProblem(f.partFor(c), i18n.FieldProblem(problem.Rule, problem.Param))
			return
		}
	}
	f.noteFault(f.partFor(c), f.locale.ErrorSentence(crud.ErrorOf(refusal)))
}
