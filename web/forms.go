package web

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
	"github.com/satchel/satchel/web/internal/view"
)

// receive reads the form for an action, if the caller may take that.
func (res resource) receive(w http.ResponseWriter, r *http.Request, action crud.Action) (form.Submission, error) {
	if _, err := res.action(r.Context(), action); err != nil {
		return form.Submission{}, err
	}
	return res.readForm(w, r, action)
}

// plan returns the plan of the form for an action that the caller may take.
func (res resource) plan(ctx context.Context, action crud.Action) form.Plan {
	p := form.Plan{Meta: res.meta, Locale: res.visit.Locale}
	described := res.meta.Action(action)
	for _, f := range described.Input {
		in := form.Input{FieldMeta: f}
		if f.Relation != "" && len(f.Options) == 0 {
			in.PickerURL = res.pickerURL(ctx, f.Name)
		}
		p.Inputs = append(p.Inputs, in)
	}
	if described.Custom {
		return p
	}
	for _, r := range res.meta.Relations {
		if !r.Write || res.meta.Presented {
			continue
		}
		if picker := res.pickerURL(ctx, r.Name); picker != "" {
			field := &model.Field{Name: r.Name, Kind: model.KindJSON}
			list := crud.FieldMeta{Name: r.Name, Label: r.Label, NarrowBy: r.NarrowBy, Field: field}
			p.Inputs = append(p.Inputs, form.Input{FieldMeta: list, PickerURL: picker, Many: true})
		}
	}
	order := res.meta.Form.Fields
	p.Inputs = slices.DeleteFunc(p.Inputs, func(in form.Input) bool { return !slices.Contains(order, in.Name) })
	slices.SortFunc(p.Inputs, func(a, b form.Input) int {
		return cmp.Compare(slices.Index(order, a.Name), slices.Index(order, b.Name))
	})
	return p
}

// planFrom is [resource.plan] for a form that starts with a record's links, up to
// most for each relation.
func (res resource) planFrom(ctx context.Context, action crud.Action, id crud.ID, most int) (form.Plan, error) {
	p := res.plan(ctx, action)
	for i, in := range p.Inputs {
		if !in.Many {
			continue
		}
		keys, total, err := res.linked(ctx, id, in.Name, most)
		if err != nil {
			return p, err
		}
		p.Inputs[i].Linked, p.Inputs[i].MoreLinked = keys, total-int64(len(keys))
	}
	return p, nil
}

// linked returns the keys of a relation's first records, and how many it has.
func (res resource) linked(ctx context.Context, id crud.ID, relation string, most int) (keys []string, total int64, err error) {
	peer, _, _ := res.peer(ctx, relation)
	for q, more := peer.selecting(query.Query{Page: 1, Limit: most}, nil), true; more && len(keys) < most; q.Page++ {
		page, err := res.Related(ctx, id, relation, q)
		if err != nil {
			return nil, 0, err
		}
		for _, record := range page.Items {
			keys = append(keys, record.ID())
		}
		more, total = page.Pagination.HasMore, *page.Pagination.TotalCount
	}
	return keys[:min(len(keys), most)], total, nil
}

// labelPickers gives a form's pickers the labels of their records.
func (res resource) labelPickers(ctx context.Context, f *form.Form) error {
	for _, c := range f.Controls {
		if c.PickerURL == "" {
			continue
		}
		links, err := res.distinctReferences(ctx, c.Name, c.Keys())
		if err != nil {
			return err
		}
		res.visit.addUnavailable(links, c.Keys())
		c.RecordURL = links[c.Text].URL
		c.NewLabel, c.NewURL = res.creationLink(ctx, c.Name)
		c.Labels = map[string]string{}
		for key, link := range links {
			c.Labels[key] = link.Label
		}
		if err := res.labelTheirs(ctx, c); err != nil {
			return err
		}
	}
	return nil
}

// labelTheirs shows the record that someone else has picked by its label.
func (res resource) labelTheirs(ctx context.Context, c *form.Control) error {
	if !c.Conflict {
		return nil
	}
	links, err := res.references(ctx, c.Name, []string{c.Stored.Text})
	if link, ok := links[c.Stored.Text]; ok {
		c.Stored = display.Value{Text: link.Label, Style: display.Plain}
	}
	return err
}

// renderEditor shows a page that is all form. With a refusal, it says in the form
// why its write failed: whatever the failure, the user gets back what they typed.
func (res resource) renderEditor(
	w http.ResponseWriter, r *http.Request, title string, trail []view.Link, e view.Editor, refusal error,
) error {
	status := res.noteFailure(w, r, &e, refusal)
	// After a refusal the form is shown even without its labels, as an error page would lose what was typed.
	if err := res.labelPickers(r.Context(), e.Form); err != nil && refusal == nil {
		return err
	}
	return res.visit.admin.render(w, r, status, title, view.EditorPage(title, trail, e))
}

// noteFailure notes in a form why its write failed, if it did, and returns the status to show it with.
func (res resource) noteFailure(w http.ResponseWriter, r *http.Request, editor *view.Editor, err error) (status int) {
	if err == nil {
		return http.StatusOK
	}
	e := res.visit.admin.publicError(w, r, err)
	editor.Unsaved = len(editor.Form.Controls) > 0
	if !editor.Form.Conflicts() {
		editor.Form.SetError(e)
	}
	return e.Code.Status()
}
