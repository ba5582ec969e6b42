package pages

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web"
)

// Schema is the page that shows the tables, the steps that wait to be applied, and the history of changes.
type Schema struct {
	DB *crud.DB
	// Program is the app's name, for the commands that the page suggests.
	Program string
	// Check decides who may see the page. It is the rule of the API's schema routes.
	Check func(context.Context) error
}

// Page returns the page for the admin.
func (p Schema) Page() web.Page {
	return web.Page{
		Name: "schema", Title: "schema_page.title", Icon: "table-2", Settings: true, Check: p.Check,
		Routes: map[string]web.Handler{"GET /": p.show},
	}
}

func (p Schema) show(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	tables, err := p.DB.Schema(ctx)
	if err != nil {
		return err
	}
	pending, err := p.DB.Diff(ctx, crud.Target{})
	if err != nil {
		return err
	}
	changes, err := p.DB.SchemaHistory(ctx)
	if err != nil {
		return err
	}
	return web.Render(w, r, http.StatusOK, i18n.T(ctx, "schema_page.title"), schemaOverview(p.Program, tables, pending.Steps, changes))
}

// onDeleteLabels has the message for each rule of a foreign key.
var onDeleteLabels = map[model.OnDelete]string{
	model.Restrict: "schema_page.on_delete_restrict", model.Cascade: "schema_page.on_delete_cascade",
	model.SetNull: "schema_page.on_delete_set_null",
}

// marksOf returns the IDs of the badges for a column's constraints.
func marksOf(t *schema.Table, column *schema.Column) (marks []string) {
	if slices.Contains(t.Key, column.Name) {
		marks = append(marks, "schema_page.is_key")
	} else if column.NotNull {
		marks = append(marks, "schema_page.is_not_null")
	}
	if slices.ContainsFunc(t.Indexes, func(index schema.Index) bool {
		return index.Unique && slices.Contains(index.Columns, column.Name) && len(index.Columns) == 1
	}) {
		marks = append(marks, "schema_page.is_unique")
	}
	if column.Generated {
		marks = append(marks, "schema_page.is_generated")
	}
	return marks
}

func keysOf(t *schema.Table, column *schema.Column) []schema.ForeignKey {
	unrelated := func(key schema.ForeignKey) bool { return !slices.Contains(key.Columns, column.Name) }
	return slices.DeleteFunc(slices.Clone(t.ForeignKeys), unrelated)
}

func referrersOf(s *schema.Schema, parent *schema.Table) (names []string) {
	for _, t := range s.Tables {
		if slices.ContainsFunc(t.ForeignKeys, func(key schema.ForeignKey) bool { return strings.EqualFold(key.Table, parent.Name) }) {
			names = append(names, t.Name)
		}
	}
	return names
}

// anchorOf returns the id of a table's section.
func anchorOf(table string) string { return "table-" + url.QueryEscape(strings.ToLower(table)) }
