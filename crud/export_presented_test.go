package crud_test

import (
	"context"
	"testing"

	"github.com/satchel/satchel/crud"
)

// The list is read twice, first to find the columns.
func TestExportBehindAPresenterHasEveryRecordInTheDefaultOrder(t *testing.T) {
	titleOnly := func(_ context.Context, n *Note) map[string]string { return map[string]string{"title": n.Title} }
	notes := declare[Note](t, open(t, crud.WithLimits(crud.Limits{MaxPageSize: 2})), crud.WithPresenter(titleOnly))
	seed(t, notes, Note{Title: "same"}, Note{Title: "same"}, Note{Title: "same"})
	equal(t, "the file", call(t, notes, "GET /_export", "").is(200).body, "title\nsame\nsame\nsame\n")
}
