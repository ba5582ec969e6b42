package web

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"sync"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/web/internal/view"
)

func (res resource) exportLinks(v listView) []view.Link {
	link := func(format sheet.Format, labelID string) view.Link {
		params := v.params()
		params.Set("_format", string(format))
		return view.Link{Label: res.visit.T(labelID), URL: withParams(res.url+"/_export", params), Icon: "file-text"}
	}
	return []view.Link{link(sheet.XLSX, "export_menu.xlsx"), link(sheet.CSV, "export_menu.csv"), link(sheet.NDJSON, "export_menu.ndjson")}
}

// export sends all the records or groups of a view. Unless the view has chosen its columns, records
// have all of their fields. A spreadsheet has labels and no keys beside them, or an edit to one would contradict the other.
func export(w http.ResponseWriter, r *http.Request, res resource) error {
	v, err := res.parseView(r.Context(), r.URL.RawQuery)
	if err != nil {
		return err
	}
	q := v.matches()
	q.Sort, q.EmptyLast = v.sort, true
	format := sheet.Format(r.URL.Query().Get("_format"))
	switch {
	case v.group != "":
		q, err = res.exportedGroups(v)
	case len(v.columns) > 0:
		q = res.selectingWith(q, []string{res.meta.Label}, res.columnsOf(v))
	case format != sheet.NDJSON:
		q.Include = res.selecting(q, res.columnsOf(v)).Include
	}
	if err != nil {
		return err
	}
	options := crud.ExportOptions{Format: format, BOM: true, Labels: true, Authors: res.visit.authorNames(r.Context())}
	// The page's script shows the notes at once. Without it they wait for the next page.
	if !isHtmx(r) {
		options.Note = res.visit.notesAsNotice(w)
	}
	return res.ServeExport(w, r, q, options)
}

// notesAsNotice returns a function that leaves as a notice all the notes that it has been given.
func (v *visit) notesAsNotice(w http.ResponseWriter) func(note string) {
	var sentences []string
	return func(note string) {
		sentences = append(sentences, v.Sentence(note))
		_ = v.admin.leaveNotice(w, view.Notice{Text: strings.Join(sentences, " ")}) // the answer's headers have them too
	}
}

// authorNames returns a function that gives a user's address for their id, if the caller may know that.
func (v *visit) authorNames(ctx context.Context) func(userID string) string {
	addresses := sync.OnceValue(func() map[string]string {
		members, _ := v.admin.auth.Members(ctx, "") // without them, the ids will do
		caller, _ := crud.CallerFrom(ctx)
		byID := map[string]string{caller.UserID: caller.Email}
		for _, member := range members {
			byID[member.UserID] = member.Email
		}
		return byID
	})
	return func(userID string) string { return cmp.Or(addresses()[userID], userID) }
}

// exportedGroups names each column for what it holds.
func (res resource) exportedGroups(v listView) (query.Query, error) {
	by, total, err := res.groupingOf(v)
	if err != nil {
		return query.Query{}, err
	}
	name, count := by.Label, res.visit.T("group.count")
	if name == count || name == total.Label {
		name = groupName
	}
	return by.query(v, name, count, total.Label), nil
}
