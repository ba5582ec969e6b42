package web_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
)

// music has songs with one name, people with one name, and sales with none.
var music = []string{
	`CREATE TABLE albums (id INTEGER PRIMARY KEY, title TEXT NOT NULL)`,
	`CREATE TABLE songs (id INTEGER PRIMARY KEY, name TEXT NOT NULL, album_id INTEGER REFERENCES albums, composer TEXT)`,
	`CREATE TABLE buyers (id INTEGER PRIMARY KEY, last_name TEXT NOT NULL, first_name TEXT NOT NULL, email TEXT)`,
	`CREATE TABLE sales (id INTEGER PRIMARY KEY, status TEXT NOT NULL DEFAULT 'open', buyer_id INTEGER REFERENCES buyers)`,
	`CREATE TABLE lines (id INTEGER PRIMARY KEY, sale_id INTEGER REFERENCES sales, song_id INTEGER REFERENCES songs, quantity INTEGER)`,
	`CREATE TABLE mixes (id INTEGER PRIMARY KEY, name TEXT NOT NULL)`,
	`CREATE TABLE slots (mix_id INTEGER NOT NULL REFERENCES mixes, song_id INTEGER NOT NULL REFERENCES songs,
		PRIMARY KEY (mix_id, song_id))`,
	`INSERT INTO albums VALUES (1, 'Studio'), (2, 'Live')`,
	`INSERT INTO songs VALUES (1, 'About Time', 1, NULL), (2, 'Time Out', 1, 'Brubeck'), (3, 'Time', 1, NULL),
		(4, 'Echo', 1, NULL), (5, 'Echo', 2, NULL), (6, 'Echo', 2, NULL), (7, '3', 1, NULL), (8, '100% Été', 2, NULL)`,
	`WITH RECURSIVE n(i) AS (SELECT 100 UNION ALL SELECT i + 1 FROM n WHERE i < 199)
		INSERT INTO songs SELECT i, 'A time ' || i, 1, NULL FROM n`,
	`WITH RECURSIVE n(i) AS (SELECT 200 UNION ALL SELECT i + 1 FROM n WHERE i < 239) INSERT INTO songs SELECT i, 'Intro', 2, NULL FROM n`,
	`INSERT INTO buyers VALUES (1, 'Smith', 'Jack', 'jack@a.example'), (2, 'Smith', 'Richard', NULL), (3, 'Gonçalves', 'Luís', NULL),
		(4, 'Smith', 'Jack', 'jack@b.example'), (5, '', '', 'nameless@c.example'), (6, 'Goldsmith', 'Ann', NULL)`,
	`INSERT INTO sales VALUES (9, 'open', 1), (19, 'open', 2), (98, 'paid', 3), (99, 'open', 3), (100, 'open', 5)`,
	`INSERT INTO lines VALUES (1, 98, 3, 1), (2, 9, 4, 1), (98, 99, 1, 1)`,
	`INSERT INTO mixes VALUES (1, 'Morning')`,
	`INSERT INTO slots VALUES (1, 1)`,
}

// offered returns the labels on all pages of what a picker offers for some words.
func (v *visitor) offered(resource, field, words string) (labels []string) {
	v.t.Helper()
	address := fmt.Sprintf("/admin/%s/_options?field=%s&q=%s&", resource, field, url.QueryEscape(words))
	for next := ""; ; {
		var page struct {
			Options []struct{ Label string }
			Next    string
		}
		must(v.t, json.Unmarshal([]byte(v.open(address+next).want(200).source), &page))
		for _, option := range page.Options {
			labels = append(labels, option.Label)
		}
		if next = page.Next; next == "" {
			return labels
		}
	}
}

func TestPickerOffersExactThenPrefixThenTheRest(t *testing.T) {
	t.Parallel()
	v := serveTables(t, music...).admin()
	for _, c := range []struct{ resource, field, words, first string }{
		{"lines", "song_id", "time", "Time|Time Out|A time 100"},
		{"lines", "song_id", "t", "Time|Time Out|100% Été"},
		{"lines", "song_id", "3", "3|Time|A time 103"},
		{"lines", "song_id", "#2", "Time Out"},
		{"lines", "song_id", "song 2", "Time Out"},
		{"lines", "song_id", "% ete", "100% Été"},
		{"lines", "song_id", "brubeck", "Time Out"},
		{"lines", "song_id", "echo studio", "Echo"},
		{"lines", "song_id", "_", ""},
		{"lines", "song_id", "\x00\xff 99999999999999999999", ""},
		{"lines", "song_id", strings.Repeat("long ", 300), ""},
		{"lines", "sale_id", "Sale 98", "Sale 98 · Luís Gonçalves · paid"},
		{"lines", "sale_id", "9", "Sale 9 · Jack Smith · open|Sale 98 · Luís Gonçalves · paid|Sale 99 · Luís Gonçalves · open"},
		{"lines", "sale_id", "richard", "Sale 19 · Richard Smith · open"},
		{"sales", "buyer_id", "goncalves luis", "Luís Gonçalves"},
		{"sales", "buyer_id", "nameless", "nameless@c.example"},
	} {
		labels := v.offered(c.resource, c.field, c.words)
		equal(t, "the offer for "+c.words, strings.Join(labels[:min(len(labels), 3)], "|"), c.first)
	}
}

func TestPickerReachesEveryRecordAndTellsTwinsApart(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	all := v.offered("mixes", "songs", "")
	equal(t, "the songs", len(all), 148)
	equal(t, "the different lines", len(slices.Compact(slices.Sorted(slices.Values(all)))), 148)
	equal(t, "the matches", len(v.offered("mixes", "songs", "time")), 103)
	equal(t, "the twins", strings.Join(v.offered("lines", "song_id", "echo"), "|"), "Echo · Studio|Echo · Live · #5|Echo · Live · #6")
	equal(t, "the Smiths", strings.Join(v.offered("sales", "buyer_id", "smith"), "|"),
		"Jack Smith · jack@a.example|Jack Smith · jack@b.example|Richard Smith|Ann Goldsmith")
	s.owner.Patch("/api/mixes/1", `{"songs": [4, 5]}`).Want(200)
	v.open("/admin/mixes/1").says("Echo · Studio", "Echo · Live")
	s.owner.Patch("/api/sales/19", `{"buyer_id": 4}`).Want(200)
	v.open("/admin/sales?group=buyer_id").says("Jack Smith · jack@a.example", "Jack Smith · jack@b.example")

	s.deny("albums")
	equal(t, "the twins without their albums", strings.Join(v.offered("lines", "song_id", "echo"), "|"), "Echo · #4|Echo · #5|Echo · #6")
	equal(t, "the songs of a closed album", len(v.offered("lines", "song_id", "studio")), 0)
}

// deny leaves every caller with all capabilities but those of a resource, or one such as "albums.create".
func (s *site) deny(name string) {
	s.DB.SetAuthorizer(func(_ context.Context, _ crud.Caller, capability crud.Capability) (bool, error) {
		return capability.Resource != name && capability.String() != name, nil
	})
}

func TestPickerTakesTypedWordsOrKeepsThemWithAFault(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	v.open("/admin/lines/2").fill("Find Song", " time ").fill("Find Sale", "98").press("Save").want(200)
	s.owner.Get("/api/lines/2").WantText("song_id", "3").WantText("sale_id", "98")

	p := v.open("/admin/lines/2").fill("Find Song", "Echo").fill("Find Sale", "Sale 7").press("Save").want(400)
	equal(t, "the fault", p.notes("Song"), "Song has several matches for “Echo”; choose among them.")
	equal(t, "the words", p.value("Find Song")+"|"+p.value("Find Sale"), "Echo|Sale 7")
	p = p.press("Save").want(400).says("Echo · Live · #6")
	p.fill("Matches for Song", "6").fill("Find Sale", "").press("Save").want(200)
	s.owner.Get("/api/lines/2").WantText("song_id", "6").WantText("sale_id", "98")

	// One record comes before more twins than a page has.
	s.owner.Post("/api/songs", `{"name": "Intra"}`).Want(201)
	v.open("/admin/lines/2").fill("Find Song", "intr").press("Save").want(400).says("several matches")

	// A choice among the matches of earlier words does not outlive them.
	p = v.open("/admin/mixes/1").fill("Find Songs", "Echo").press("Save").want(400)
	p.fill("Matches for Songs", "4").fill("Find Songs", "Time Out").press("Save").want(200)
	s.owner.Get("/api/mixes/1?include=songs").WantText("songs.*.id", "1,2")

	p = v.open("/admin/lines/2").fill("Find Song", "Time Out")
	s.owner.Delete("/api/lines/2").Want(204)
	equal(t, "the words for a record that has gone", p.press("Save").value("Find Song"), "Time Out")
}

func TestPickerAsksBeforeTakingARecordThatOnlyResemblesTheWords(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	for _, c := range []struct{ path, field, words, record, key string }{
		{"lines/2", "Song", "Brubeck", "Time Out", "2"}, // its composer
		{"lines/2", "Sale", "Sale 10", "Sale 100", "100"},
		{"sales/9", "Buyer", "2", "Richard Smith", "2"},
	} {
		p := v.open("/admin/"+c.path).fill("Find "+c.field, c.words).press("Save").want(400)
		p.says("has nothing called “"+c.words+"”; choose “"+c.record).fill("Matches for "+c.field, c.key).press("Save").want(200)
	}
	s.owner.Get("/api/lines/2").WantText("song_id", "2").WantText("sale_id", "100")
	v.open("/admin/sales/9").fill("Find Buyer", "golds").press("Save").want(200)
	s.owner.Get("/api/sales/9").WantText("buyer_id", "6")
}

func TestPickerInAFilterTakesTypedWordsOrKeepsThemWithAFault(t *testing.T) {
	t.Parallel()
	v := serveTables(t, music...).admin()
	equal(t, "the lines", v.open("/admin/lines").fill("Find Song", "time").press("Apply filters").want(200).column("Song"), "Time")
	p := v.open("/admin/lines").fill("Find Song", "echo").fill("Find Sale", "9").press("Apply filters").want(400)
	equal(t, "the fault", p.notes("Song"), "Song has several matches for “echo”; choose among them.")
	equal(t, "the words", p.value("Find Song"), "echo")
	p = p.fill("Matches for Song", "4").press("Apply filters").want(200)
	equal(t, "the list", p.path, "/admin/lines?filter=sale_id:in:9&filter=song_id:in:4")
}

func TestPickerUsesOnlyFieldsThatTheCallerMayRead(t *testing.T) {
	t.Parallel()
	type Patient struct {
		ID        int64  `json:"id" bun:"id,pk,autoincrement"`
		FirstName string `json:"first_name" crud:"read=patients.names"`
		LastName  string `json:"last_name"`
		Email     string `json:"email" crud:"read=patients.names"`
		Ward      string `json:"ward"`
	}
	type Stay struct {
		ID        int64    `json:"id" bun:"id,pk,autoincrement"`
		PatientID int64    `json:"patient_id"`
		Patient   *Patient `json:"patient" bun:"rel:belongs-to,join:patient_id=id"`
	}
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/patients", crud.NewResource[Patient](a.DB))
		a.Mount("/stays", crud.NewResource[Stay](a.DB))
		return nil
	})
	s.owner.Post("/api/patients", `{"first_name": "Ann", "last_name": "Roe", "email": "ann@example.com", "ward": "North"}`).Want(201)
	s.owner.Post("/api/patients", `{"first_name": "Bob", "last_name": "Roe", "email": "bob@example.com", "ward": "South"}`).Want(201)
	s.owner.Post("/api/stays", `{"patient_id": 1}`).Want(201)
	v := s.admin()
	equal(t, "the patients", strings.Join(v.offered("stays", "patient_id", "roe"), "|"), "Ann Roe|Bob Roe")
	equal(t, "the stays", v.open("/admin/stays?q=ann").column("Patient"), "Ann Roe")

	s.deny("patients.names")
	equal(t, "the patients", strings.Join(v.offered("stays", "patient_id", "roe"), "|"), "Roe · North|Roe · South")
	equal(t, "the matches of a withheld name", len(v.offered("stays", "patient_id", "ann")), 0)
	v.open("/admin/stays?q=ann").says("No stays match")
	equal(t, "the stays", v.open("/admin/stays?q=roe").column("Patient"), "Roe")
}

func TestPickerLeadsToTheFormOnlyThoseWhoMayCreate(t *testing.T) {
	t.Parallel()
	s := serveTables(t, music...)
	v := s.admin()
	v.open("/admin/sales/9").follow("New buyer, in another tab").says("First name")
	p := v.open("/admin/buyers/_new?_words=Mary+Ann+Evans")
	equal(t, "the names", p.value("First name")+"|"+p.value("Last name"), "Mary Ann|Evans")
	s.deny("buyers.create")
	v.open("/admin/sales/9").lacks("/admin/buyers/_new")
}

func TestNewChildIsAmongThoseShown(t *testing.T) {
	t.Parallel()
	p := serveTables(t, music...).admin().open("/admin/albums/1").follow("Add song").fill("Name", "Encore").press("Create").want(200)
	names := strings.Split(p.column("Name"), "|")
	equal(t, "the first songs", fmt.Sprint(len(names), names[:2]), "10 [Encore About Time]")
}
