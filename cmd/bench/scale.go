package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/satchel/satchel/cmd/bench/internal/blog"
	"github.com/satchel/satchel/cmd/bench/internal/dataset"
)

// largeTable is compared with tables a tenth and a hundredth of its size.
const largeTable = 1_000_000

// callsPerRound is how many requests a server gets before the next has its turn.
const callsPerRound = 40

// A probe is one row of the report: a kind of request, made anew for each call.
type probe struct {
	title string
	draw  func(context.Context, *drawer) (call, error)
}

func probes() []probe {
	all := []probe{
		{"admin: list of 50, with the authors' names", fixed("/admin/posts", "1–50")},
		{"admin: filtered by status", fixed("/admin/posts?filter=status:in:published", "1–50")},
		{"admin: oldest first, third page", fixed("/admin/posts?sort=created_at:asc&page=3", "101–150")},
		{"admin: the total, which loads after the rows", fixed("/admin/posts/_count", "0")},
	}
	for _, table := range [][2]string{{"", postsPath}, {"a tenant's: ", "/api/team_posts"}} {
		whose, path := table[0], table[1]
		page := path + "?status=published&sort=created_at:desc&cursor="
		all = append(all,
			probe{whose + "get by id", func(_ context.Context, d *drawer) (call, error) {
				n := d.random.IntN(d.set.Rows)
				for !blog.IsOwn(n) {
					n--
				}
				return showing(path+"/"+d.set.Post(n).ID, d.set.Post(n).Title), nil
			}},
			probe{whose + "first page by cursor", fixed(page, `"has_more":true`)},
			probe{whose + "last page by cursor", lastPage(page)},
			probe{whose + "create", func(_ context.Context, d *drawer) (call, error) {
				c := d.create()
				c.path, c.check = path, contains(`"created_at"`)
				return c, nil
			}})
	}
	return all
}

// showing is a GET whose answer must have some text.
func showing(path, text string) call {
	return call{method: http.MethodGet, path: path, check: contains(text)}
}

func fixed(path, text string) func(context.Context, *drawer) (call, error) {
	return func(context.Context, *drawer) (call, error) { return showing(path, text), nil }
}

// lastPage gets its cursor from a list that starts near the end.
func lastPage(path string) func(context.Context, *drawer) (call, error) {
	return func(ctx context.Context, d *drawer) (call, error) {
		var cursor string
		nearEnd := showing(path+"&limit=1&filter=created_at:lt:"+d.set.Post(2*pageSize).CreatedAt.Format(time.RFC3339Nano), "")
		nearEnd.check = func(answer []byte) error {
			_, rest, _ := strings.Cut(string(answer), `"next_cursor":"`)
			cursor, _, _ = strings.Cut(rest, `"`)
			return nil
		}
		_, err := d.client.do(ctx, nearEnd)
		return showing(path+url.QueryEscape(cursor), `"has_more":false`), err
	}
}

// benchScale times requests on tables of three sizes, one request at a time.
func benchScale(ctx context.Context, o options, progress *log.Logger) (string, error) {
	var out strings.Builder
	var drawers []*drawer
	var started time.Duration
	var idle int64
	out.WriteString("| Request |")
	for _, rows := range []int{max(o.rows/100, minRows), max(o.rows/10, minRows), o.rows} {
		set := dataset.Set{Rows: rows}
		c, err := seedPosts(ctx, o, roleTeams, set, progress)
		if err != nil {
			return "", fmt.Errorf("seeding: %w", err)
		}
		s, err := c.start(ctx, "")
		if err != nil {
			return "", err
		}
		defer func() { _ = s.stop() }() // a server that has failed has failed a request
		d := &drawer{client: s.client, set: set, random: rand.New(rand.NewPCG(1, 1))}
		if _, err := d.client.do(ctx, d.get()); err != nil {
			return "", err
		}
		started = time.Since(s.launched)
		idle = s.peakMemory()
		drawers = append(drawers, d)
		fmt.Fprintf(&out, " %d posts, ms |", rows)
	}
	out.WriteString(" Largest to smallest | Largest to middle |\n|---|--:|--:|--:|--:|--:|\n")
	for _, p := range probes() {
		took, err := p.compare(ctx, drawers, o.rounds)
		if err != nil {
			return "", fmt.Errorf("%s: %w", p.title, err)
		}
		fmt.Fprintf(&out, "| %s | %.2f | %.2f | %.2f | %.2f× | %.2f× |\n",
			p.title, took[0], took[1], took[2], took[2]/took[0], took[2]/took[1])
	}
	fmt.Fprintf(&out, "\nOn the largest, the first answer came %s ms after the start, with %s MB in use.\n",
		milliseconds(started), megabytes(idle))
	fmt.Fprintf(&out, "Medians of %d requests, one at a time. %s", o.rounds*callsPerRound, machine)
	return out.String(), nil
}

// compare returns the probe's median milliseconds on each of the servers, which take turns.
func (p probe) compare(ctx context.Context, drawers []*drawer, rounds int) (medians []float64, err error) {
	times := make([][]time.Duration, len(drawers))
	for range rounds {
		for i, d := range drawers {
			for range callsPerRound {
				c, err := p.draw(ctx, d)
				if err != nil {
					return nil, err
				}
				start := time.Now()
				if _, err := d.client.do(ctx, c); err != nil {
					return nil, err
				}
				times[i] = append(times[i], time.Since(start))
			}
		}
	}
	for _, all := range times {
		medians = append(medians, median(all).Seconds()*1000)
	}
	return medians, nil
}
