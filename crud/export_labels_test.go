package crud_test

import (
	"io"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
)

func TestAnExportOfLabelsHasWholeListsOrFails(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE posts (id INTEGER PRIMARY KEY); CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT);
		CREATE TABLE post_tags (post_id INTEGER NOT NULL REFERENCES posts, tag_id INTEGER NOT NULL REFERENCES tags, PRIMARY KEY (post_id, tag_id));
		INSERT INTO posts VALUES (1), (2), (3); INSERT INTO tags VALUES (1, 'a'), (2, 'b'), (3, 'c'), (4, 'd');
		INSERT INTO post_tags SELECT posts.id, tags.id FROM posts, tags WHERE tags.id <= 3 OR posts.id = 3`)
	posts := existing(t, openAt(t, dbtest.From(t, path), crud.WithLimits(crud.Limits{IncludedChildren: 2, IncludedRecords: 3})))["posts"]
	q := query.Query{Include: []string{"tags"}, Sort: []query.Sort{query.Asc("id")}, Limit: 2}
	var file strings.Builder
	check(t, posts.Export(t.Context(), &file, q, crud.ExportOptions{Labels: true}))
	equal(t, "the file", file.String(), "id,tags\n1,\"a; b; c\"\n2,\"a; b; c\"\n")
	q.Limit = 0
	mentions(t, posts.Export(t.Context(), io.Discard, q, crud.ExportOptions{Labels: true}), "more than 3 records")
}
