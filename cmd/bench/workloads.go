package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/cmd/bench/internal/dataset"
)

// A workload is one row of the report.
type workload struct {
	name, title string
	// draw returns the calls from which wrk picks, and a sample's worth more.
	draw func(context.Context, *drawer) ([]call, error)
	// script is for wrk, and replayScript by default.
	script string
	// writesPerSecond is how many posts are created beside the load.
	writesPerSecond int
}

var workloads = []workload{
	{name: "get", title: "get by id", draw: gets},
	{name: "list", title: "filtered, sorted page of 20 by cursor", draw: cursorPages},
	{name: "include", title: "that page, with each post's author", draw: pagesWithAuthors},
	{name: "count", title: "page with `total_count`, beside 10 writes a second", draw: countedPages, writesPerSecond: 10},
	{name: "search-rare", title: "ranked search, about 100 hits", draw: searches(dataset.Rare)},
	{name: "search-common", title: "ranked search, about 1,200 hits", draw: searches(dataset.Common)},
	{name: "create", title: "create, with the search index", draw: creates},
	{name: "patch", title: "PATCH with If-Match", draw: patches, script: patchScript},
	{name: "mixed", title: "90% reads, 10% writes", draw: mixture},
}

func workloadNames() string {
	var names []string
	for _, w := range workloads {
		names = append(names, w.name)
	}
	return strings.Join(names, ",")
}

// workloadsNamed returns the workloads in a list with commas.
func workloadsNamed(list string) ([]workload, error) {
	var chosen []workload
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(workloads, func(w workload) bool { return w.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no workload %q; choose from %s", name, workloadNames())
		}
		chosen = append(chosen, workloads[i])
	}
	return chosen, nil
}

// How many calls are drawn: enough that the rows they touch outgrow the page
// caches. Fewer are drawn where each costs a request or a large body.
const (
	manyCalls = 100_000
	fewCalls  = 5_000
	// walkedPages is how far each status is followed for its cursors.
	walkedPages = 250
	// numberedPages keeps the offset small, so that the count is what is measured.
	numberedPages = 5
)

func gets(_ context.Context, d *drawer) ([]call, error) {
	return d.repeat(manyCalls, d.get), nil
}

func cursorPages(ctx context.Context, d *drawer) ([]call, error) {
	pages, err := d.walk(ctx)
	if err != nil {
		return nil, err
	}
	return d.repeat(fewCalls, func() call { return pick(d, pages) }), nil
}

func pagesWithAuthors(ctx context.Context, d *drawer) ([]call, error) {
	calls, err := cursorPages(ctx, d)
	for i, c := range calls {
		calls[i] = d.withAuthors(c)
	}
	return calls, err
}

func countedPages(_ context.Context, d *drawer) ([]call, error) {
	var pages []call
	for _, status := range dataset.Statuses {
		posts := d.set.WithStatus(status)
		for number := 1; number <= numberedPages; number++ {
			pages = append(pages, d.numberedPage(status, posts, number))
		}
	}
	return d.repeat(fewCalls, func() call { return pick(d, pages) }), nil
}

func searches(band dataset.Band) func(context.Context, *drawer) ([]call, error) {
	return func(_ context.Context, d *drawer) ([]call, error) {
		terms := d.set.Terms(band)
		return d.repeat(fewCalls, func() call { return d.search(pick(d, terms)) }), nil
	}
}

func creates(_ context.Context, d *drawer) ([]call, error) {
	return d.repeat(fewCalls, d.create), nil
}

// patches draws each post at most once, so that no call spoils another's version.
func patches(ctx context.Context, d *drawer) ([]call, error) {
	var calls []call
	for _, n := range d.random.Perm(d.set.Rows)[:min(fewCalls, d.set.Rows)] {
		patch, err := d.patch(ctx, n)
		if err != nil {
			return nil, err
		}
		calls = append(calls, patch)
	}
	return calls, nil
}

// mixture is 45% gets, 45% pages by cursor and 10% creates.
func mixture(ctx context.Context, d *drawer) ([]call, error) {
	pages, err := d.walk(ctx)
	if err != nil {
		return nil, err
	}
	return d.repeat(manyCalls, func() call {
		switch percent := d.random.IntN(100); {
		case percent < 45:
			return d.get()
		case percent < 90:
			return pick(d, pages)
		default:
			return d.create()
		}
	}), nil
}
