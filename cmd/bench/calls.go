package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"

	"github.com/satchel/satchel/cmd/bench/internal/dataset"
)

const (
	postsPath = "/api/posts"
	pageSize  = 20
)

// A drawer draws random calls for one server. What they expect comes from the data
// set, and so is the same for both servers.
type drawer struct {
	client *client
	set    dataset.Set
	random *rand.Rand
}

// repeat draws count calls, or fewer for a small database.
func (d *drawer) repeat(count int, draw func() call) []call {
	calls := make([]call, min(count, d.set.Rows))
	for i := range calls {
		calls[i] = draw()
	}
	return calls
}

func pick[T any](d *drawer, choices []T) T { return choices[d.random.IntN(len(choices))] }

type page struct {
	Items      []dataset.Post `json:"items"`
	Pagination pagination     `json:"pagination"`
}

type pagination struct {
	Page       int    `json:"page"`
	Limit      int    `json:"limit"`
	TotalCount int    `json:"total_count"`
	TotalPages int    `json:"total_pages"`
	HasMore    bool   `json:"has_more"`
	NextCursor string `json:"next_cursor"`
}

func same[T comparable](got, want T) error {
	if got != want {
		return fmt.Errorf("got %+v, want %+v", got, want)
	}
	return nil
}

func (d *drawer) get() call { return d.getNumber(d.random.IntN(d.set.Rows)) }

func (d *drawer) getNumber(n int) call {
	return call{
		method: http.MethodGet, path: postsPath + "/" + d.set.Post(n).ID,
		check: expect(func(got dataset.Post) error { return same(got, d.set.Post(n)) }),
	}
}

func (d *drawer) create() call {
	content := d.set.Post(d.set.Rows + d.random.IntN(d.set.Rows)).Content
	body, _ := json.Marshal(content) // it holds only strings
	return call{
		method: http.MethodPost, path: postsPath, body: string(body),
		check: expect(func(got dataset.Post) error {
			if got.ID == "" || got.CreatedAt.IsZero() {
				return errors.New("the new post has no id or no time")
			}
			return same(got.Content, content)
		}),
	}
}

// patch reads the version of post n, and returns a call that changes its title.
func (d *drawer) patch(ctx context.Context, n int) (call, error) {
	get, want := d.getNumber(n), d.set.Post(n)
	version, err := d.client.do(ctx, get)
	want.Title += " #" // patch.lua puts a serial number here
	return call{
		method: http.MethodPatch, path: get.path, version: version, body: fmt.Sprintf(`{"title":%q}`, want.Title),
		check: expect(func(got dataset.Post) error {
			if !got.UpdatedAt.After(want.UpdatedAt) {
				return errors.New("updated_at has not moved")
			}
			got.UpdatedAt = want.UpdatedAt
			return same(got, want)
		}),
	}, err
}

func listPath(status string) string {
	return postsPath + "?status=" + status + "&sort=created_at:desc"
}

// walk follows each status's list, and returns a call for each page that it saw.
// Cursors cannot be made up: they are the server's own.
func (d *drawer) walk(ctx context.Context) ([]call, error) {
	var pages []call
	for _, status := range dataset.Statuses {
		posts, cursor := d.set.WithStatus(status), ""
		for first := 0; first < min(len(posts), walkedPages*pageSize); first += pageSize {
			pages = append(pages, d.cursorPage(status, posts[first:], cursor))
			step := pages[len(pages)-1]
			step.check = expect(func(got page) error {
				cursor = got.Pagination.NextCursor
				return nil
			})
			if _, err := d.client.do(ctx, step); err != nil {
				return nil, err
			}
		}
	}
	return pages, nil
}

// cursorPage asks for the page after a cursor, beyond which lie the posts in rest.
func (d *drawer) cursorPage(status string, rest []int, cursor string) call {
	return call{
		method: http.MethodGet, path: listPath(status) + "&cursor=" + url.QueryEscape(cursor),
		check: expect(func(got page) error {
			want := pagination{Limit: pageSize, HasMore: len(rest) > pageSize, NextCursor: got.Pagination.NextCursor}
			return errors.Join(same(got.Pagination, want), d.checkItems(got, rest))
		}),
	}
}

// withAuthors makes a call for a page ask for each post's author too.
func (d *drawer) withAuthors(plain call) call {
	type authoredPage struct {
		Items []struct {
			dataset.Post
			Author dataset.Author `json:"author"`
		} `json:"items"`
		Pagination pagination `json:"pagination"`
	}
	return call{
		method: plain.method, path: plain.path + "&include=author",
		check: expect(func(got authoredPage) error {
			posts := page{Pagination: got.Pagination}
			for i, item := range got.Items {
				want := d.set.Author(item.Author.Number())
				if err := errors.Join(same(item.Author.ID, item.AuthorID), same(item.Author, want)); err != nil {
					return fmt.Errorf("the author of item %d: %w", i, err)
				}
				posts.Items = append(posts.Items, item.Post)
			}
			answer, err := json.Marshal(posts)
			return errors.Join(err, plain.check(answer))
		}),
	}
}

func (d *drawer) numberedPage(status string, posts []int, number int) call {
	rest := posts[(number-1)*pageSize:]
	want := pagination{
		Page: number, Limit: pageSize, HasMore: len(rest) > pageSize,
		TotalCount: len(posts), TotalPages: (len(posts) + pageSize - 1) / pageSize,
	}
	return call{
		method: http.MethodGet, path: fmt.Sprintf("%s&page=%d", listPath(status), number),
		check: expect(func(got page) error { return errors.Join(same(got.Pagination, want), d.checkItems(got, rest)) }),
	}
}

// checkItems expects a page to hold the first of the numbered posts, in order.
func (d *drawer) checkItems(got page, numbers []int) error {
	if want := min(len(numbers), pageSize); len(got.Items) != want {
		return fmt.Errorf("got %d items, want %d", len(got.Items), want)
	}
	for i, item := range got.Items {
		if err := same(item, d.set.Post(numbers[i])); err != nil {
			return fmt.Errorf("item %d: %w", i, err)
		}
	}
	return nil
}

// search expects the best match first. The other hits are near ties, which the
// two servers may order differently.
func (d *drawer) search(term dataset.Term) call {
	return call{
		method: http.MethodGet, path: postsPath + "?count=false&q=" + term.Word,
		check: expect(func(got page) error {
			want := pagination{Page: 1, Limit: pageSize, HasMore: true}
			return errors.Join(same(got.Pagination, want), d.checkHits(got, term))
		}),
	}
}

func (d *drawer) checkHits(got page, term dataset.Term) error {
	var numbers []int
	for i, item := range got.Items {
		n := item.Number()
		if !slices.Contains(term.Hits, n) || slices.Contains(numbers, n) {
			return fmt.Errorf("item %d does not have the word, or is there twice", i)
		}
		numbers = append(numbers, n)
	}
	if len(numbers) != pageSize || numbers[0] != term.Hits[0] {
		return fmt.Errorf("got the posts %v, want %d that start with %d", numbers, pageSize, term.Hits[0])
	}
	return d.checkItems(got, numbers)
}
