package web_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestExportChangeTwoCellsAndImport(t *testing.T) {
	s := serveErrands(t, []string{"Ann", "Bo", "Bo"}, []string{"red", "a, b"},
		`{"title": "Post\r\nit", "client_id": 2, "badges": [1, 2]}`, `{"title": "Bank", "client_id": 3}`, `{"title": "007", "badges": [2]}`)
	before := s.dump("errands", "errand_badges")
	b := newTab(t, s.URL).inZone("Asia/Tokyo").signIn(s.owner.Caller.Email, s.owner.Password)
	path := b.open("/admin/errands?column=stage&column=client_id&column=badges").download("CSV")
	file, err := os.ReadFile(path)
	must(t, err)
	edited := strings.NewReplacer("Bo (#3)", "Ann", "007,Not begun", "007,Done").Replace(string(file))

	b.follow("Import").saveAndChoose(path, edited).await(".suggestion", "IDs of records that exist")
	b.press("Update the records that exist already").press("Preview")
	b.await(".success", "2 errands will be updated, and 1 errand will be left as it is")
	equal(t, "the changes", strings.Join(strings.Fields(b.text(".changed li")), " "),
		"Row 3 Bank Client Bo became Ann|Row 4 007 Stage Not begun became Done")
	wantSameLines(t, s.dump("errands", "errand_badges"), before)
	evaluate[bool](b, `((button) => (button.click(), button.click(), true))(document.querySelector("[value=import]"))`)
	b.await("[data-imported]", "2 errands updated")

	equal(t, "the revisions", s.sql("SELECT count(*) FROM satchel_history"), "8")
	equal(t, "the two cells", s.sql("SELECT (SELECT client_id FROM errands WHERE id = 2) || (SELECT stage FROM errands WHERE id = 3)"), "1done")
	for _, undo := range []string{"UPDATE errands SET client_id = 3 WHERE id = 2", "UPDATE errands SET stage = 'not_begun' WHERE id = 3"} {
		_, err := s.DB.Bun(t.Context()).ExecContext(t.Context(), undo)
		must(t, err)
	}
	wantSameLines(t, s.dump("errands", "errand_badges"), before)
}

func TestChoicesOutlastMendingTheFileAndReloading(t *testing.T) {
	s := serveTasks(t)
	path := filepath.Join(t.TempDir(), "tasks.csv")
	b := s.browse().open("/admin/tasks/_import").saveAndChoose(path, untidyTasks).await(".matching", "No match")
	b.choose("column-0", "title").choose("column-3", "").choose("date_order", "dmy").click("[value=preview]").await(".success", "2 tasks")

	mended := untidyTasks + "Dust;1,00;06/03/2025;ja\n"
	must(t, os.WriteFile(path, []byte(mended), 0o600))
	must(t, os.Chtimes(path, time.Time{}, time.Now().Add(time.Hour)))
	b.click("[value=import]").await(".failure", "The file has changed")
	const choices = `["column-0", "column-3", "date_order"].map((id) => document.getElementById(id).value).join()`
	b.saveAndChoose(path, mended).await(".card header", "3 rows")
	equal(t, "the choices for the mended file", evaluate[string](b, choices), "title,,dmy")
	b.reload().saveAndChoose(path, mended).await(".card header", "3 rows")
	equal(t, "the choices after a reload", evaluate[string](b, choices), "title,,dmy")
	b.reload().saveAndChoose(filepath.Join(t.TempDir(), "other.csv"), mended).await(".card header", "3 rows")
	equal(t, "the choices for another file", evaluate[string](b, choices), ",done,")
	equal(t, "the tasks", s.sql("SELECT count(*) FROM tasks"), "0")
}
