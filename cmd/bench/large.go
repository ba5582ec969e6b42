package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/satchel/satchel/cmd/bench/internal/archive"
	"github.com/satchel/satchel/crud/schema"
)

// A largeWrite is a request that rewrites a whole table, and a row of the report on those.
type largeWrite struct {
	title string
	send  func(ctx context.Context, c *client, rows int) error
}

var largeWrites = []largeWrite{
	{"Bulk PATCH", bulkWrite(http.MethodPatch, `{"subject": "changed"}`)},
	{"Bulk DELETE", bulkWrite(http.MethodDelete, "")},
	{"Dropping a column", changeLetters(func(t *schema.Table) { t.Columns = slices.Delete(t.Columns, 1, 2) })},
	{"Changing a column's type", changeLetters(func(t *schema.Table) { t.Columns[2].Type = "integer" })},
	{"Adding an index of the long column", changeLetters(func(t *schema.Table) {
		t.Indexes = append(t.Indexes, schema.Index{Columns: []string{"body"}})
	})},
}

func bulkWrite(method, body string) func(context.Context, *client, int) error {
	return func(ctx context.Context, c *client, rows int) error {
		counted := expect(func(got struct{ Count int }) error { return same(got.Count, rows) })
		_, err := c.do(ctx, call{method: method, path: "/api/tickets?filter=id:gt:0", body: body, check: counted})
		return err
	}
}

func changeLetters(edit func(*schema.Table)) func(context.Context, *client, int) error {
	return func(ctx context.Context, c *client, _ int) error {
		var target schema.Schema
		decode := func(answer []byte) error { return json.Unmarshal(answer, &target) }
		if _, err := c.do(ctx, call{method: http.MethodGet, path: "/api/_schema/export", check: decode}); err != nil {
			return err
		}
		edit(target.Tables[slices.IndexFunc(target.Tables, func(t *schema.Table) bool { return t.Name == "letters" })])
		encoded, err := json.Marshal(target)
		if err != nil {
			return err
		}
		body := `{"allow_destructive": true, "schema": ` + string(encoded) + "}"
		_, err = c.do(ctx, call{method: http.MethodPost, path: "/api/_schema/apply", body: body, check: contains("letters")})
		return err
	}
}

// benchLarge reports the memory of writes to whole tables, at two sizes.
func benchLarge(ctx context.Context, o options, progress *log.Logger) (report string, err error) {
	if o.postgres != "" {
		return "", errors.New("-large runs on SQLite; leave out -postgres")
	}

	lines := make([]string, len(largeWrites))
	for _, rows := range []int{50e6 / archive.RowBytes, 200e6 / archive.RowBytes} {
		progress.Printf("%d rows", rows)
		c, err := seedArchive(ctx, o.dir, rows)
		if err != nil {
			return "", err
		}
		for i, write := range largeWrites {
			took, _, peak, err := write.measure(ctx, c, rows)
			if err != nil {
				return "", fmt.Errorf("%s: %w", write.title, err)
			}
			lines[i] = fmt.Sprintf("%s %.1f | %s |", cmp.Or(lines[i], "| "+write.title+" |"), took.Seconds(), megabytes(peak))
		}
	}
	head := tableHead("Write", "50 MB: seconds", "Peak, MB", "200 MB: seconds", "Peak, MB")
	return head + strings.Join(lines, "\n") + "\n\n" + machine, nil
}

func seedArchive(ctx context.Context, folder string, rows int) (c contender, err error) {
	c = contender{role: roleArchive, seed: filepath.Join(folder, fmt.Sprintf("archive-%d.db", rows))}
	c.key, err = archive.Seed(ctx, c.seed, rows)
	return c, err
}

// measure makes the write on a new server, and returns that one's peak memory before and after.
func (w largeWrite) measure(ctx context.Context, c contender, rows int) (took time.Duration, before, after int64, err error) {
	s, err := c.start(ctx, "")
	if err != nil {
		return 0, 0, 0, err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	s.http.Timeout = 0
	before = s.peakMemory()
	start := time.Now()
	err = w.send(ctx, s.client, rows)
	return time.Since(start), before, s.peakMemory(), err
}
