package baseline

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/uptrace/bun"
)

const pageSize = 20

type page struct {
	Items      []post `json:"items"`
	Pagination struct {
		Page       int    `json:"page,omitempty"`
		Limit      int    `json:"limit"`
		TotalCount int64  `json:"total_count,omitempty"`
		TotalPages int64  `json:"total_pages,omitempty"`
		HasMore    bool   `json:"has_more"`
		NextCursor string `json:"next_cursor,omitempty"`
	} `json:"pagination"`
}

// list serves the best matches for q, or else the posts of one status, newest first.
func (s *server) list(w http.ResponseWriter, r *http.Request) error {
	params := r.URL.Query()
	p := &page{Items: make([]post, 0, pageSize+1)}
	query := s.read.NewSelect().Model(&p.Items)
	if params.Get("include") == "author" {
		query.Relation("Author")
	}
	read := p.readNumber
	switch {
	case params.Has("q"):
		read = p.readMatches
	case params.Has("cursor"):
		read = p.readAfter
	}
	if err := read(r.Context(), query, params); err != nil {
		return err
	}
	writeJSON(w, http.StatusOK, p)
	return nil
}

// readMatches ranks inside the index, and then reads only the posts on the page.
func (p *page) readMatches(ctx context.Context, query *bun.SelectQuery, params url.Values) error {
	words := strings.Fields(strings.ReplaceAll(params.Get("q"), `"`, " "))
	p.Pagination.Page = 1
	return p.read(ctx, query.
		Join(`JOIN (SELECT rowid, bm25(posts_fts) AS score FROM posts_fts WHERE posts_fts MATCH ?
			ORDER BY score LIMIT ?) AS hit ON hit.rowid = post.rowid`, `"`+strings.Join(words, `" "`)+`"`, pageSize+1).
		OrderExpr("hit.score"))
}

func (p *page) readAfter(ctx context.Context, query *bun.SelectQuery, params url.Values) error {
	if cursor := params.Get("cursor"); cursor != "" {
		at, id, _ := strings.Cut(cursor, "_")
		micros, err := strconv.ParseInt(at, 10, 64)
		if err != nil {
			return fmt.Errorf("%w: the cursor is not one that this list gave", errInvalid)
		}
		query.Where("(post.created_at, post.id) < (?, ?)", time.UnixMicro(micros), id)
	}
	if err := p.read(ctx, newestWithStatus(query, params)); err != nil {
		return err
	}
	if p.Pagination.HasMore {
		last := p.Items[pageSize-1]
		p.Pagination.NextCursor = strconv.FormatInt(last.CreatedAt.UnixMicro(), 10) + "_" + last.ID
	}
	return nil
}

func (p *page) readNumber(ctx context.Context, query *bun.SelectQuery, params url.Values) error {
	number, err := strconv.Atoi(cmp.Or(params.Get("page"), "1"))
	if err != nil || number < 1 {
		return fmt.Errorf("%w: pages are numbered from 1", errInvalid)
	}
	if err := p.read(ctx, newestWithStatus(query, params).Offset(int64(number-1)*pageSize)); err != nil {
		return err
	}
	total, err := query.Count(ctx)
	p.Pagination.Page = number
	p.Pagination.TotalCount, p.Pagination.TotalPages = total, (total+pageSize-1)/pageSize
	return err
}

func newestWithStatus(query *bun.SelectQuery, params url.Values) *bun.SelectQuery {
	return query.Where("post.status = ?", params.Get("status")).OrderExpr("post.created_at DESC, post.id DESC")
}

// read asks for one row too many, to learn whether the list goes on.
func (p *page) read(ctx context.Context, query *bun.SelectQuery) error {
	if err := query.Limit(pageSize + 1).Scan(ctx); err != nil {
		return err
	}
	p.Pagination.Limit, p.Pagination.HasMore = pageSize, len(p.Items) > pageSize
	p.Items = p.Items[:min(len(p.Items), pageSize)]
	return nil
}
