package web

import (
	"net/http"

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

// export sends all the records or groups of a view. Unless the view has chosen
// its columns, records have all of their fields.
func export(w http.ResponseWriter, r *http.Request, res resource) error {
	v, err := res.parseView(r.Context(), r.URL.RawQuery)
	if err != nil {
		return err
	}
	q := v.matches()
	q.Sort = v.sort
	if v.group != "" {
		q, err = res.exportedGroups(v)
	} else if len(v.columns) > 0 {
		q = res.selecting(q, res.columnsOf(v))
	}
	if err != nil {
		return err
	}
	return res.ServeExport(w, r, q, crud.ExportOptions{Format: sheet.Format(r.URL.Query().Get("_format")), BOM: true})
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
