package crud_test

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/satchel/satchel/crud"
)

// property checks a property on the same cases each time, unless -rapid.seed asks for others.
// With -short, rapid tries a fifth as many.
func property(t *testing.T, holds func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		check(t, seed.Set("1"))
	}
	rapid.Check(t, holds)
}

type Entry struct {
	ID    int64            `json:"id" bun:",pk"`
	Rank  *int             `json:"rank" crud:"sort,filter"`
	Word  *string          `json:"word" crud:"sort"`
	At    *time.Time       `json:"at" crud:"sort"`
	Price *decimal.Decimal `json:"price" crud:"sort"`
	Ratio float64          `json:"ratio" crud:"sort"`
	Flag  bool             `json:"flag" crud:"sort"`
}

// entries draws from few values, so that ties and NULLs are everywhere.
var entries = rapid.Custom(func(t *rapid.T) Entry {
	start := time.Date(2025, 3, 10, 0, 0, 7, 0, time.UTC)
	instants := []time.Time{start, start.Add(time.Microsecond), start.Add(200 * time.Millisecond), start.Add(250 * time.Millisecond)}
	prices := []decimal.Decimal{decimal.New(-1, -1), decimal.New(85, -1), decimal.New(12, 0)}
	return Entry{
		Rank:  rapid.Ptr(rapid.SampledFrom([]int{-1, 0, 1 << 53, 1<<53 + 1}), true).Draw(t, "rank"),
		Word:  rapid.Ptr(rapid.SampledFrom([]string{"", "a", "A", "é", "10", "9"}), true).Draw(t, "word"),
		At:    rapid.Ptr(rapid.SampledFrom(instants), true).Draw(t, "at"),
		Price: rapid.Ptr(rapid.SampledFrom(prices), true).Draw(t, "price"),
		Ratio: rapid.SampledFrom([]float64{0, 0.3, 0.30000000000000004}).Draw(t, "ratio"),
		Flag:  rapid.Bool().Draw(t, "flag"),
	}
})

func TestCursorWalkEqualsAPlainOrderBy(t *testing.T) {
	db := open(t)
	resource := declare[Entry](t, db)
	fields := rapid.SampledFrom([]string{"rank", "word", "at", "price", "ratio", "flag", "id"})
	orders := map[string]string{"asc": "ASC NULLS FIRST", "desc": "DESC NULLS LAST"}

	property(t, func(t *rapid.T) {
		rows := rapid.SliceOfN(entries, 4, 30).Draw(t, "rows")
		check(t, db.InTx(t.Context(), func(ctx context.Context) error {
			_, err := db.Bun(ctx).ExecContext(ctx, "DELETE FROM entries")
			for i := 0; i < len(rows) && err == nil; i++ {
				_, err = resource.Create(ctx, &rows[i])
			}
			return err
		}))

		params := []string{fmt.Sprint("limit=", rapid.IntRange(1, 5).Draw(t, "limit"))}
		sql, direction := "SELECT id FROM entries ORDER BY ", ""
		if rapid.Bool().Draw(t, "filtered") {
			params, sql = append(params, "filter=rank:neq:0"), "SELECT id FROM entries WHERE coalesce(rank, 1) <> 0 ORDER BY "
		}
		for _, field := range rapid.SliceOfN(fields, 1, 4).Draw(t, "fields") {
			direction = rapid.SampledFrom([]string{"asc", "desc"}).Draw(t, "direction")
			params, sql = append(params, "sort="+field+":"+direction), sql+field+" "+orders[direction]+", "
		}
		sameList(t, sql, walk(t, resource, "id", params...), selectTexts(t, db, sql+"id "+direction)...)
	})
}

func TestCursorWalkSeesEachRowOnce(t *testing.T) {
	for name, test := range map[string]struct {
		field  string
		values []string
		want   string
	}{
		"NULLs":        {"rank", []string{"7", "null", "4", "null", "null"}, "24531"},
		"seven ties":   {"rank", slices.Repeat([]string{"5"}, 7), "1234567"},
		"microseconds": {"at", []string{`"2025-03-10T00:00:00.000002Z"`, `"2025-03-10T00:00:00Z"`, `"2025-03-10T00:00:00.000001Z"`}, "231"},
		"fractions":    {"at", []string{`"2025-03-10T00:00:07.25Z"`, `"2025-03-10T00:00:07Z"`, `"2025-03-10T00:00:07.2Z"`}, "231"},
		"zones":        {"at", []string{`"2025-03-09T20:00:00Z"`, `"2025-03-10T01:00:00+09:00"`, `"2025-03-09T12:00:00-05:00"`}, "231"},
		"decimals":     {"price", []string{"12.00", "0.20", "8.50", "0.10"}, "4231"},
	} {
		t.Run(name, func(t *testing.T) {
			resource := declare[Entry](t, open(t))
			for _, value := range test.values {
				create(t, resource, fmt.Sprintf(`{%q:%s}`, test.field, value))
			}
			want := strings.Split(test.want, "")
			sameList(t, "ascending", walk(t, resource, "id", "limit=2", "sort="+test.field), want...)
			slices.Reverse(want)
			sameList(t, "descending", walk(t, resource, "id", "limit=2", "sort="+test.field+":desc"), want...)
		})
	}
}

func TestCursorOutlivesTheRowThatItPointsAt(t *testing.T) {
	resource := declare[Entry](t, open(t))
	seed(t, resource, make([]Entry, 5)...)
	cursor := list(t, resource, "sort=rank", "limit=2", "cursor=").nextCursor()
	call(t, resource, "DELETE /2", "").is(204)
	call(t, resource, "DELETE /4", "").is(204)
	sameList(t, "the rest", list(t, resource, "sort=rank", "cursor="+cursor).column("id"), "3", "5")
}

func TestCursorServesOnlyTheListThatGaveIt(t *testing.T) {
	db := open(t)
	resource, other := declare[Entry](t, db), declare[Entry](t, db, crud.Named("other"))
	seed(t, resource, make([]Entry, 2)...)
	cursor := list(t, resource, "sort=rank", "limit=1", "cursor=").nextCursor()

	for i := range cursor {
		altered := []byte(cursor)
		altered[i] ^= 1
		list(t, resource, "sort=rank", "cursor="+string(altered)).fails(400, "invalid_query")
		list(t, resource, "sort=rank", "cursor="+cursor[:max(i, 1)]).fails(400, "invalid_query")
	}
	for _, sort := range []string{"rank:desc", "word", "rank,word", ""} {
		list(t, resource, "sort="+sort, "cursor="+cursor).fails(400, "invalid_query")
	}
	list(t, other, "sort=rank", "cursor="+cursor).fails(400, "invalid_query")
}
