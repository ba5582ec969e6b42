package web_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestSearchSortAndPageKeepEachOther(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE parts (id INTEGER PRIMARY KEY, name TEXT NOT NULL, size INTEGER)`,
		`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 104)
		INSERT INTO parts SELECT i, CASE i % 2 WHEN 0 THEN 'bolt' ELSE 'nut' END, i FROM n`)

	p := s.admin().open("/admin/parts").says("1–50 of many").follow("many").says("1–50 of 104")
	p = p.follow("Next").follow("Size").follow("Size").search("bolt").says("1–50 of many").lacks("nut")
	p = p.follow("Next").says("51–52 of 52").lacks(`rel="next"`)
	equal(t, "the address", p.path, "/admin/parts?page=2&q=bolt&sort=size:desc")
	equal(t, "the sizes", p.column("Size"), "4|2")
	equal(t, "the order", attr(p.named("th", "Size"), "aria-sort"), "descending")

	p.search("washer").says("No parts match", "washer").follow("Show all").says("nut")
	equal(t, "the count", p.open("/admin/parts/_count?q=bolt").source, "52")
	p.open("/admin/parts?page=9").says("101–104 of 104")
}

func TestListTakesTheFiltersOfTheAPI(t *testing.T) {
	t.Parallel()
	v := serveTasks(t, `{"title": "B"}`, `{"title": "C", "status": "closed"}`, `{"title": "A"}`).admin()
	equal(t, "the titles", v.open("/admin/tasks?filter=status:eq:open").follow("Title").column("Title"), "A|B")
	v.open("/admin/tasks").lacks("sort=body")
	v.open("/admin/tasks?sort=body").want(400).says(`Cannot sort by "body"`)
	v.open("/admin/tasks?q=%zz").want(400)
}

func TestListTellsNullFromEmpty(t *testing.T) {
	t.Parallel()
	v := serveTasks(t, awkwardTask, `{"title": "Plain"}`).admin()
	p := v.open("/admin/tasks?column=nickname&column=serial&column=price")
	equal(t, "the nicknames", p.column("Nickname"), "empty|not set")
	equal(t, "the serials", p.column("Serial"), "9007199254740993|0")
	equal(t, "the prices", p.column("Price"), "12.50|0.00")
}

func TestTrashAndRestore(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk"}`, `{"title": "Bread"}`)
	p := s.admin().open("/admin/tasks").follow("Milk").follow("Delete…").says("moved to the trash")
	p = p.press("Delete").says("The task was moved to the trash.")
	equal(t, "the list", p.column("Title"), "Bread")

	trash := p.follow("Trash").lacks("was moved")
	equal(t, "the trash", trash.column("Title"), "Milk")
	trash.follow("Milk").says("This record is in the trash.").lacks("Save", "Delete…")
	trash.press("Restore").says("The task was restored.")
	s.owner.Get("/api/tasks/1").Want(200)
	trash.open(trash.path).says("The trash is empty")
}

func TestDeleteSaysWhyItDidNot(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE teams (id INTEGER PRIMARY KEY, name TEXT)`,
		`CREATE TABLE players (id INTEGER PRIMARY KEY, team_id INTEGER REFERENCES teams)`,
		`INSERT INTO teams VALUES (1, 'Red'), (2, 'Blue')`, `INSERT INTO players VALUES (1, 1)`)
	v := s.admin()
	v.open("/admin/teams/1/_delete").says("cannot be deleted yet", "1 player").lacks(">Delete<").press("Try anyway").want(409).says("Other records still refer to this one.")

	p := v.open("/admin/teams/2/_delete")
	s.owner.Patch("/api/teams/2", `{"name": "Green"}`).Want(200)
	p = p.press("Delete").want(409).says("in the meantime", "Green")
	equal(t, "the teams", p.press("Delete").column("Name"), "Red")
}

func TestAnyKeyLeadsToItsOwnRecord(t *testing.T) {
	t.Parallel()
	keys := []string{"_new", "a/b", "a,b", "50%", "é ?#", "1"}
	s := serveTables(t, `CREATE TABLE _single (code TEXT PRIMARY KEY, name TEXT, "odd ""one""" TEXT)`,
		`CREATE TABLE pairs (a TEXT, b TEXT, name TEXT, "odd ""one""" TEXT, PRIMARY KEY (a, b))`)
	v := s.admin()
	for i, key := range keys {
		name := fmt.Sprint("record ", i)
		v.open("/admin").follow("Single").follow("New single").fill("Code", key).fill("Name", name).press("Create").want(200)
		v.open("/admin/pairs/_new").fill("A", key).fill("B", key).fill("Name", name).press("Create").want(200)
		for _, list := range []string{"Single", "Pairs"} {
			v.open("/admin").follow(list).follow(name).fill(`Odd "one"`, key).press("Save").want(200).says("saved")
		}
	}
	want := strings.Join(keys, " ")
	equal(t, "what was saved", s.sql(`SELECT group_concat("odd ""one""", ' ' ORDER BY name) FROM _single WHERE code = "odd ""one"""`), want)
	equal(t, "what was saved", s.sql(`SELECT group_concat("odd ""one""", ' ' ORDER BY name) FROM pairs WHERE b = "odd ""one"""`), want)
}
