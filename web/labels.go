package web

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/labels"
	"github.com/satchel/satchel/web/internal/display"
)

// maxLabel is how many characters of a label are shown.
const maxLabel = 80

// labelOf returns what a record is called. It must have been read whole, or by [resource.selecting].
func (res resource) labelOf(record crud.Record) string {
	return res.label(record.ID(), cmp.Or(res.naming.Text(record), record.ID()))
}

// label makes a record's label fit for a title. A bare key says too little.
func (res resource) label(id crud.ID, text string) string {
	if text == id {
		text = res.visit.T("record.by_key", i18n.Text("noun", res.meta.Singular), i18n.Text("key", res.visit.Brief(nil, id).Text))
	}
	return display.Shorten(display.Printable(text), maxLabel)
}

// titlesOf is [resource.labelOf] for several records, but calls the rows of a link table by the records that they link.
func (res resource) titlesOf(ctx context.Context, records ...crud.Record) ([]string, error) {
	titles := make([]string, len(records))
	for i, record := range records {
		titles[i] = res.labelOf(record)
	}
	isOwn := func(name string) bool { f := res.meta.Field(name); return f == nil || f.Relation == "" || !f.Can.Read }
	if len(res.naming.Names) > 0 || len(res.meta.Key) < 2 || slices.ContainsFunc(res.meta.Key, isOwn) {
		return titles, nil
	}
	linked := make([][]string, len(records))
	for _, name := range res.meta.Key {
		texts, err := res.textsOf(ctx, records, name)
		if err != nil {
			return titles, err
		}
		for i, text := range texts {
			linked[i] = append(linked[i], text)
		}
	}
	for i, parts := range linked {
		if !slices.Contains(parts, "") {
			titles[i] = res.visit.Join("record.and_detail", parts)
		}
	}
	return titles, nil
}

// titleOf is [resource.titlesOf] for one record.
func (res resource) titleOf(ctx context.Context, record crud.Record) string {
	titles, _ := res.titlesOf(ctx, record) // without the linked records, the key will do
	return titles[0]
}

// textsOf returns what some records show in a field, in short. It is "" for no value, and for a parent that the caller cannot see.
func (res resource) textsOf(ctx context.Context, records []crud.Record, name string) ([]string, error) {
	const maxLength = 50
	f, values := res.meta.Field(name), make([]model.Value, len(records))
	var keys []string
	for i, record := range records {
		if values[i], _ = record.Value(name); values[i] != nil {
			keys = append(keys, f.Field.Format(values[i]))
		}
	}
	parents, err := res.references(ctx, name, keys)
	texts := make([]string, len(records))
	for i, value := range values {
		switch {
		case value == nil || value == "":
		case f.Relation != "":
			texts[i] = parents[f.Field.Format(value)].Label
		default:
			texts[i] = res.visit.Brief(f, value).Text
		}
		texts[i] = display.Shorten(texts[i], maxLength)
	}
	return texts, err
}

// recordsWith reads the records with some IDs, with their labels and some columns.
func (res resource) recordsWith(ctx context.Context, ids []crud.ID, columns []string) (map[crud.ID]crud.Record, error) {
	records := map[crud.ID]crud.Record{}
	for some := range slices.Chunk(ids, min(pageSize, res.visit.admin.api.DB().Limits().MaxPageSize)) {
		q := query.Query{Where: []query.Condition{res.HasID(some...)}, Page: 1, Limit: len(some), SkipCount: true}
		page, err := res.List(ctx, res.selecting(q, columns))
		if err := ignoreClientError(err); err != nil {
			return nil, err
		}
		for _, record := range page.Items {
			records[record.ID()] = record
		}
	}
	return records, nil
}

// maxSearchedRelations bounds the tables that one search reads.
const maxSearchedRelations = 12

// searchedLabels returns the labels that a table with some columns shows, for its search to cover.
func (res resource) searchedLabels(ctx context.Context, columns []string) *labels.Use {
	use := &labels.Use{Own: labels.Rule(res.naming)}
	for _, name := range columns {
		if peer, relation, ok := res.peer(ctx, name); ok && !peer.meta.Presented && len(use.Related) < maxSearchedRelations {
			use.Related = append(use.Related, labels.Related{Relation: relation.Name, Rule: labels.Rule(peer.naming)})
		}
	}
	return use
}

// searchable reports whether a search that covers some labels has anywhere to look.
func (res resource) searchable(use *labels.Use) bool {
	hasLabels := len(res.readable(res.naming.Fields())) > 0 || len(res.meta.Key) == 1 || len(use.Related) > 0
	return res.meta.Search || (hasLabels && !res.meta.Presented)
}

// unsearched says which labels a search has left out, if any.
func (res resource) unsearched(use *labels.Use) string {
	if use == nil || len(use.Skipped) == 0 {
		return ""
	}
	var names []string
	for _, relation := range use.Skipped {
		if relation != "" {
			names = append(names, res.labelFor(relation))
			continue
		}
		for _, name := range res.readable(res.naming.Names) {
			names = append(names, res.labelFor(name))
		}
	}
	return res.visit.T("list.unsearched", i18n.Text("columns", res.visit.Join("import_page.list", names)))
}

// readable returns those of some fields that the caller may read.
func (res resource) readable(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { f := res.meta.Field(name); return f == nil || !f.Can.Read })
}

// verbatim splits text into words, and stems none.
var verbatim = sync.OnceValue(func() *fts.Analyzer {
	analyzer, _ := fts.NewAnalyzer("none") // a name that it always knows
	return analyzer
})

// markWords marks the words of a search in a column of labels.
func markWords(cells [][]display.Value, search string) {
	if strings.TrimSpace(search) == "" {
		return
	}
	words := verbatim().Parse(search).Inside()
	for _, cell := range cells {
		for i, value := range cell {
			if marked, found := words.Highlight(value.Text, 2*maxLabel); found && value.Marked == "" && value.Style == display.Plain {
				cell[i].Marked = marked
			}
		}
	}
}
