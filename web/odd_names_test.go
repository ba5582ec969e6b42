package web_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud/dbtest"
)

// oddNames are legal for a table or a column, and each means something else in a URL, a query, JSON, HTML or SQL.
var oddNames = []string{
	"_draft", "_prisma_migrations", "_collections", "_meta", "_batch", "_auth", "_docs", "_members", "_webhooks", "_new", "_export",
	"_rowid", "_etag", "_match", "_truncated", "_next", "auth", "docs", "openapi.json", "sort", "page", "filter", "q", "column", "select",
	"a.b", "a/b", "/", `a\b`, "a b", " padded ", `say "hi"`, "it's", "a,b", "a:b", "a:eq:b", "late:desc", "what?", "100%", "%41", "a+b",
	"a&b=c", "a#b", "{id}", "<b>", "a;b", "$1", "-minus", "*", "a*", "count(*)", ".", "..", "", "2024", "two\nlines", "Größe", "名前",
	"Ä", "ä", "a_b", "a-b",
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// An oddTable has the rows (1, 'b') and (2, 'a'), and the second refers to the first.
type oddTable struct{ name, text, reference string }

func (o oddTable) statements() []string {
	return []string{
		fmt.Sprintf("CREATE TABLE %[1]s (id INTEGER PRIMARY KEY, %s TEXT, %s INTEGER REFERENCES %[1]s (id))",
			quoted(o.name), quoted(o.text), quoted(o.reference)),
		fmt.Sprintf("INSERT INTO %s VALUES (1, 'b', NULL), (2, 'a', 1)", quoted(o.name)),
	}
}

// oddTables gives each name to one table, to one text column and to one reference.
func oddTables() (tables []oddTable) {
	names := slices.Clone(oddNames)
	if dbtest.OnPostgres() {
		// It has no empty names.
		names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	}
	columns := slices.Clone(names)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(columns), func(i, j int) { columns[i], columns[j] = columns[j], columns[i] })
	for i, name := range names {
		tables = append(tables, oddTable{name: name, text: columns[i], reference: columns[(i+1)%len(columns)]})
	}
	return tables
}

// renamed lists the tables that cannot be served under their own names.
var renamed = []string{"", "*", ".", "..", "_docs", "_members", "_webhooks"}

func TestTablesAndColumnsWithOddNamesWorkInTheAPIAndTheAdmin(t *testing.T) {
	tables := oddTables()
	var statements []string
	for _, table := range tables {
		statements = append(statements, table.statements()...)
	}
	address := newDatabase(t, "", strings.Join(statements, ";"))
	var log bytes.Buffer
	s := serve(t, app.Settings{DB: address, Logger: slog.New(slog.NewJSONHandler(&log, nil))}, nil)
	warnings := log.String()
	home := s.admin().open("/admin").want(200)
	s.owner.Get("/api/_docs/openapi.json").Want(200)

	served := map[string]string{}
	for _, c := range s.API.Collections(t.Context()) {
		served[c.Model().Table] = c.Name()
	}
	for _, table := range tables {
		name, found := served[table.name]
		differs := slices.Contains(renamed, table.name)
		warned := strings.Contains(warnings, `"table":`+jsonOf(table.name)+`,"effect":`+jsonOf(fmt.Sprintf("it is served as %q", name)))
		if !found || (name != table.name) != differs || warned != differs {
			t.Fatalf("the table %q is served as %q (%t), and the warnings are:\n%s", table.name, name, found, warnings)
		}
		table.name = name
		if table.text == "" {
			table.text = "unnamed"
		}
		if table.reference == "" {
			table.reference = "unnamed"
		}
		table.tryAPI(s)
		table.tryAdmin(s, home)
	}
}

func jsonOf(v any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v) // the tests give it only text and maps
	return strings.TrimSpace(text.String())
}

func (o oddTable) apiPath() string {
	if o.name == "_meta" || o.name == "_batch" {
		return "/api/%5F" + o.name[1:]
	}
	return "/api/" + url.PathEscape(o.name)
}

// list returns the records that parameters find, each given as a name and a value.
func (o oddTable) list(s *site, params ...string) []map[string]any {
	s.t.Helper()
	query := url.Values{}
	for pair := range slices.Chunk(params, 2) {
		query.Add(pair[0], pair[1])
	}
	var page struct{ Items []map[string]any }
	s.owner.Unchecked().Get(o.apiPath() + "?" + query.Encode()).Want(200).Decode(&page)
	return page.Items
}

func (o oddTable) wantTexts(s *site, want string, params ...string) {
	s.t.Helper()
	got := ""
	for _, record := range o.list(s, params...) {
		got += fmt.Sprint(record[o.text])
	}
	equal(s.t, fmt.Sprintf("%q with %q", o.name, params), got, want)
}

func (o oddTable) tryAPI(s *site) {
	o.wantTexts(s, "ba")
	o.wantTexts(s, "ab", "sort", o.text)
	o.wantTexts(s, "ab", "sort", o.text+":asc", "cursor", "")
	o.wantTexts(s, "ab", "ordering", o.text)
	o.wantTexts(s, "ab", "ordering", "-"+o.reference)
	o.wantTexts(s, "a", "filter", o.text+":eq:a")
	o.wantTexts(s, "ba", "select", o.text)
	o.wantTexts(s, "a", "q", "a", "highlight", "true")

	relation := o.reference + "_ref"
	o.wantTexts(s, "a", "filter", relation+"."+o.text+":eq:b")
	parent, _ := o.list(s, "include", relation)[1][relation].(map[string]any)
	equal(s.t, "the parent by "+relation, fmt.Sprint(parent[o.text]), "b")

	api := s.owner.Unchecked()
	api.Get("/api/_meta/" + url.PathEscape(o.name)).Want(200)
	api.Get(o.apiPath() + "/_export?format=csv").Want(200)
	api.Post(o.apiPath(), map[string]any{o.text: "c", o.reference: 2}).Want(201)
	api.Patch(o.apiPath()+"/3", map[string]any{o.text: "d"}).Want(200)
	o.wantTexts(s, "d", "filter", o.reference+":eq:2")
	api.Delete(o.apiPath() + "/3").Want(204)
}

// linksOn returns the addresses of a page's links that start with a prefix, each once.
func linksOn(p *page, prefix string) (links []string) {
	for _, a := range elements(p.root, "a") {
		if link := attr(a, "href"); strings.HasPrefix(link, prefix) && !slices.Contains(links, link) {
			links = append(links, link)
		}
	}
	return links
}

func (o oddTable) tryAdmin(s *site, home *page) {
	path := "/admin/" + url.PathEscape(o.name)
	path = strings.Replace(path, "/admin/_", "/admin/%5F", 1)
	if !slices.Contains(linksOn(home, path), path) {
		s.t.Fatalf("the admin has no link to %s", path)
	}
	list := home.open(path).want(200)
	record := home.open(path + "/2").want(200)
	sorts := 0
	for _, link := range slices.Concat(linksOn(list, path+"?"), linksOn(list, path+"/"), linksOn(record, path+"/")) {
		home.open(link).want(http.StatusOK)
		sorts += strings.Count(link, "sort=")
	}
	if sorts < 3 {
		s.t.Errorf("%s has %d columns that can be sorted, want 3", path, sorts)
	}

	at := slices.IndexFunc(elements(record.root, "input", "textarea"), func(n *html.Node) bool {
		return attr(n, "type") != "hidden" && valueOf(n) == "a"
	})
	if at < 0 {
		s.t.Fatalf("%s has no input for %q", record.path, o.text)
	}
	input := elements(record.root, "input", "textarea")[at]
	record.typeInto(attr(input, "id"), "z").save().want(200)
	o.wantTexts(s, "z", "filter", o.reference+":eq:1")
}
