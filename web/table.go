package web

import (
	"context"
	"math"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/naming"
	"github.com/satchel/satchel/web/internal/view"
)

// usualColumns names those that a list has unless others are chosen.
func (res resource) usualColumns() []string { return naming.Columns(res.meta, res.naming, math.MaxInt) }

// possibleColumns names the fields and relations that a table can show, the usual ones first.
func (res resource) possibleColumns() []string {
	names := res.usualColumns()
	var kept []string
	for _, f := range res.meta.Fields {
		switch {
		case !f.Can.Read || f.Field.Role == model.RoleTenant || slices.Contains(names, f.Name):
		case f.Field.Role != "" || f.Field.Key:
			kept = append(kept, f.Name)
		default:
			names = append(names, f.Name)
		}
	}
	for _, r := range res.meta.Relations {
		if r.Kind == model.ManyToMany && r.Include && !slices.Contains(names, r.Name) {
			names = append(names, r.Name)
		}
	}
	return append(names, kept...)
}

// columnsOf names a view's columns. A link that was passed on may name some that
// this caller cannot see, and still works.
func (res resource) columnsOf(v listView) []string {
	chosen := slices.DeleteFunc(res.possibleColumns(), func(name string) bool { return !slices.Contains(v.columns, name) })
	if len(chosen) > 0 {
		return chosen
	}
	columns := res.usualColumns()
	for _, f := range res.meta.Fields {
		if f.Field.Role == model.RoleDeletedAt && f.Can.Read && v.deleted != query.WithoutDeleted && !slices.Contains(columns, f.Name) {
			columns = append(columns, f.Name)
		}
	}
	return columns
}

// selecting makes a query read what some columns and the records' labels need, and no more.
func (res resource) selecting(q query.Query, columns []string) query.Query {
	return res.selectingWith(q, res.naming.Fields(), columns)
}

// selectingWith makes a query read the key, some fields that name a record, and some columns.
func (res resource) selectingWith(q query.Query, names, columns []string) query.Query {
	if res.meta.Presented {
		return q
	}
	for _, f := range res.meta.Fields {
		if f.Can.Read && (f.Field.Key || slices.Contains(names, f.Name) || slices.Contains(columns, f.Name)) {
			q.Select = append(q.Select, f.Name)
		}
	}
	for _, name := range columns {
		if res.meta.Field(name) == nil {
			q.Include = append(q.Include, name)
		}
	}
	return q
}

// presentedColumns returns a presenter's columns. They are known only from the
// records that it has made, each of which may leave some out.
func presentedColumns(records []crud.Record) (names []string) {
	for _, record := range records {
		for _, name := range record.Names() {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// table shows records that were read by [resource.selecting]. With a view, its columns can be sorted.
func (res resource) table(ctx context.Context, records []crud.Record, columns []string, v *listView) (view.Table, error) {
	if res.meta.Presented {
		columns = presentedColumns(records)
	}
	t := view.Table{Label: res.meta.Title, Rows: make([]view.Row, len(records))}
	titles, err := res.titlesOf(ctx, records...)
	if err != nil {
		return t, err
	}
	for i, record := range records {
		t.Rows[i] = res.row(record, titles[i])
	}
	for _, name := range columns {
		cells, err := res.cells(ctx, records, name)
		if err != nil {
			return t, err
		}
		if _, _, labelled := res.peer(ctx, name); v != nil && (labelled || slices.Contains(res.naming.Names, name)) {
			markWords(cells, v.search)
		}
		for i, cell := range cells {
			addCell(&t.Rows[i], cell)
		}
		t.Columns = append(t.Columns, res.column(ctx, name, v))
	}
	if len(columns) == 0 {
		t.Columns = []view.Column{{Label: res.meta.Singular}}
		for i, row := range t.Rows {
			addCell(&t.Rows[i], []display.Value{{Text: row.Label, Style: display.Plain}})
		}
	}
	return t, nil
}

func (res resource) row(record crud.Record, label string) view.Row {
	row := view.Row{ID: record.ID(), Label: label, Excerpt: display.Excerpt(record.Match())}
	if res.may(crud.ActionGet) {
		row.URL = res.recordURL(record.ID())
	}
	if res.mayRestore() {
		row.RestoreURL = res.recordURL(record.ID()) + "/_restore"
	}
	return row
}

func addCell(row *view.Row, cell []display.Value) {
	for i, value := range cell {
		if value.Marked != "" {
			row.Excerpt.Marked = ""
		}
		// The first cell is the link to the row's own record.
		if len(row.Cells) == 0 && row.URL != "" {
			cell[i].URL = ""
		}
	}
	row.Cells = append(row.Cells, cell)
}

func (res resource) column(ctx context.Context, name string, v *listView) view.Column {
	f := res.meta.Field(name)
	column := view.Column{Label: res.labelFor(name), Numeric: isQuantity(f)}
	if v == nil || f == nil {
		return column
	}
	sortable := f.Can.Sort
	// A column that shows labels is sorted by them.
	if peer, _, ok := res.peer(ctx, name); ok && len(peer.naming.Names) > 0 {
		last := peer.naming.Names[len(peer.naming.Names)-1]
		label := peer.meta.Field(last)
		name = f.Relation + "." + last
		sortable = label != nil && label.Can.Sort
	}
	column.Order = v.orderOf(name)
	if sortable {
		column.SortURL = v.sortedBy(name).url()
	}
	return column
}

// cells returns one column of a table.
func (res resource) cells(ctx context.Context, records []crud.Record, name string) ([][]display.Value, error) {
	cells, f := make([][]display.Value, len(records)), res.meta.Field(name)
	if f == nil && !res.meta.Presented {
		for i, record := range records {
			cells[i] = res.relatedCell(ctx, record, name)
		}
		return cells, nil
	}
	values := make([]model.Value, len(records))
	for i, record := range records {
		values[i], _ = record.Value(name)
	}
	shown, err := res.show(ctx, name, res.visit.Brief, values...)
	if err != nil {
		return nil, err
	}
	for i, record := range records {
		if _, has := record.Value(name); has {
			shown[i] = res.linkFile(shown[i], record, name)
			shown[i].Marked = res.highlight(ctx, record, name)
			cells[i] = shown[i : i+1]
		}
	}
	return cells, nil
}

// highlight returns a cell with the words of a search marked, or "" if it has none.
func (res resource) highlight(ctx context.Context, record crud.Record, name string) string {
	if peer, relation, ok := res.peer(ctx, name); ok {
		if len(peer.naming.Names) != 1 {
			return ""
		}
		name = relation.Name + "." + peer.naming.Names[0]
	}
	if marked, found := record.Highlight(name); found {
		return display.Excerpt(marked).Marked
	}
	return ""
}

func (res resource) relatedCell(ctx context.Context, record crud.Record, relation string) (cell []display.Value) {
	const most, maxLength = 3, 40
	related, truncated := record.Related(relation)
	peer, _, described := res.peer(ctx, relation)
	for _, other := range related[:min(len(related), most)] {
		label := display.Printable(other.Label())
		if described {
			label = peer.labelOf(other)
		}
		cell = append(cell, display.Value{Text: display.Shorten(label, maxLength), Style: display.Badge})
	}
	if truncated {
		cell = append(cell, display.Value{Text: res.visit.T("related.plus_many"), Style: display.Badge, Color: "gray"})
	} else if more := len(related) - most; more > 0 {
		cell = append(cell, display.Value{Text: res.visit.T("related.plus", i18n.Count(more)), Style: display.Badge, Color: "gray"})
	}
	return cell
}

// labelFor returns the label of a field or a relation, or of what a presenter adds.
func (res resource) labelFor(name string) string {
	if f := res.meta.Field(name); f != nil {
		if f.Field.Role == model.RoleAuthor && f.Label == display.Label(name) {
			return res.visit.T("record.created_by")
		}
		return f.Label
	}
	if r := res.meta.Relation(name); r != nil {
		return r.Label
	}
	return display.Label(name)
}

// isQuantity reports whether a field holds numbers that are compared by size,
// unlike those that name a record or a choice.
func isQuantity(f *crud.FieldMeta) bool {
	return f != nil && !f.Field.Key && f.Relation == "" && len(f.Options) == 0 &&
		slices.Contains([]model.Kind{model.KindInt, model.KindFloat, model.KindDecimal}, f.Field.Holds())
}
