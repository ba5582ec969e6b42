package crud_test

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

type Counter struct {
	ID    int64 `json:"id" bun:",pk"`
	Count int   `json:"count"`
}

// together runs n calls at once, and returns their statuses by number.
func together(t *testing.T, n int, do func(i int) answer) []int {
	t.Helper()
	statuses := make([]int, n)
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() { statuses[i] = do(i).status })
	}
	testwait.Call(t, "the concurrent calls", group.Wait)
	return statuses
}

// twoPrograms returns the same resource as two programs on one database have it.
func twoPrograms[T any](t *testing.T, opts ...crud.Option) [2]*crud.Resource[T] {
	t.Helper()
	address := newDatabase(t)
	return [2]*crud.Resource[T]{declare[T](t, openAt(t, address), opts...), declare[T](t, openAt(t, address), opts...)}
}

func TestConcurrentWritesOfTwoProgramsAllSucceed(t *testing.T) {
	programs := twoPrograms[Counter](t, crud.WithAction("add", func(_ context.Context, c *Counter) error { c.Count++; return nil }))
	seed(t, programs[0], Counter{}, Counter{})

	statuses := together(t, 120, func(i int) answer {
		switch i % 3 {
		case 0:
			return call(t, programs[i%2], "POST /1/add", "")
		case 1:
			return call(t, programs[i%2], "PATCH /2", fmt.Sprintf(`{"count":%d}`, i))
		}
		return list(t, programs[i%2])
	})
	equal(t, "statuses", fmt.Sprint(slices.Compact(statuses)), "[200]")
	call(t, programs[1], "GET /1", "").has(`{"count":40}`)
}

func TestConcurrentWritersWithOneVersionHaveOneWinner(t *testing.T) {
	programs := twoPrograms[Counter](t)
	tag := create(t, programs[0], `{"count":-1}`).etag()

	statuses := together(t, 16, func(i int) answer {
		return call(t, programs[i%2], "PATCH /1", fmt.Sprintf(`{"count":%d}`, i), "If-Match: "+tag)
	})
	call(t, programs[0], "GET /1", "").has(fmt.Sprintf(`{"count":%d}`, slices.Index(statuses, http.StatusOK)))
	slices.Sort(statuses)
	equal(t, "statuses", fmt.Sprint(statuses), fmt.Sprint(append([]int{200}, slices.Repeat([]int{412}, 15)...)))
}

func TestConcurrentWritesSurviveOthersPanicsAndDisconnects(t *testing.T) {
	type hangUpKey struct{}
	db := open(t)
	counters := declare[Counter](t, db)
	notes := declare[Note](t, db, crud.WithHooks(crud.Hooks[Note]{
		AfterCreate: func(ctx context.Context, n *Note) error {
			_, err := counters.Update(ctx, "1", func(_ context.Context, c *Counter) error { c.Count++; return nil })
			switch n.Title {
			case "panic":
				panic("in the middle of a write")
			case "disconnect":
				ctx.Value(hangUpKey{}).(context.CancelFunc)()
			}
			return err
		},
	}))
	seed(t, counters, Counter{})

	fates, want := []string{"fine", "panic", "disconnect"}, []int{201, 500, 503}
	statuses := together(t, 60, func(i int) answer {
		ctx, hangUp := context.WithCancel(t.Context())
		defer hangUp()
		return call(within(context.WithValue(ctx, hangUpKey{}, hangUp), t), notes, "POST /", `{"title":"`+fates[i%3]+`"}`)
	})
	equal(t, "statuses", fmt.Sprint(statuses), fmt.Sprint(slices.Repeat(want, 20)))
	sameList(t, "titles", titles(t, db), slices.Repeat([]string{"fine"}, 20)...)
	call(t, counters, "GET /1", "").has(`{"count":20}`)
}

func TestConcurrentStartsMigrateOnce(t *testing.T) {
	address := newDatabase(t)
	var group sync.WaitGroup
	for range 4 {
		db := openAt(t, address)
		crud.NewResource[Note](db)
		group.Go(func() { equal(t, "Migrate", db.Migrate(t.Context()), nil) })
	}
	testwait.Call(t, "the concurrent calls", group.Wait)
}

func TestConcurrentRefusalsOfATableUndoOnlyThemselves(t *testing.T) {
	for name, test := range map[string]struct {
		column string
		status int
	}{
		"ON CONFLICT ROLLBACK": {"code INTEGER UNIQUE ON CONFLICT ROLLBACK)", 409},
		"RAISE(ROLLBACK)": {`code INTEGER);
			CREATE TRIGGER guard BEFORE INSERT ON items WHEN new.code = -1 AND new.id <> 1000 BEGIN SELECT RAISE(ROLLBACK, 'no'); END`, 400},
		"deferred foreign key": {"code INTEGER REFERENCES codes DEFERRABLE INITIALLY DEFERRED)", 400},
	} {
		t.Run(name, func(t *testing.T) {
			db := openAt(t, sqliteFile(t, `CREATE TABLE codes (id INTEGER PRIMARY KEY);
				CREATE TABLE items (id INTEGER PRIMARY KEY, `+test.column+`; INSERT INTO items VALUES (1000, -1)`))
			items := existing(t, db)["items"]
			statuses := together(t, 40, func(i int) answer { return call(t, items, "POST /", []string{`{}`, `{"code":-1}`}[i%2]) })
			equal(t, "statuses", fmt.Sprint(statuses), fmt.Sprint(slices.Repeat([]int{201, test.status}, 20)))
			sameList(t, "rows", selectTexts(t, db, "SELECT count(*) FROM items"), "21")
		})
	}
}
