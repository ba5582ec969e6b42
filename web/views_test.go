package web_test

import (
	"net/http"
	"net/url"
	"testing"
)

// shop has a table of each side of each kind of relation.
var shop = []string{
	`CREATE TABLE makers (id INTEGER PRIMARY KEY, name TEXT NOT NULL)`,
	`CREATE TABLE parts (id INTEGER PRIMARY KEY, name TEXT NOT NULL, note TEXT, price DECIMAL(8,2), sold DATETIME,
		maker_id INTEGER REFERENCES makers ON DELETE CASCADE)`,
	`CREATE TABLE orders (id INTEGER PRIMARY KEY, part_id INTEGER REFERENCES parts ON DELETE SET NULL)`,
	`CREATE TABLE shelves (id INTEGER PRIMARY KEY, name TEXT NOT NULL)`,
	`CREATE TABLE placings (part_id INTEGER REFERENCES parts ON DELETE CASCADE, shelf_id INTEGER REFERENCES shelves, PRIMARY KEY (part_id, shelf_id))`,
	`INSERT INTO makers VALUES (1, 'Zenith'), (2, 'Acme'), (3, 'Acme North'), (4, 'Acme South')`,
	`INSERT INTO parts VALUES (1, 'Bolt', 'a,b', 1000.10, '2026-03-01 04:30:00', 1), (2, 'Nut', NULL, 0.20, '2026-03-01 05:30:00', 1),
		(3, 'Washer', '', 7, '2026-04-02 12:00:00', 2)`,
	`INSERT INTO orders VALUES (1, 1), (2, 1), (3, 2)`,
	`INSERT INTO shelves VALUES (1, 'Top'), (2, 'Middle'), (3, 'Bottom')`,
	`INSERT INTO placings VALUES (1, 1), (1, 2)`,
}

func (v *visitor) inZone(name string) *visitor {
	base, err := url.Parse(v.base)
	must(v.t, err)
	v.client.Jar.SetCookies(base, []*http.Cookie{{Name: "satchel_zone", Value: name, Path: "/admin"}})
	return v
}

func TestFiltersSuitEachTypeAndShowInTheAddress(t *testing.T) {
	t.Parallel()
	v := serveTables(t, shop...).admin().inZone("America/New_York")
	for _, test := range []struct{ input, text, query, chip, names string }{
		{"Note contains", "A,B", "filter=note:contains:A,B", "Note contains A,B", "Bolt"},
		{"Note is set", "is_null", "filter=note:is_null", "Note is not set", "Nut"},
		{"Price from", "7", "filter=price:gte:7", "Price ≥ 7", "Bolt|Washer"},
		{"Sold to", "2026-02-28", "filter=sold:lt:2026-03-01T00:00:00-05:00", "Sold until 28 Feb 2026", "Bolt"},
		{"Sold from", "2026-03-01", "filter=sold:gte:2026-03-01T00:00:00-05:00", "Sold from 1 Mar 2026", "Nut|Washer"},
		{"Find Maker", "zen", "filter=maker_id:in:1", "Maker is Zenith", "Bolt|Nut"},
		{"Find Shelves", "top", "filter=shelves.id:in:1", "Shelves is Top", "Bolt"},
	} {
		p := v.open("/admin/parts").fill(test.input, test.text).press("Apply filters").want(200)
		equal(t, "the address", p.path, "/admin/parts?"+test.query)
		equal(t, "the parts for "+test.query, p.column("Name"), test.names)
		equal(t, "the address after applying it again", p.press("Apply filters").path, p.path)
		equal(t, "the address without it", p.follow("Remove the filter "+test.chip).path, "/admin/parts")
	}
	const beyondThePanel = "/admin/parts?any=name:eq:Nut&any=price:gt:5&filter=note:not_in:a%5C,b"
	equal(t, "the address", v.open(beyondThePanel).says("Name is Nut, or Price > 5").press("Apply filters").path, beyondThePanel)
}

func TestColumnsShowLabelsAndCanBeHidden(t *testing.T) {
	t.Parallel()
	p := serveTables(t, shop...).admin().inZone("America/New_York").open("/admin/parts").follow("Maker")
	equal(t, "the makers", p.column("Maker"), "Acme|Zenith|Zenith")
	equal(t, "the times", p.column("Sold"), "2 Apr 2026, 08:00|28 Feb 2026, 23:30|1 Mar 2026, 00:30")

	p = p.open("/admin/parts?column=name&column=shelves&column=unknown&sort=name:asc").want(200).lacks("Zenith")
	equal(t, "the shelves", p.column("Shelves"), "Top Middle||")
	equal(t, "the address", p.press("Show these").follow("Reset").path, "/admin/parts?sort=name:asc")
}

func TestGroupsAreTotalledAndLeadToTheirRecords(t *testing.T) {
	t.Parallel()
	v := serveTables(t, shop...).admin()
	p := v.open("/admin/parts").fill("Group by", "maker_id").fill("Total", "sum:price").press("Show groups")
	equal(t, "the groups", p.column("Maker"), "Zenith|Acme|All")
	equal(t, "the sums", p.column("Sum of price"), "1,000.30|7.00|1,007.30")
	equal(t, "Acme's parts", p.follow("Acme").column("Name"), "Washer")
	equal(t, "the parts of a month", v.open("/admin/parts?group=sold:month").follow("March 2026").column("Name"), "Bolt|Nut")
	v.open("/admin/parts?group=name&total=sum:name").want(400)
}

func TestSavedViewsAreEachUsersOwn(t *testing.T) {
	t.Parallel()
	s := serveTables(t, shop...)
	v := s.admin()
	v.open("/admin/parts?maker_id=1&sort=name:desc").fill("Name of the view", "Zenith's").press("Save").says("The view was saved.")
	s.signIn(s.As("owner")).open("/admin/parts").lacks("Zenith&#39;s")

	p := v.open("/admin/parts").follow("Zenith's")
	equal(t, "the parts", p.column("Name"), "Nut|Bolt")
	p.press("Forget this view").says("forgotten").lacks("Zenith&#39;s")
}

func TestHomeAndSearchSpanTheResources(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk"}`)
	v := s.admin()
	v.open("/admin").says("Recent changes", s.owner.Caller.Email+" created the task Milk")
	v.open("/admin/_search?q=milk").follow("Milk").says("Duplicate")
	v.open("/admin/_search?q=new+t").follow("New task").says("Create")
	v.open("/admin/_search?q=nothing").says("Nothing matches")
}

func TestSelectedRowsAreChangedTogether(t *testing.T) {
	t.Parallel()
	s := serveResource[Task](t, "tasks", taskActions...)
	for _, task := range []string{awkwardTask, `{"title": "Milk", "nickname": "M"}`, `{"title": "Bread", "nickname": "B"}`} {
		s.owner.Post("/api/tasks", task).Want(201)
	}
	v := s.admin()
	selected := func() *page { return v.open("/admin/tasks").tick("Select Awkward", true).tick("Select Milk", true) }

	p := selected().press("Edit…").press("Change 2 tasks").want(400).says("Fill in at least one field.")
	p.fill("Status", "closed").tick("Clear Nickname", true).press("Change 2 tasks").says("Changed 2 tasks.")
	s.owner.Get("/api/tasks").WantText("items.*.status", "closed,closed,open").WantText("items.*.nickname", "null,null,B").WantText("items.*.done", "true,false,false")

	selected().press("Finish…").press("Finish").want(409).says("done already")
	s.owner.Get("/api/tasks").WantText("items.*.done", "true,false,false")

	p = selected().press("Delete…").press("Delete").says("Moved 2 tasks to the trash.")
	equal(t, "what is left", p.column("Title"), "Bread")
	equal(t, "what is back", p.press("Undo").says("Restored 2 tasks.").column("Title"), "Awkward|Milk|Bread")
	v.open("/admin/tasks").press("Delete…").want(400).says("No records are selected")
}

func TestAllMatchesAreChangedOnlyIfTheyAreAsManyAsWasSaid(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE pairs (a INTEGER, b INTEGER, name TEXT, PRIMARY KEY (a, b))`,
		`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 120) INSERT INTO pairs SELECT i % 2, i, 'pair ' || i FROM n`)
	v := s.admin()
	p := v.open("/admin/pairs?a=1").tick("Include the matches on all pages", true).press("Delete…").says("Delete 60 pairs?")
	s.owner.Post("/api/pairs", `{"a": 1, "b": 0}`).Want(201)
	p.press("Delete").want(409).says("Delete 61 pairs?").press("Delete").says("Deleted 61 pairs.")

	p = v.open("/admin/pairs")
	for _, box := range elements(p.root, "input") {
		if attr(box, "name") == "id" {
			p.tick(attr(box, "aria-label"), true)
		}
	}
	p.press("Delete…").want(200).press("Delete").says("Deleted 50 pairs.")
	equal(t, "what is left", s.sql(`SELECT count(*) FROM pairs`), "10")
}
