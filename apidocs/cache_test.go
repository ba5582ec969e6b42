package apidocs_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// allocations counts the objects that the process allocates while work runs.
func allocations(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}

func (s site) exec(sql string) {
	s.t.Helper()
	_, err := s.db.Bun(s.t.Context()).ExecContext(s.t.Context(), sql)
	check(s.t, err)
}

// mountTables serves the tables as they now are, in place of those that were served.
func (s site) mountTables() {
	s.t.Helper()
	collections, err := s.db.Existing(s.t.Context(), crud.ExistingOptions{})
	check(s.t, err)
	for _, c := range collections {
		s.api.Unmount("/" + c.Name())
		check(s.t, s.api.Mount("/"+c.Name(), c))
	}
}

// newFamily returns a site with a table of parents, and tables that refer to it.
func newFamily(t *testing.T, children int) site {
	s := newSite(t)
	s.exec("CREATE TABLE parents (id INTEGER PRIMARY KEY, name TEXT)")
	for i := range children {
		s.exec(fmt.Sprintf("CREATE TABLE children%d (id INTEGER PRIMARY KEY, parent_id INTEGER REFERENCES parents, name TEXT)", i))
	}
	s.mountTables()
	return s
}

func as(t *testing.T, user string) context.Context {
	return crud.WithCaller(t.Context(), crud.Caller{UserID: user})
}

func TestThoseWithTheSameRightsShareOneBuildOfTheDocument(t *testing.T) {
	s := newFamily(t, 20)
	ask := func(user string) { s.get(as(t, user), "/api/openapi.json") }
	first := allocations(func() { ask("ann") })
	if again := allocations(func() { ask("bob") }); again > first/10 {
		t.Errorf("the first request took %d allocations, and the second %d", first, again)
	}

	s.docs.Version = "another"
	together := allocations(func() {
		var asking sync.WaitGroup
		for i := range 5 {
			asking.Go(func() { ask(fmt.Sprint("user ", i)) })
		}
		testwait.Call(t, "the documents", asking.Wait)
	})
	if together < first/2 || together > first*3/2 {
		t.Errorf("one request took %d allocations, and five at once %d", first, together)
	}
}

func TestTheDocumentsCostGrowsInStepWithTheTables(t *testing.T) {
	cost := func(children int) uint64 {
		s := newFamily(t, children)
		return allocations(func() { s.get(t.Context(), "/api/openapi.json") })
	}
	if few, many := cost(10), cost(40); many > 4*few {
		t.Errorf("10 tables took %d allocations, and 40 took %d", few, many)
	}
}

func TestAKeptDocumentIsNeverStaleOrAnothers(t *testing.T) {
	s := newFamily(t, 1)
	var annDeletes atomic.Bool
	s.db.SetAuthorizer(func(_ context.Context, caller crud.Caller, c crud.Capability) (bool, error) {
		return c.Verb != "delete" || (caller.UserID == "ann" && annDeletes.Load()), nil
	})
	forAnn := func(change func(*crud.Meta)) func() {
		return func() {
			s.db.OnMeta(func(ctx context.Context, meta *crud.Meta) {
				if caller, _ := crud.CallerFrom(ctx); caller.UserID == "ann" {
					change(meta)
				}
			})
		}
	}
	reshape := func(sql string) func() {
		return func() {
			s.exec(sql)
			s.mountTables()
		}
	}
	last := s.served(as(t, "ann")).text
	for _, step := range []struct {
		what   string
		change func()
	}{
		{"a grant", func() { annDeletes.Store(true) }},
		{"a hook's title", forAnn(func(meta *crud.Meta) { meta.Title += " of Ann" })},
		{"a hook's tag", forAnn(func(meta *crud.Meta) { meta.Tag = "Ann's" })},
		{"a hook's security", forAnn(func(meta *crud.Meta) { meta.Security = []string{} })},
		{"a column", reshape("ALTER TABLE parents ADD COLUMN age INTEGER")},
		{"a path", func() { check(t, s.api.Mount("/elders", s.api.Collection(t.Context(), "parents"))) }},
		{"a route", func() { check(t, s.docs.Describe("GET /own", apidocs.Operation{})) }},
		{"a scheme", func() { s.docs.Schemes["token"] = apidocs.Bearer("") }},
		{"a revocation", func() { annDeletes.Store(false) }},
	} {
		step.change()
		for _, ctx := range []context.Context{as(t, "ann"), as(t, "bob"), t.Context()} {
			fresh, err := s.docs.Document(ctx)
			check(t, err)
			want, err := fresh.MarshalJSON()
			check(t, err)
			if caller, _ := crud.CallerFrom(ctx); s.served(ctx).text != string(want) {
				t.Errorf("after %s, %q is served another document than one that is built afresh", step.what, caller.UserID)
			}
		}
		now := s.served(as(t, "ann")).text
		if now == last {
			t.Errorf("%s has not changed the document", step.what)
		}
		last = now
	}
}

func TestTheKeptDocumentsTakeBoundedMemory(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	s := newFamily(t, 0)
	s.db.OnMeta(func(ctx context.Context, meta *crud.Meta) {
		caller, _ := crud.CallerFrom(ctx)
		meta.Description = caller.UserID + strings.Repeat(".", 4<<20)
	})
	for i := range 20 {
		s.get(as(t, fmt.Sprint(i)), "/api/openapi.json")
	}
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the second empties the pools of buffers
	runtime.ReadMemStats(&stats)
	if stats.HeapAlloc > 60<<20 {
		t.Errorf("20 documents of 4 MB have left %d MB in use", stats.HeapAlloc>>20)
	}
	runtime.KeepAlive(s)
}
