package crud_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
)

func TestOddTablesAnswerAsPlainSQLDoes(t *testing.T) {
	address := newDatabase(t)
	db := openAt(t, address, crud.WithLimits(crud.Limits{PageSize: 4, MaxPageSize: 4}), crud.WithLogger(slog.New(slog.DiscardHandler)))
	other := anotherProgram(t, address)
	property(t, func(t *rapid.T) {
		o := drawOddTable(t, db, other)
		for range 4 {
			o.checkLists(t)
		}
		o.checkGroups(t)
		o.checkTotals(t)
		if len(o.Model().Key) == 0 {
			return
		}
		o.checkSendingBack(t)
		o.checkWritesByID(t)
		o.checkBulkWrites(t)
	})
}

func textOf(record crud.Record, field string) string {
	v, _ := record.Value(field)
	return new(model.Field).Format(v)
}

func eachText(records []crud.Record, field string) (texts []string) {
	for _, record := range records {
		texts = append(texts, textOf(record, field))
	}
	return texts
}

// allPages reads a list to its end, by page or by cursor as the query says.
func allPages(t testingT, c *crud.Collection, q query.Query) (records []crud.Record) {
	t.Helper()
	const tooMany = 1000
	for q.Page = 1; q.Page < tooMany; q.Page++ {
		page, err := c.List(t.Context(), q)
		check(t, err)
		records = append(records, page.Items...)
		if !page.Pagination.HasMore {
			return records
		}
		q.Cursor = page.Pagination.NextCursor
	}
	t.Fatalf("the list has no end")
	return nil
}

// exportedColumn returns one column of a CSV export.
func exportedColumn(t testingT, c *crud.Collection, q query.Query, field string) (texts []string) {
	t.Helper()
	var file bytes.Buffer
	check(t, c.Export(t.Context(), &file, q, crud.ExportOptions{Format: sheet.CSV}))
	rows, err := csv.NewReader(&file).ReadAll()
	check(t, err)
	for _, row := range rows[1:] {
		texts = append(texts, row[slices.Index(rows[0], field)])
	}
	return texts
}

func (o *oddTable) checkLists(t *rapid.T) {
	where, from := o.drawWhere(t)
	sorts, orderBy := o.drawOrder(t)
	q := query.Query{Where: where[1:], Sort: sorts}
	want, what := plainSQL(t, o.other, "SELECT tag"+from+orderBy), fmt.Sprint(q.Where, q.Sort)
	sameList(t, "the export of "+what, exportedColumn(t, o.Collection, q, "tag"), want...)

	q.Limit = rapid.IntRange(1, 4).Draw(t, "limit")
	sameList(t, "the pages of "+what, eachText(allPages(t, o.Collection, q), "tag"), want...)
	first, err := o.List(t.Context(), q)
	check(t, err)
	equal(t, "the total of "+what, *first.Pagination.TotalCount, int64(len(want)))
	if len(o.Model().Key) > 0 {
		q.ByCursor, q.Select = true, []string{"tag"}
		sameList(t, "the cursors of "+what, eachText(allPages(t, o.Collection, q), "tag"), want...)
	}
}

func (o *oddTable) checkGroups(t *rapid.T) {
	p := o.drawColumn(t)
	if p.group == "" {
		return
	}
	where, from := o.drawWhere(t)
	q := query.Query{
		Where: where, GroupBy: []query.Group{query.By(p.name)},
		Aggregates: []query.Aggregate{query.Count(), query.Field("tag").Min(), query.Field("tag").Sum()},
	}
	var got []string
	for _, group := range allPages(t, o.Collection, q) {
		got = append(got, textOf(group, "count")+" "+textOf(group, "min_tag")+" "+textOf(group, "sum_tag"))
	}
	want := plainSQL(t, o.other, "SELECT count(*) || ' ' || min(tag) || ' ' || sum(tag)"+from+" GROUP BY "+p.group)
	sameList(t, fmt.Sprint("the groups by ", p.name, where), slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))...)
}

func (o *oddTable) checkTotals(t *rapid.T) {
	p := o.drawColumn(t)
	if p.number == "" {
		return
	}
	where, from := o.drawWhere(t)
	funcs := []query.Func{query.FuncSum, query.FuncAvg, query.FuncMin, query.FuncMax}
	f := o.Model().Field(p.name)
	if f.Holds() == model.KindAny {
		funcs = funcs[:2] // its lowest and highest values need not be numbers
	}
	for _, fn := range funcs {
		// An exact sum leaves infinities out.
		from, isTotal := from, fn == query.FuncSum || fn == query.FuncAvg
		if isTotal && f.Kind != model.KindFloat {
			from += " AND abs(" + p.number + ") < 1e300"
		}
		q := query.Query{Where: where, Aggregates: []query.Aggregate{{Func: fn, Field: p.name, Alias: "total"}}}
		got := textOf(allPages(t, o.Collection, q)[0], "total")
		want := plainSQL(t, o.other, fmt.Sprintf("SELECT %s(%s)%s", fn, p.number, from))[0]
		if !isAbout(got, want) {
			t.Errorf("%s of %s where %v: got %q, want %s", fn, p.name, where, got, want)
		}
	}
}

// isAbout compares the texts of two numbers, of which one may have been added up as floats.
func isAbout(got, want string) bool {
	if got == "" || want == "NULL" {
		return got == "" && want == "NULL"
	}
	x, _ := strconv.ParseFloat(got, 64)
	y, _ := strconv.ParseFloat(want, 64)
	return x == y || math.Abs(x-y) <= 1e-9*(1+math.Abs(x)) || (math.IsNaN(x) && math.IsNaN(y))
}

// storedBytes returns every byte and storage class of the odd columns.
func (o *oddTable) storedBytes(t *rapid.T) []string {
	cells := []string{"tag"}
	for _, c := range o.columns {
		format := "typeof(%s) || hex(%[1]s) || quote(%[1]s)"
		if dbtest.OnPostgres() {
			format = "quote_nullable(%s)"
		}
		cells = append(cells, fmt.Sprintf(format, quoted(c.name)))
	}
	return plainSQL(t, o.other, "SELECT "+strings.Join(cells, " || ' ' || ")+" FROM "+o.name+" ORDER BY tag")
}

// throughAClient parses JSON and encodes it again, with floats for numbers, other escapes and sorted keys.
func throughAClient(t testingT, object string, change map[string]any) string {
	t.Helper()
	var record map[string]any
	check(t, json.Unmarshal([]byte(object), &record))
	maps.Copy(record, change)
	encoded, err := json.MarshalIndent(record, "", " ")
	check(t, err)
	return string(encoded)
}

func (o *oddTable) checkSendingBack(t *rapid.T) {
	before, h := o.storedBytes(t), misfitting(o.Collection)
	for i, record := range allPages(t, o.Collection, query.Query{}) {
		path := "/" + o.PathSegment(record.ID())
		read := call(t, h, "GET "+path, "").is(200).has(`{"tag":` + textOf(record, "tag") + `}`)
		methods := []string{"PUT ", "PATCH ", "PUT "}[i%2:]
		equal(t, "the version", call(t, h, methods[0]+path, read.body).is(200).etag(), read.etag())
		call(t, h, methods[1]+path, throughAClient(t, read.body, map[string]any{"mark": 1})).is(200)
	}
	sameList(t, "what is stored", o.storedBytes(t), before...)
	sameList(t, "the rows that were not edited", plainSQL(t, o.other, "SELECT tag FROM "+o.name+" WHERE mark <> 1"))
}

func (o *oddTable) checkWritesByID(t *rapid.T) {
	records := allPages(t, o.Collection, query.Query{})
	for _, record := range records {
		found := allPages(t, o.Collection, query.Query{Where: []query.Condition{o.HasID(record.ID())}})
		sameList(t, "the records with the ID "+record.ID(), eachText(found, "tag"), textOf(record, "tag"))
	}
	if len(records) == 0 {
		return
	}
	record := records[rapid.IntRange(0, len(records)-1).Draw(t, "deleted")]
	want := plainSQL(t, o.other, "SELECT tag FROM "+o.name+" WHERE tag <> "+textOf(record, "tag")+" ORDER BY tag")
	check(t, o.Delete(t.Context(), record.ID(), ""))
	sameList(t, "the rows that are left", plainSQL(t, o.other, "SELECT tag FROM "+o.name+" ORDER BY tag"), want...)
}

func (o *oddTable) checkBulkWrites(t *rapid.T) {
	where, from := o.drawWhere(t)
	matches := plainSQL(t, o.other, "SELECT tag"+from+" ORDER BY tag")
	counts := func(count int64, err error) {
		t.Helper()
		check(t, err)
		equal(t, fmt.Sprint("the count of ", where), count, int64(len(matches)))
	}
	which := crud.Bulk{Query: query.Query{Where: where}}
	counts(o.DeleteAll(t.Context(), crud.Bulk{Query: which.Query, DryRun: true}))
	counts(o.UpdateAll(t.Context(), which, crud.JSONInput([]byte(`{"mark":2}`))))
	sameList(t, "the updated rows", plainSQL(t, o.other, "SELECT tag FROM "+o.name+" WHERE mark = 2 ORDER BY tag"), matches...)

	others := plainSQL(t, o.other, "SELECT tag FROM "+o.name+" WHERE mark <> 2 ORDER BY tag")
	counts(o.DeleteAll(t.Context(), which))
	sameList(t, "the rows that are left", plainSQL(t, o.other, "SELECT tag FROM "+o.name+" ORDER BY tag"), others...)
}
