package web_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
)

// serveLarge has more songs and more plays than a search by index reads the labels of.
func serveLarge(t *testing.T) *site {
	t.Helper()
	const many = `WITH RECURSIVE n(i) AS (SELECT 10 UNION ALL SELECT i + 1 FROM n WHERE i < 50010) `
	s := serveTables(t,
		`CREATE TABLE songs (id INTEGER PRIMARY KEY, name TEXT NOT NULL)`,
		`CREATE TABLE plays (id INTEGER PRIMARY KEY, title TEXT NOT NULL, song_id INTEGER REFERENCES songs)`,
		`CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT NOT NULL, song_id INTEGER REFERENCES songs,
			play_id INTEGER REFERENCES plays)`,
		many+`INSERT INTO songs SELECT i, '' FROM n`, many+`INSERT INTO plays SELECT i, '', NULL FROM n`,
		`INSERT INTO songs VALUES (1, 'Echo')`,
		`INSERT INTO plays VALUES (1, 'About Time', 1), (2, 'Time Out', NULL), (3, 'Time', NULL), (4, 'Overtime', NULL), (5, '?', NULL)`,
		`INSERT INTO notes VALUES (1, 'Loud', 1, 2), (2, 'Soft', NULL, 4)`,
	)
	for _, table := range []string{"plays", "notes"} {
		must(t, s.DB.SetSearchIndex(t.Context(), crud.SearchIndex{Table: table, Columns: []string{"title"}}))
	}
	return s
}

func TestLabelsOfLargeTablesAreFoundByIndexOrSaidToBeLeftOut(t *testing.T) {
	t.Parallel()
	v := serveLarge(t).admin()
	// A search index knows the starts of words, and so not the "time" in "Overtime".
	for words, want := range map[string]string{
		"time": "Time|About Time|Time Out", "time o": "Time Out|About Time", "#4": "Overtime", "?": "?",
	} {
		equal(t, "the offer for "+words, sorted(v.offered("notes", "play_id", words)), sorted(strings.Split(want, "|")))
	}
	equal(t, "the first for time", v.offered("notes", "play_id", "time")[0], "Time")
	equal(t, "a song without an index", v.offered("notes", "song_id", "ch")[0], "Echo")
	for _, words := range []string{"echo", "time", "loud+ech+out"} {
		equal(t, "the notes with "+words, v.open("/admin/notes?q="+words).want(200).lacks("has not looked").column("Title"), "Loud")
	}
	v.open("/admin/plays?q=echo").want(200).says("No plays match", "The search has not looked in Song")
	equal(t, "a song's plays", v.open("/admin/songs/1/_related?relation=plays").search("about").column("Title"), "About Time")
}

func sorted(texts []string) string { return strings.Join(slices.Sorted(slices.Values(texts)), "|") }
