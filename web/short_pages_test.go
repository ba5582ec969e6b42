package web_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
)

func TestPagesOfLargeRecordsAreShorter(t *testing.T) {
	config := app.Config{Name: "test", Limits: crud.Limits{AnswerBytes: 40_000}, Existing: true, TableOptions: map[string][]crud.Option{"*": {crud.WithHistory()}}}
	s := start(t, config, app.Settings{DB: newDatabase(t, "", "CREATE TABLE notes (id INTEGER PRIMARY KEY, name TEXT)")}, nil)
	named := func(n int) map[string]string {
		return map[string]string{"name": fmt.Sprintf("note%d %s", n, strings.Repeat("x", 1000))}
	}
	for n := 1; n <= 45; n++ {
		s.owner.Post("/api/notes", named(n)).Want(201)
	}
	for n := 101; n <= 110; n++ {
		s.owner.Patch("/api/notes/1", named(n)).Want(200)
	}
	s.admin().open("/admin/notes?sort=id:desc").want(200).says("1–5", "note45", "note41").lacks("note40").
		follow("Next").says("6–10", "note40", "note36")
	s.admin().open("/admin/notes/1/_history").want(200).says("note110").lacks("note107").
		follow("Older").says("note107")
}
