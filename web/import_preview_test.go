package web_test

import (
	"strings"
	"testing"
)

func TestOnlyTheFileThatWasPreviewedIsImported(t *testing.T) {
	s := serveTasks(t)
	const other = "title\nOther\n"
	p := s.admin().importing("tasks", "title\nSeen\n", "step=preview").with(other).press("Import 1 row")
	p.says("was not started", "Other")
	equal(t, "the tasks", s.sql("SELECT count(*) FROM tasks"), "0")
	p.with(other).press("Import 1 row").says("1 task created")
}

func TestWhatIsSavedAfterAPreviewIsNotOverwrittenUnseen(t *testing.T) {
	const file = "id,title,body\n1,Edited,a\n2,Two,b\n"
	for name, path := range map[string]string{"in an edited row": "/api/tasks/1", "in another row": "/api/tasks/2"} {
		t.Run(name, func(t *testing.T) {
			s := serveTasks(t, `{"title": "One", "body": "a"}`, `{"title": "Two", "body": "b"}`)
			p := s.admin().importing("tasks", file, "step=preview", "upsert=true").lacks("was not started")
			s.owner.Patch(path, `{"body": "meanwhile"}`).Want(200)
			before := s.dump("tasks")

			p = p.with(file).press("Import 2 rows").says("was not started", "meanwhile became")
			wantSameLines(t, s.dump("tasks"), before)
			s.owner.Patch(path, `{"done": true}`).Want(200)
			p.with(file).press("Import 2 rows").says("has been imported")
		})
	}
}

func TestAPreviewShowsAChangeOfSpacesAlone(t *testing.T) {
	s := serveTasks(t, `{"title": "Buy tea"}`, `{"title": "Call Ann"}`)
	p := s.admin().importing("tasks", "id,title\n1,Buy tea \n2,Call  Ann\n", "step=preview", "upsert=true")
	var added []string
	for _, n := range elements(p.root, "ins") {
		added = append(added, textOf(n))
	}
	equal(t, "what is marked as added", strings.Join(added, "|"), "␣|␣␣")
}

func TestAPreviewOfDaysAndTextsNamesNoTimeZone(t *testing.T) {
	s := serveTables(t, `CREATE TABLE staff (id INTEGER PRIMARY KEY, born DATETIME, seen TEXT)`,
		`INSERT INTO staff VALUES (1, '1962-02-18 00:00:00', '2024-05-01 15:00:00.000Z'),
			(2, '1958-12-08 00:00:00', '2024-05-02 15:00:00.000Z'), (3, '1973-08-29 00:00:00', '2024-05-03 15:00:00.000Z')`)
	const file = "id,born,seen\n1,1962-02-19,2024-05-01 16:00:00.000Z\n"
	p := s.admin().inZone("America/New_York").importing("staff", file, "step=preview", "upsert=true")
	p.says("18 Feb 1962 became 19 Feb 1962").lacks("New_York", "New York")
}

func TestAFileWithoutRowsHasNothingToConfirm(t *testing.T) {
	serveTasks(t).admin().importing("tasks", "title\n", "step=preview").says("The file has no rows").lacks("in order", "Import 0 rows")
}
