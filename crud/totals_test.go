package crud_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

func TestTotalIsExactAfterAnyProgramsWrite(t *testing.T) {
	address := newDatabase(t)
	db := openAt(t, address)
	notes := declare[Note](t, db)
	seed(t, notes, Note{Title: "a"}, Note{Title: "b"}, Note{Title: "c", Done: true}, Note{Title: "d", Done: true})
	totals := func(t testingT, open, done string) {
		t.Helper()
		for range 3 {
			list(t, notes, "limit=1", "done=false").yields("pagination.total_count", open)
			list(t, notes, "limit=1", "done=true").yields("pagination.total_count", done)
		}
	}
	totals(t, "2", "2")
	check(t, db.InTx(t.Context(), func(ctx context.Context) error {
		create(within(ctx, t), notes, `{"title":"e"}`)
		totals(within(ctx, t), "3", "2")
		totals(t, "2", "2")
		return nil
	}))
	totals(t, "3", "2")
	execOutside(t, address, "UPDATE notes SET done = TRUE WHERE title = 'a'")
	totals(t, "2", "3")
}

func TestConcurrentTotalsAgreeWithTheirPages(t *testing.T) {
	type Step struct {
		ID int64 `json:"id" bun:",pk,autoincrement"`
	}
	steps := declare[Step](t, open(t))
	seed(t, steps, Step{}, Step{})
	var group sync.WaitGroup
	group.Go(func() {
		for range 60 {
			seed(t, steps, Step{})
		}
	})
	for range 4 {
		group.Go(func() {
			for range 100 {
				page, err := steps.List(t.Context(), query.Query{Limit: 1, Sort: []query.Sort{{Field: "id", Desc: true}}})
				check(t, err)
				equal(t, "the total", *page.Pagination.TotalCount, page.Items[0].ID)
			}
		})
	}
	testwait.Call(t, "the readers and writers", group.Wait)
}

func TestSlowQueryIsLoggedWithTheIndexThatItLacks(t *testing.T) {
	var log bytes.Buffer
	address := madeBy(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, town TEXT, born INT); CREATE INDEX by_born ON t (born)")
	db := openAt(t, address, crud.WithLogger(slog.New(slog.NewTextHandler(&log, nil))), crud.WithLimits(crud.Limits{SlowQuery: time.Nanosecond}))
	list(t, existing(t, db)["t"], "town=Oslo", "sort=born:desc")
	mentions(t, &log, "slow query", "filter=town:in", `missing_index="t (town, born)"`)
	omits(t, &log, "Oslo")

	log.Reset()
	execOutside(t, address, "CREATE INDEX by_town ON t (town, born)")
	list(t, existing(t, db)["t"], "town=Oslo", "sort=born:desc")
	mentions(t, &log, "slow query")
	omits(t, &log, "missing_index")
}

func TestStatisticsFollowATablesGrowth(t *testing.T) {
	db := openAt(t, sqliteFile(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, n INT); CREATE INDEX by_n ON t (n)"))
	for _, rows := range []int{1500, 40000} {
		execute(t, db, fmt.Sprintf("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT %d) INSERT INTO t (n) SELECT i FROM n", rows))
		for range 70 {
			execute(t, db, "UPDATE t SET n = 0 WHERE id = 1")
		}
		known, _ := strconv.Atoi(strings.Fields(selectTexts(t, db, "SELECT stat FROM sqlite_stat1 WHERE idx = 'by_n'")[0])[0])
		equal(t, fmt.Sprintf("%d is near %d", known, rows), rows/3 < known && known < rows*3, true)
	}
}

func TestLogShrinksAfterALargeWrite(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	path := sqliteFile(t, "CREATE TABLE t (data BLOB)")
	db := openAt(t, path)
	execute(t, db, "INSERT INTO t VALUES (zeroblob(40000000))")
	log, err := os.Stat(path + "-wal")
	check(t, err)
	equal(t, "the log's size", log.Size(), 0)
}

func TestBestMatchesAreTheSameHoweverManyAreFilteredOut(t *testing.T) {
	type Leaf struct {
		ID int64 `json:"id" bun:",pk,autoincrement"`
		crud.SoftDelete
		Text string `json:"text" crud:"search"`
	}
	leaves := declare[Leaf](t, open(t))
	for range 9 {
		check(t, leaves.Delete(t.Context(), fmt.Sprint(seed(t, leaves, Leaf{Text: "oak oak oak"})[0].ID)))
	}
	seed(t, leaves, Leaf{Text: "oak oak and"}, Leaf{Text: "oak and elm"})
	list(t, leaves, "q=oak", "limit=1").yields("items.id", "10").yields("pagination.total_count", "2")
}
