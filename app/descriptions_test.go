package app_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// allocations counts the objects that the process allocates while work runs.
func allocations(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}

// startFamily serves a table of parents, and tables that refer to it.
func startFamily(t *testing.T, children int) *apptest.App {
	dialects := []app.Dialect{{Name: "qornix", Prefix: "/qornix"}, {Name: "metacore", Prefix: "/metacore"}}
	return apptest.Start(t, app.Config{Existing: true, Dialects: dialects}, app.Settings{}, func(a *app.App) error {
		statements := []string{"CREATE TABLE parents (id INTEGER PRIMARY KEY, name TEXT)"}
		for i := range children {
			const columns = "(id INTEGER PRIMARY KEY, parent_id INTEGER REFERENCES parents)"
			statements = append(statements, fmt.Sprintf("CREATE TABLE children%d %s", i, columns))
		}
		for _, statement := range statements {
			if _, err := a.DB.Bun(t.Context()).ExecContext(t.Context(), statement); err != nil {
				return err
			}
		}
		return nil
	})
}

func TestEachDescriptionsCostGrowsInStepWithTheTables(t *testing.T) {
	few, many := startFamily(t, 10).As(auth.Owner).Unchecked(), startFamily(t, 40).As(auth.Owner).Unchecked()
	for _, path := range []string{
		"/api/_meta", "/metacore/metadata/all", "/qornix/dynamic/meta/allowlist",
		"/qornix/dynamic/openapi.json", "/qornix/dynamic/schema.xml",
	} {
		small := allocations(func() { few.Get(path).Want(200) })
		large := allocations(func() { many.Get(path).Want(200) })
		if large > 5*small {
			t.Errorf("%s took %d allocations for 10 tables, and %d for 40", path, small, large)
		}
	}
}

func TestQornixsDocumentIsBuiltOnceForASetOfRights(t *testing.T) {
	const path = "/qornix/dynamic/openapi.json"
	a := startFamily(t, 20)
	owner, reader := a.As(auth.Owner).Unchecked(), a.As("reader").Unchecked()
	first := allocations(func() { owner.Get(path).Want(200) })
	if again := allocations(func() { owner.Get(path).Want(200) }); again > first/5 {
		t.Errorf("the first request took %d allocations, and the second %d", first, again)
	}
	tellsOfParents := func() bool { return strings.Contains(string(reader.Get(path).Want(200).Body), "/dynamic/parents") }
	before := tellsOfParents()
	a.Grant("reader", "parents.read")
	if after := tellsOfParents(); before || !after {
		t.Errorf("a reader is told of parents before the grant: %t, and after it: %t", before, after)
	}
}

func TestATestClientDoesNotBuildTheDocumentForEachRequest(t *testing.T) {
	a := startFamily(t, 20)
	owner := a.As(auth.Owner)
	build := allocations(func() { must(a.Docs.Document(crud.AsSystem(t.Context()))) })
	owner.Get("/api/parents").Want(200)
	if again := allocations(func() { owner.Get("/api/parents").Want(200) }); again > build/2 {
		t.Errorf("building the document takes %d allocations, and a request %d", build, again)
	}
}
