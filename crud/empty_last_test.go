package crud_test

import (
	"context"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
)

// idsWithEmptyLast reads a whole list, in pages of a size.
func idsWithEmptyLast(t *testing.T, c *crud.Collection, by query.Sort, size int) string {
	t.Helper()
	var ids []string
	for q, more := (query.Query{Sort: []query.Sort{by}, EmptyLast: true, Page: 1, Limit: size}), true; more; q.Page++ {
		page, err := c.List(t.Context(), q)
		check(t, err)
		for _, record := range page.Items {
			ids = append(ids, record.ID())
		}
		more = page.Pagination.HasMore
	}
	return strings.Join(ids, " ")
}

func TestEmptyLastHoldsOnPagesOfEverySize(t *testing.T) {
	parts := existing(t, openAt(t, dbtest.From(t, sqliteFile(t, `CREATE TABLE makers (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
		CREATE TABLE t (id INTEGER PRIMARY KEY, note TEXT, size INTEGER, maker_id INTEGER REFERENCES makers);
		CREATE INDEX by_size ON t (size);
		INSERT INTO makers VALUES (1, 'Zenith'), (2, 'Acme');
		INSERT INTO t VALUES (1, NULL, NULL, 1), (2, '', 0, NULL), (3, 'b', NULL, 2), (4, 'a', -1, NULL), (5, '', 7, 1), (6, NULL, NULL, 2)`))))["t"]
	for by, want := range map[query.Sort]string{
		query.Asc("note"): "4 3 2 5 1 6", query.Desc("note"): "3 4 5 2 6 1",
		query.Asc("size"): "4 2 5 1 3 6", query.Desc("size"): "5 2 4 6 3 1",
		query.Asc("maker.name"): "3 6 1 5 2 4", query.Asc("id"): "1 2 3 4 5 6",
	} {
		for size := 1; size <= 7; size++ {
			equal(t, "the order by "+by.String(), idsWithEmptyLast(t, parts, by, size), want)
		}
	}
	_, err := parts.List(t.Context(), query.Query{EmptyLast: true, ByCursor: true})
	mentions(t, err, "a cursor cannot follow")
}

func TestEmptyLastKeepsATimeOfAnotherSpellingInItsPlace(t *testing.T) {
	_, visits := table(t, `CREATE TABLE t (id INTEGER PRIMARY KEY, at DATETIME); CREATE INDEX by_time ON t (at);
		INSERT INTO t VALUES (1, NULL), (2, '2025-03-09 17:00:00'), (3, '2025-03-10T01:00:00+09:00'), (4, '2025-03-09 20:00:00'), (5, ''), (6, NULL)`)
	for size := 1; size <= 7; size++ {
		equal(t, "the order", idsWithEmptyLast(t, visits, query.Asc("at"), size), "3 2 4 5 1 6")
	}
}

func TestEmptyLastReadsFromAnIndex(t *testing.T) {
	type Jar struct {
		ID     int64   `json:"id" bun:",pk"`
		Label  *string `json:"label" crud:"sort"`
		Weight *int64  `json:"weight" crud:"sort"`
	}
	address := newDatabase(t)
	db := openAt(t, address)
	jars := declare[Jar](t, db)
	execOutside(t, address, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
		INSERT INTO jars (id, label, weight) SELECT i, CASE i % 3 WHEN 0 THEN '' WHEN 1 THEN 'j' || i END, nullif(i % 2, 0) * i FROM n;
		ANALYZE jars`)
	var steps []string
	if !dbtest.OnPostgres() {
		crud.WatchPlans(db, func(step string) { steps = append(steps, step) })
	}
	check(t, db.InTx(t.Context(), func(ctx context.Context) error {
		for _, field := range []string{"label", "weight"} {
			page, err := jars.List(ctx, query.Query{Sort: []query.Sort{query.Asc(field)}, EmptyLast: true, SkipCount: true, Limit: 2})
			check(t, err)
			equal(t, "the first by "+field, page.Items[0].ID, 1)
		}
		if dbtest.OnPostgres() {
			var read int
			check(t, db.Bun(ctx).NewRaw("SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'jars'").Scan(ctx, &read))
			equal(t, "few rows are read", read < 50, true)
		}
		return nil
	}))
	omits(t, steps, "TEMP B-TREE", "SCAN t")
}
