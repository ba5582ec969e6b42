package web_test

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

func TestPeopleAreLabelledByBothNames(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	equal(t, "the buyers", v.open("/admin/sales").column("Buyer"),
		"Jack Smith|Richard Smith|Luís Gonçalves|Luís Gonçalves|nameless@c.example")
	for _, path := range []string{
		"buyers/2", "buyers/2/_delete", "sales/19", "sales?group=buyer_id", "_search?q=smith", "sales?filter=buyer_id:eq:2",
	} {
		v.open("/admin/" + path).want(200).says("Richard Smith")
	}
	s.owner.Get("/api/buyers/_lookup?q=richard").WantText("items.*.label", "Smith")
	s.owner.Get("/api/_meta/buyers").WantText("label", "last_name")
}

func TestLabelsOfExistingTablesGoByTheNamesOfColumns(t *testing.T) {
	t.Parallel()
	tables := []struct{ name, columns, values, label string }{
		{"staff", "GivenName TEXT, FamilyName TEXT, Title TEXT", "'Ann', 'Roe', 'Clerk'", "Ann Roe"},
		{"kunden", "nachname TEXT, vorname TEXT", "'Roe', 'Ann'", "Ann Roe"},
		{"pupils", "name TEXT, surname TEXT", "'Ann', 'Roe'", "Ann Roe"},
		{"authors", "author_fname TEXT, author_lname TEXT", "'Ann', 'Roe'", "Ann Roe"},
		{"users", "password TEXT NOT NULL, username TEXT, first_name TEXT, last_name TEXT", "'x', 'ann', '', NULL", "ann"},
		{"firms", "first_name TEXT, last_name TEXT, name TEXT", "'Ann', 'Roe', 'Acme'", "Acme"},
		{"orders", "status TEXT NOT NULL, order_number TEXT", "'open', 'A-17'", "A-17"},
		{"payments", "currency TEXT NOT NULL", "'EUR'", "Payment 1"},
		{"logins", "token_hash TEXT NOT NULL", "'abc'", "Login 1"},
		{"cities", "zone TEXT NOT NULL, city TEXT", "'CET', 'Oslo'", "Oslo"},
	}
	var statements []string
	for _, table := range tables {
		statements = append(statements, "CREATE TABLE "+table.name+" (id INTEGER PRIMARY KEY, "+table.columns+")",
			"INSERT INTO "+table.name+" VALUES (1, "+table.values+")")
	}
	v := serveTables(t, statements...).admin()
	for _, table := range tables {
		equal(t, "the label in "+table.name, textOf(elements(v.open("/admin/"+table.name+"/1").root, "h1")[0]), table.label)
	}
}

func TestChinookHasTellingLabelsAndColumns(t *testing.T) {
	t.Parallel()
	v := serveChinook(t).admin()
	for table, want := range map[string]string{
		"Customer":    "First name|Last name|Customer ID|Company|City|Country|Email|Support rep",
		"Employee":    "First name|Last name|Employee ID|Title|Reports to|Hire date|City|Email",
		"Invoice":     "Invoice ID|Customer|Invoice date|Billing city|Billing country|Total",
		"InvoiceLine": "Invoice line ID|Invoice|Track|Unit price|Quantity",
		"Track":       "Name|Track ID|Album|Media type|Genre|Composer|Milliseconds|Unit price",
	} {
		var headings []string
		for _, heading := range elements(v.open("/admin/"+table).root, "th") {
			headings = append(headings, textOf(heading))
		}
		equal(t, "the columns of "+table, strings.Join(headings[1:], "|"), want)
	}
	v.open("/admin/Customer/1").says("Luís Gonçalves", "Jane Peacock", "Total")
	v.open("/admin/PlaylistTrack/1,2").says("Music · Balls to the Wall")
	v.open("/admin/Invoice?q=luis+goncalves").says("1–7 of 7")
	equal(t, "the first for One", strings.Split(v.offered("InvoiceLine", "TrackId", "One")[0], " · ")[0], "One")
}

func TestSearchCoversTheLabelsThatAListShows(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	for view, want := range map[string]string{
		"sales?q=Luís+Gonçalves": "98|99", "sales?q=goncalves+paid": "98", "sales?q=nameless": "100", "sales?q=Sale+9": "9",
		"lines?q=Sale+98": "1", "lines?q=98": "1|98", "lines?q=echo": "2", "mixes?q=about&column=id&column=songs": "1",
	} {
		equal(t, view, v.open("/admin/"+view).want(200).column("ID"), want)
	}
	// None of these is shown.
	for _, view := range []string{"sales?q=a.example", "sales?q=smith&column=status", "mixes?q=about", "lines?q=sale"} {
		v.open("/admin/" + view).want(200).says("Show all").lacks("<tbody")
	}
	v.open("/admin/sales?q=smith").named("mark", "Smith")
	equal(t, "the songs", v.open("/admin/sales/98/_related?relation=lines").search("time").column("Song"), "Time")
	s.owner.Get("/api/sales?q=smith").Want(200).WantText("items.*.id", "")
	s.owner.Get("/api/lines?q=echo").Want(400)

	s.deny("buyers")
	v.open("/admin/sales?q=smith").want(200).says("Show all").lacks("<tbody")
}

func TestAllThatAListDoesAgreesOnItsSearch(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	// An album's title is shown in the usual columns only.
	for view, want := range map[string]string{"q=studio": "105", "q=morning&column=mixes&column=name": "1"} {
		equal(t, "the count", v.open("/admin/songs/_count?"+view).source, want)
	}
	if p := v.open("/admin/songs?q=studio&column=album_id"); !strings.Contains(p.source, "_count?column=album_id&amp;q=studio") {
		t.Error("the count is not asked for with the columns of the list")
	}
	equal(t, "the count without albums", v.open("/admin/songs/_count?q=studio&column=name").source, "0")
	equal(t, "the groups", v.open("/admin/songs?q=studio&group=album_id").column("Records"), "105|105")
	equal(t, "the exported lines", strings.Count(v.open("/admin/songs/_export?q=studio&_format=csv").source, "\n"), 106)
	v.open("/admin/songs/_bulk?do=update&all=true&view=q%3Dstudio").fill("Composer", "Ann").press("Change 105 songs").want(200)
	equal(t, "the changed songs", s.sql(`SELECT count(*) || ' ' || max(album_id) FROM songs WHERE composer = 'Ann'`), "105 1")
	v.open("/admin/sales/_bulk?do=delete&all=true&view=q%3Dgoncalves").says("2 sales", "2 lines")
}

func TestSearchCoversLabelsBesideAnIndex(t *testing.T) {
	t.Parallel()
	type Firm struct {
		ID   int64  `json:"id" bun:"id,pk,autoincrement"`
		Name string `json:"name" crud:"label,search"`
		Note string `json:"note" crud:"search"`
	}
	type Agent struct {
		ID   int64  `json:"id" bun:"id,pk,autoincrement"`
		Name string `json:"name"`
	}
	type Case struct {
		ID      int64  `json:"id" bun:"id,pk,autoincrement"`
		Subject string `json:"subject" crud:"label,search"`
		FirmID  *int64 `json:"firm_id"`
		Firm    *Firm  `json:"firm" bun:"rel:belongs-to,join:firm_id=id"`
		AgentID *int64 `json:"agent_id"`
		Agent   *Agent `json:"agent" bun:"rel:belongs-to,join:agent_id=id"`
	}
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/firms", crud.NewResource[Firm](a.DB))
		a.Mount("/agents", crud.NewResource[Agent](a.DB))
		a.Mount("/cases", crud.NewResource[Case](a.DB))
		return nil
	})
	s.owner.Post("/api/firms", `{"name": "Acme", "note": "slow payer"}`).Want(201)
	s.owner.Post("/api/agents", `{"name": "Wanda"}`).Want(201)
	for _, body := range []string{`{"subject": "Printers jam", "firm_id": 1, "agent_id": 1}`, `{"subject": "Acme has a printer"}`} {
		s.owner.Post("/api/cases", body).Want(201)
	}
	v := s.admin()
	for words, want := range map[string]string{"acme": "2|1", "wand+printer": "1", "jam+acm": "1"} {
		equal(t, words, v.open("/admin/cases?q="+words).want(200).column("ID"), want)
	}
	v.open("/admin/cases?q=payer").says("No cases match")
	equal(t, "the firms for one letter", strings.Join(v.offered("cases", "firm_id", "a"), "|"), "Acme")
	equal(t, "the firms by other text", strings.Join(v.offered("cases", "firm_id", "payer"), "|"), "Acme")
}

func TestSearchPagesThroughItsOwnMatchesAndThenThoseOfLabels(t *testing.T) {
	t.Parallel()
	type Firm struct {
		crud.Tenant
		ID   int64  `json:"id" bun:"id,pk,autoincrement"`
		Name string `json:"name"`
	}
	type Case struct {
		crud.Tenant
		crud.SoftDelete
		ID      int64  `json:"id" bun:"id,pk,autoincrement"`
		Subject string `json:"subject" crud:"label,search"`
		FirmID  *int64 `json:"firm_id" crud:"filter"`
		Firm    *Firm  `json:"firm" bun:"rel:belongs-to,join:firm_id=id"`
	}
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/firms", crud.NewResource[Firm](a.DB))
		a.Mount("/cases", crud.NewResource[Case](a.DB))
		return nil
	})
	s.owner.Post("/api/firms", `{"name": "Acme"}`).Want(201)
	s.owner.Post("/api/firms", `{"name": "Zenith"}`).Want(201)
	var want []string
	for id := 1; id <= 124; id++ {
		subject, firm := []string{"Acme call", "Acme call", "Other call", "Other call"}[id%4], 1+id%2
		s.owner.Post("/api/cases", fmt.Sprintf(`{"subject": %q, "firm_id": %d}`, subject, firm)).Want(201)
	}
	for _, remainders := range [][]int{{0, 1}, {2}} {
		for id := 120; id > 0; id-- {
			if slices.Contains(remainders, id%4) {
				want = append(want, strconv.Itoa(id))
			}
		}
	}
	for id := 121; id <= 124; id++ {
		s.owner.Delete(fmt.Sprint("/api/cases/", id)).Want(204)
	}
	v := s.admin()
	for _, words := range []string{"acme", "call+acme"} {
		view := "q=" + words + "&column=id&column=subject&column=firm_id"
		ids := v.open("/admin/cases?"+view).column("ID") + "|" + v.open("/admin/cases?page=2&"+view).column("ID")
		equal(t, "the pages for "+words, ids, strings.Join(want, "|"))
		equal(t, "the count", v.open("/admin/cases/_count?"+view).source, "90")
		equal(t, "the count of a firm", v.open("/admin/cases/_count?filter=firm_id:eq:2&"+view).source, "30")
		equal(t, "the trash", v.open("/admin/cases?deleted=only&"+view).column("ID"), "124|121|122")
	}
	v.open("/admin/cases/_bulk?do=_purge&all=true&view=q%3Dacme%26deleted%3Donly").press("Delete for good").want(200)
	equal(t, "what is left in the trash", v.open("/admin/cases?deleted=only&column=id").column("ID"), "123")
}

func TestLabelsOutliveAHookThatBuildsANewQuery(t *testing.T) {
	t.Parallel()
	type Firm struct {
		ID   int64  `json:"id" bun:"id,pk,autoincrement"`
		Name string `json:"name"`
	}
	type Case struct {
		ID     int64 `json:"id" bun:"id,pk,autoincrement"`
		FirmID int64 `json:"firm_id"`
		Firm   *Firm `json:"firm" bun:"rel:belongs-to,join:firm_id=id"`
	}
	rebuild := func(_ context.Context, q *query.Query) error {
		*q = query.Query{Where: q.Where, Search: q.Search, Sort: q.Sort, Select: q.Select, Page: q.Page, Limit: q.Limit, Offset: q.Offset}
		return nil
	}
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/firms", crud.NewResource[Firm](a.DB, crud.WithQuery[Firm](rebuild)))
		a.Mount("/cases", crud.NewResource[Case](a.DB, crud.WithQuery[Case](rebuild)))
		return nil
	})
	for i, name := range []string{"Acme", "Zenith"} {
		s.owner.Post("/api/firms", fmt.Sprintf(`{"name": %q}`, name)).Want(201)
		s.owner.Post("/api/cases", fmt.Sprintf(`{"firm_id": %d}`, i+1)).Want(201)
	}
	v := s.admin()
	equal(t, "the cases", v.open("/admin/cases?q=zen").column("Firm"), "Zenith")
	equal(t, "the firms", strings.Join(v.offered("cases", "firm_id", "zen"), "|"), "Zenith")
}

func TestSearchOfAllResourcesFindsARecordByItsNounAndKey(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	v.open("/admin/_search?q=sale+98").follow("Sale 98").says("Luís Gonçalves")
	v.open("/admin/_search?q=Song+%232").says("Time Out")
	v.open("/admin/_search?q=sale+97").want(200).lacks("/admin/sales/")
	s.deny("sales")
	v.open("/admin/_search?q=sale+98").want(200).lacks("/admin/sales/")
}

func TestRowOfALinkTableIsCalledByItsRecordsOnEveryPage(t *testing.T) {
	t.Parallel()
	v := serveChinook(t).admin()
	for _, below := range []string{"/_delete", "/_history"} {
		v.open("/admin/PlaylistTrack/1,2" + below).want(200).says("Music · Balls to the Wall").lacks("track 1,2")
	}
}

func TestExportHasEmptyValuesLastAsItsListHas(t *testing.T) {
	t.Parallel()
	v := serveTables(t, `CREATE TABLE parts (id INTEGER PRIMARY KEY, note TEXT)`,
		`INSERT INTO parts VALUES (1, NULL), (2, ''), (3, 'b'), (4, 'a')`).admin()
	var ids []string
	for _, line := range strings.Fields(v.open("/admin/parts/_export?sort=note:asc&_format=csv").source)[1:] {
		ids = append(ids, line[:1])
	}
	equal(t, "the rows", strings.Join(ids, "|"), "4|3|2|1")
}
