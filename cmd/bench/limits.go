package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	"github.com/satchel/satchel/cmd/bench/internal/cabinet"
)

// memoryCap is the most that a server may have resident while a limit is tried.
const memoryCap = 150e6

// A limit is one row of the report on limits.
type limit struct {
	title string
	// most is the default, and beyond is far past it.
	most, beyond int
	// refusal is part of the answer beyond the limit, and of none within it.
	refusal string
	// request returns the method and path, and the body, of a request of size n.
	request func(n int) (line string, body io.Reader)
}

func limits(rows int) []limit {
	const mebibyte = 1 << 20
	where := func(conditions string) (string, io.Reader) {
		return "POST /api/folders/_query", strings.NewReader(`{"count": false, "where": [` + conditions + `]}`)
	}
	return []limit{
		{"bytes in a JSON body", 4 * mebibyte, 1024 * mebibyte, "too_large", func(n int) (string, io.Reader) {
			const head, tail = `{"notes": "`, `"}`
			notes := repeated("word ", n-len(head+tail))
			return "POST /api/folders", io.MultiReader(strings.NewReader(head), notes, strings.NewReader(tail))
		}},
		{"its nesting", 64, 2_000_000, "nested", func(n int) (string, io.Reader) {
			return "POST /api/folders", strings.NewReader(`{"extra": ` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + "}")
		}},
		{"conditions", 100, 10_000, "conditions", func(n int) (string, io.Reader) {
			return where(numbered(n, ",", `{"field": "id", "op": "neq", "value": %d}`))
		}},
		{"values in a list", 1000, 500_000, "values", func(n int) (string, io.Reader) {
			return where(`{"field": "id", "op": "in", "value": [` + numbered(n, ",", "%d") + "]}")
		}},
		{"relations in a path", 3, 500_000, "relations", func(n int) (string, io.Reader) {
			return where(`{"field": "` + strings.Repeat("parent.", n) + `id", "op": "eq", "value": 1}`)
		}},
		{"search words", 32, 400, "words", func(n int) (string, io.Reader) {
			return "POST /api/folders/_query", strings.NewReader(`{"q": "` + numbered(n, " ", "w%d") + `"}`)
		}},
		{"included children", 200, rows - 220, "_truncated", func(n int) (string, io.Reader) {
			if n > 200 {
				n = 1
			}
			return fmt.Sprintf("GET /api/folders/%d?include=children", n), nil
		}},
		{"operations in a batch", 500, 50_000, "too_large", func(n int) (string, io.Reader) {
			creates := numbered(n, ",", `{"method": "POST", "resource": "folders", "body": {"name": "%d"}}`)
			return "POST /api/_batch", strings.NewReader(`{"operations": [` + creates + "]}")
		}},
		{"rows in a bulk write", 10_000, rows, "too_large", func(n int) (string, io.Reader) {
			change := fmt.Sprintf(`{"notes": "%d"}`, time.Now().UnixNano())
			return fmt.Sprintf("PATCH /api/folders?filter=id:lte:%d", n), strings.NewReader(change)
		}},
		{"bytes in an upload", 32 * mebibyte, 1024 * mebibyte, "too_large", func(n int) (string, io.Reader) {
			return "PUT /api/folders/1/_files/scan?name=scan.txt", repeated("word ", n)
		}},
		{"bytes in an import", 512 * mebibyte, 2000 * mebibyte, "too_large", func(n int) (string, io.Reader) {
			const header = "name,notes\n"
			row := "a folder," + strings.Repeat("word ", 800) + "\n"
			return "POST /api/folders/_import", io.MultiReader(strings.NewReader(header), repeated(row, (n-len(header))/len(row)*len(row)))
		}},
	}
}

// numbered joins a format's texts for the numbers 1 to n.
func numbered(n int, separator, format string) string {
	texts := make([]string, n)
	for i := range texts {
		texts[i] = fmt.Sprintf(format, i+1)
	}
	return strings.Join(texts, separator)
}

// repeated reads a text again and again, for size bytes in all. A request with it
// declares no length, so the server has to read in order to refuse.
func repeated(text string, size int) io.Reader {
	return io.NewSectionReader(ring(strings.Repeat(text, 1+(32<<10)/len(text))), 0, int64(size))
}

type ring string

func (r ring) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		n += copy(p[n:], r[(offset+int64(n))%int64(len(r)):])
	}
	return n, nil
}

// benchLimits times a request at a tenth of each limit, at the limit, and far beyond it.
func benchLimits(ctx context.Context, o options, progress *log.Logger) (report string, err error) {
	if o.postgres != "" || o.rows <= 10_000 {
		return "", errors.New("-limits runs on SQLite, with more than 10000 rows; leave out -postgres and -rows")
	}
	c := contender{role: roleCabinet, seed: filepath.Join(o.dir, "cabinet.db")}
	if c.key, err = cabinet.Seed(ctx, c.seed, o.rows); err != nil {
		return "", err
	}

	var out strings.Builder
	out.WriteString(tableHead("What", "Limit", "A tenth, ms", "At the limit, ms", "Ratio", "Beyond", "Refused in, ms", "Peak MB"))
	for _, l := range limits(o.rows) {
		progress.Print(l.title)
		took, peak, err := l.measure(ctx, c, o.rounds)
		if err != nil {
			return "", fmt.Errorf("%s: %w", l.title, err)
		}
		fmt.Fprintf(&out, "| %s | %d | %s | %s | %.1f× | %d | %s | %s |\n", l.title, l.most, milliseconds(took[0]), milliseconds(took[1]),
			took[1].Seconds()/took[0].Seconds(), l.beyond, milliseconds(took[2]), megabytes(peak))
	}
	fmt.Fprintf(&out, "\nMedians of %d requests. %s", o.rounds, machine)
	return out.String(), nil
}

// measure returns the median time for each of the three sizes, on one new server.
func (l limit) measure(ctx context.Context, c contender, rounds int) (medians []time.Duration, peak int64, err error) {
	s, err := c.start(ctx, "")
	if err != nil {
		return nil, 0, err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	s.http.Timeout = 0
	for _, n := range []int{max(l.most/10, 1), l.most, l.beyond} {
		times := make([]time.Duration, rounds)
		for i := range times {
			if times[i], err = l.try(ctx, s.client, n); err != nil {
				return nil, 0, fmt.Errorf("with %d: %w", n, err)
			}
		}
		medians = append(medians, median(times))
	}
	peak = s.peakMemory()
	if peak > memoryCap {
		return nil, 0, fmt.Errorf("the server took %s MB", megabytes(peak))
	}
	return medians, peak, nil
}

// try times one request, which must succeed if and only if it is within the limit.
func (l limit) try(ctx context.Context, c *client, n int) (took time.Duration, err error) {
	line, body := l.request(n)
	start := time.Now()
	err = c.send(ctx, line, nil, body, func(response *http.Response) error {
		answer, err := io.ReadAll(response.Body)
		if err != nil {
			return err
		}
		took = time.Since(start)
		within, refused := n <= l.most, strings.Contains(string(answer), l.refusal)
		if refused == within || (within && response.StatusCode >= http.StatusBadRequest) {
			return fmt.Errorf("%s: %.300s", response.Status, answer)
		}
		return nil
	})
	return took, err
}
