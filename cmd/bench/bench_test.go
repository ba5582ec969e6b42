package main

import (
	"database/sql"
	"io"
	"log"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/cmd/bench/internal/dataset"
	"github.com/satchel/satchel/internal/testwait"
)

// TestMain lets the test binary stand in for the program when it is run as a server.
func TestMain(m *testing.M) {
	if os.Getenv(roleVariable) != "" {
		main()
		return
	}
	m.Run()
}

func needWrk(t *testing.T) {
	t.Helper()
	testwait.SkipIfShort(t, "runs wrk")
	if err := findWrk(); err != nil {
		t.Skip(err)
	}
}

func seeded(t *testing.T) *bench {
	t.Helper()
	b, err := newBench(t.Context(), options{rows: minRows + 30, dir: t.TempDir()}, log.New(io.Discard, "", 0))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// drawerFor starts a server, and expects of it the posts of a set.
func drawerFor(t *testing.T, c contender, set dataset.Set) *drawer {
	t.Helper()
	s, err := c.start(testwait.Context(t), "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.stop(); err != nil {
			t.Error(err)
		}
	})
	return &drawer{client: s.client, set: set, random: rand.New(rand.NewPCG(1, 2))}
}

func TestBothServersGiveTheSameContent(t *testing.T) {
	testwait.SkipIfShort(t, "starts a server for each workload")
	t.Parallel()
	b := seeded(t)
	for _, c := range []contender{b.satchel, b.baseline} {
		for _, w := range workloads {
			t.Run(c.role+"/"+w.name, func(t *testing.T) {
				d := drawerFor(t, c, b.set)
				calls, err := w.draw(t.Context(), d)
				if err != nil {
					t.Fatal(err)
				}
				if err := checkSample(t.Context(), d.client, calls[:sampleSize]); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

func TestBothServersRefuseAStaleVersion(t *testing.T) {
	t.Parallel()
	b := seeded(t)
	for _, c := range []contender{b.satchel, b.baseline} {
		d := drawerFor(t, c, b.set)
		patch, err := d.patch(t.Context(), 0)
		if err != nil {
			t.Fatal(err)
		}
		wantError(t, checkSample(t.Context(), d.client, []call{patch, patch}), "412")
	}
}

func TestWrongContentIsNoticed(t *testing.T) {
	t.Parallel()
	b := seeded(t)
	// In a larger set, the same posts have other search terms.
	d := drawerFor(t, b.baseline, dataset.Set{Rows: 10 * b.rows})
	for _, c := range []call{
		d.getNumber(5),
		d.cursorPage("draft", d.set.WithStatus("draft"), ""),
		d.numberedPage("draft", d.set.WithStatus("draft"), 1),
		d.search(d.set.Terms(dataset.Rare)[0]),
	} {
		wantError(t, checkSample(t.Context(), d.client, []call{c}), "item|want")
	}
}

func TestBothServersHaveTheSameIndexes(t *testing.T) {
	t.Parallel()
	b := seeded(t)
	if satchel, baseline := indexesOfPosts(t, b.satchel.seed), indexesOfPosts(t, b.baseline.seed); satchel != baseline {
		t.Errorf("Satchel indexes %s\nthe baseline indexes %s", satchel, baseline)
	}
}

func indexesOfPosts(t *testing.T, path string) (indexes string) {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = db.Close() }()
	err = db.QueryRowContext(t.Context(), `SELECT group_concat(columns, '; ' ORDER BY columns) FROM (
		SELECT group_concat(c.name, ', ' ORDER BY c.seqno) AS columns
		FROM pragma_index_list('posts') AS i, pragma_index_info(i.name) AS c GROUP BY i.name)`).Scan(&indexes)
	if err != nil {
		t.Fatal(err)
	}
	return indexes
}

func TestRunReportsEachWorkloadAndCleansUp(t *testing.T) {
	t.Parallel()
	needWrk(t)
	dir, profiles := t.TempDir(), t.TempDir()
	var stdout strings.Builder
	args := []string{"-rows=200", "-duration=1s", "-rounds=1", "-only=count,patch", "-dir", dir, "-cpuprofile", profiles}
	if err := run(testwait.Context(t), args, &stdout, io.Discard); err != nil {
		t.Fatal(err)
	}
	for _, row := range []string{"\n| page with `total_count`", "\n| PATCH with If-Match |"} {
		if !strings.Contains(stdout.String(), row) {
			t.Errorf("the report lacks %q:\n%s", row, &stdout)
		}
	}
	if info, err := os.Stat(filepath.Join(profiles, "patch.1.pprof")); err != nil || info.Size() == 0 {
		t.Errorf("there is no profile: %v", err)
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestLoadFailsUnlessEveryAnswerIs2xx(t *testing.T) {
	t.Parallel()
	needWrk(t)
	for want, handler := range map[string]http.HandlerFunc{
		"answered 304": func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNotModified) },
		"answered 404": http.NotFound,
		"cut off":      func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		server := httptest.NewServer(handler)
		l := load{client: newClient(server.URL, ""), script: replayScript, calls: []call{{method: http.MethodGet, path: "/"}}, duration: time.Second}
		_, err := l.run(testwait.Context(t), t.TempDir())
		wantError(t, err, want)
		server.Close()
	}
}

func TestReportHasMediansSpreadAndRatio(t *testing.T) {
	const ms = time.Millisecond
	got := report(options{}, []result{{
		workload: workload{title: "get"},
		satchel:  []measurement{{330, 9 * ms, 20e6}, {270, 2 * ms, 40e6}, {300, 4 * ms, 30e6}},
		baseline: []measurement{{250, 5 * ms, 0}, {150, 6 * ms, 0}},
	}})
	if want := "| get | 300 ±10% | 200 ±25% | 1.50× | 4.0 | 5.5 | 40 | n/a |\n"; !strings.Contains(got, want) {
		t.Errorf("got\n%s\nwant the row\n%s", got, want)
	}
}

func TestWrongOptionsNameTheFix(t *testing.T) {
	for arg, want := range map[string]string{
		"-rows=10":         "at least 200",
		"-rounds=0":        "at least 1",
		"-duration=1500ms": "whole seconds",
		"-only=get,gte":    `"gte"; choose from get,list`,
		"get":              "-only",
	} {
		_, err := parseOptions([]string{arg})
		wantError(t, err, want)
	}
}

func wantError(t *testing.T, err error, pattern string) {
	t.Helper()
	if err == nil || !regexp.MustCompile(pattern).MatchString(err.Error()) {
		t.Errorf("got the error %v, want one that matches %q", err, pattern)
	}
}
