package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/satchel/satchel/cmd/bench/internal/ledger"
)

// A transfer is one row of the report on spreadsheets. An import sends its file, and an export writes it.
type transfer struct {
	title, method, path, file string
	// empty makes it start from an empty database, and keep makes later transfers start from its result.
	empty, keep bool
}

var transfers = []transfer{
	{title: "import CSV", method: http.MethodPost, path: "_import", file: "0.csv", empty: true, keep: true},
	{title: "export CSV", method: http.MethodGet, path: "_export", file: "out.csv"},
	{title: "export CSV, filtered and sorted", method: http.MethodGet, path: "_export?filter=id:not_null&sort=updated_at", file: "out.csv"},
	{title: "export NDJSON", method: http.MethodGet, path: "_export?format=ndjson", file: "out.ndjson"},
	{title: "export XLSX", method: http.MethodGet, path: "_export?format=xlsx", file: "out.xlsx"},
	{title: "upsert CSV, changing every row", method: http.MethodPost, path: "_import?upsert=true", file: "1.csv"},
	{title: "import that XLSX", method: http.MethodPost, path: "_import", file: "out.xlsx", empty: true},
}

// benchSheets imports and exports through the API, each time with a new server.
func benchSheets(ctx context.Context, o options, progress *log.Logger) (report string, err error) {
	if o.postgres != "" {
		return "", errors.New("-sheets runs on SQLite; leave out -postgres")
	}
	empty := contender{role: roleLedger, seed: filepath.Join(o.dir, "empty.db")}
	if empty.key, err = ledger.Seed(ctx, empty.seed); err != nil {
		return "", err
	}
	for edition := range 2 {
		write := func(w io.Writer) error { return ledger.WriteCSV(w, o.rows, edition) }
		if err := writeFile(filepath.Join(o.dir, fmt.Sprint(edition, ".csv")), write); err != nil {
			return "", err
		}
	}

	var out strings.Builder
	out.WriteString(tableHead(fmt.Sprint(o.rows, " rows"), "Seconds", "Rows a second", "Peak MB"))
	for _, t := range transfers {
		progress.Print(t.title)
		took, peak, err := t.measure(ctx, o, empty)
		if err != nil {
			return "", fmt.Errorf("%s: %w", t.title, err)
		}
		fmt.Fprintf(&out, "| %s | %.1f | %.0f | %s |\n", t.title, took.Seconds(), float64(o.rows)/took.Seconds(), megabytes(peak))
	}
	progress.Print("import CSV in parts")
	took, longest, err := measureParts(ctx, o, empty)
	if err != nil {
		return "", fmt.Errorf("import CSV in parts: %w", err)
	}
	fmt.Fprintf(&out, "\nIn parts, the CSV import took %.1f s, and the slowest write beside it %d ms.\n",
		took.Seconds(), longest.Milliseconds())
	return out.String() + "\nOne request each. " + machine, nil
}

// measureParts imports in parts while another client creates an order ten times a second, and times the slowest of those writes.
func measureParts(ctx context.Context, o options, c contender) (took, longest time.Duration, err error) {
	s, err := c.start(ctx, o.profilePath("import-CSV-in-parts"))
	if err != nil {
		return 0, 0, err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	s.http.Timeout = 0
	inParts := transfer{method: http.MethodPost, path: "_import?parts=true", empty: true}
	imported := make(chan error, 1)
	start := time.Now()
	go func() { imported <- inParts.upload(ctx, s.client, filepath.Join(o.dir, "0.csv"), o.rows) }()

	for n := 0; ; n++ {
		create := call{method: http.MethodPost, path: "/api/orders", body: ledger.OrderJSON(n), check: func([]byte) error { return nil }}
		sent := time.Now()
		if _, err := s.do(ctx, create); err != nil {
			return 0, 0, err
		}
		longest = max(longest, time.Since(sent))
		select {
		case err := <-imported:
			return time.Since(start), longest, err
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func (t transfer) measure(ctx context.Context, o options, c contender) (took time.Duration, peak int64, err error) {
	full := filepath.Join(o.dir, "full.db")
	if !t.empty {
		c.seed = full
	}
	s, err := c.start(ctx, o.profilePath(strings.NewReplacer(",", "", " ", "-").Replace(t.title)))
	if err != nil {
		return 0, 0, err
	}
	defer func() { err = errors.Join(err, s.stop()) }()
	s.http.Timeout = 0
	start := time.Now()
	if t.method == http.MethodPost {
		err = t.upload(ctx, s.client, filepath.Join(o.dir, t.file), o.rows)
	} else {
		err = t.download(ctx, s.client, filepath.Join(o.dir, t.file), o.rows)
	}
	took = time.Since(start)
	peak = s.peakMemory()
	if err == nil && t.keep {
		err = ledger.Backup(ctx, filepath.Join(s.dir, "posts.db"), full)
	}
	return took, peak, err
}

// request sends the transfer's request, and calls use with the body of a successful answer.
func (t transfer) request(ctx context.Context, c *client, body io.Reader, use func(io.Reader) error) error {
	return c.send(ctx, t.method+" /api/orders/"+t.path, nil, body, func(response *http.Response) error {
		if response.StatusCode != http.StatusOK {
			refusal, _ := io.ReadAll(response.Body) // the status says enough
			return fmt.Errorf("%s: %.500s", response.Status, refusal)
		}
		return use(response.Body)
	})
}

func (t transfer) upload(ctx context.Context, c *client, path string, rows int) error {
	file, err := os.Open(path) // the client closes it
	if err != nil {
		return err
	}
	return t.request(ctx, c, file, func(answer io.Reader) error {
		var got struct{ Created, Updated int }
		if err := json.NewDecoder(answer).Decode(&got); err != nil {
			return err
		}
		if got.Created+got.Updated != rows || (got.Created > 0) != t.empty {
			return fmt.Errorf("%d rows were created and %d updated, of %d", got.Created, got.Updated, rows)
		}
		return nil
	})
}

// download counts the lines of a text. A workbook is checked by being imported.
func (t transfer) download(ctx context.Context, c *client, path string, rows int) error {
	var lines lineCounter
	err := writeFile(path, func(w io.Writer) error {
		return t.request(ctx, c, nil, func(answer io.Reader) error {
			_, err := io.Copy(io.MultiWriter(w, &lines), answer)
			return err
		})
	})
	want, isText := map[string]int{".csv": rows + 1, ".ndjson": rows}[filepath.Ext(path)]
	if err == nil && isText && int(lines) != want {
		err = fmt.Errorf("the file has %d lines, and not %d", lines, want)
	}
	return err
}

type lineCounter int

func (n *lineCounter) Write(p []byte) (int, error) {
	*n += lineCounter(bytes.Count(p, []byte("\n")))
	return len(p), nil
}

func writeFile(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
