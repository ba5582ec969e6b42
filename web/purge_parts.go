package web

import (
	"cmp"
	"context"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

// A trash with more records than a bulk write may have is emptied in parts, as no filter may be able to split it.

func (s selection) mostAtOnce() int64 { return int64(s.visit.admin.api.DB().Limits().BulkRows) }

func (s selection) purgesInParts() bool { return s.do == purgeAll && s.count > s.mostAtOnce() }

// purgePart deletes the first of the selected records for good, all or none, if the selected are as many as the user was told.
func (s selection) purgePart(ctx context.Context) (purged int64, err error) {
	ids, err := s.firstIDs(ctx, int(s.mostAtOnce()))
	if err != nil {
		return 0, err
	}
	if _, count, err := s.records(ctx); err != nil || count != s.count {
		return 0, cmp.Or(err, errOtherMatches(ctx))
	}
	err = s.visit.admin.api.DB().InTx(ctx, func(ctx context.Context) error {
		for some := range slices.Chunk(ids, pageSize) {
			n, err := s.PurgeAll(ctx, crud.Bulk{Query: query.Query{Where: []query.Condition{s.HasID(some...)}}, Want: crud.AnyVersion})
			if err != nil {
				return err
			}
			purged += n
		}
		return nil
	})
	return purged, err
}

// urlAfterPart leads to the question about the rest, unless a cascade has taken those too.
func (s selection) urlAfterPart(ctx context.Context) string {
	if _, rest, err := s.records(ctx); err != nil || rest == 0 {
		return s.view.url()
	}
	return s.url()
}

// firstIDs returns those of up to n of the selected records.
func (s selection) firstIDs(ctx context.Context, n int) (ids []crud.ID, err error) {
	q := s.selectingWith(s.query(), nil, nil)
	q.Limit, q.SkipCount = s.visit.admin.api.DB().Limits().MaxPageSize, true
	for q.Page = 1; len(ids) < n; q.Page++ {
		page, err := s.List(ctx, q)
		if err != nil {
			return nil, err
		}
		for _, record := range page.Items {
			ids = append(ids, record.ID())
		}
		if !page.Pagination.HasMore {
			break
		}
	}
	return ids[:min(len(ids), n)], nil
}
