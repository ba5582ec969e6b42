package web_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

// serveStar serves one parent, and tables that each have a record which refers to it.
func serveStar(t *testing.T, tables int) *site {
	t.Helper()
	script := `CREATE TABLE parents (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO parents VALUES (1, 'Root');`
	for i := range tables {
		script += fmt.Sprintf(`CREATE TABLE kind%03[1]d (id INTEGER PRIMARY KEY, name TEXT, parent_id INTEGER REFERENCES parents (id));
			INSERT INTO kind%03[1]d VALUES (1, 'Child %03[1]d', 1);`, i)
	}
	return serveTables(t, script)
}

// allocated returns the bytes that the server and the client allocate for a page.
func (v *visitor) allocated(path string) uint64 {
	v.t.Helper()
	v.open(path).want(200)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	v.open(path)
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestPagesGrowNoFasterThanTheTables(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	site := serveStar(t, 320)
	few, many := serveStar(t, 40).admin(), site.admin()
	for _, path := range []string{"/admin/parents/1", "/admin/parents/1/_delete", "/admin/parents", "/admin", "/admin/_settings/roles"} {
		if small, large := few.allocated(path), many.allocated(path); large > 8*small {
			t.Errorf("%s allocates %d bytes with 40 tables, and %d with eight times as many", path, small, large)
		}
	}

	p := many.open("/admin/parents/1").says("Child 000")
	equal(t, "the number of lists that are read", len(elements(p.root, "table")), 12)
	last := elements(p.named("nav", "More related records"), "a")
	equal(t, "the number of links to the others", len(last), 308)
	p.open(attr(last[307], "href")).says("Child 319")

	site.Grant("editor", "*")
	many.open("/admin/_settings/roles").tick("editor: parents.delete", false).press("Save roles").says("The roles were saved.")
	site.As("editor").Delete("/api/kind319/1").Want(204)
}
