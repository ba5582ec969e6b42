package app_test

import (
	"database/sql"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

// fileWith returns the path of a SQLite file in which another program has run a script.
func fileWith(t *testing.T, script string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "other.sqlite")
	db := must(sql.Open("sqlite", path))
	must(db.Exec(script))
	check(t, db.Close())
	return path
}

const callsSlug = `CREATE TABLE pages (id INTEGER PRIMARY KEY, title TEXT);
	CREATE TRIGGER name_it AFTER INSERT ON pages BEGIN SELECT slug(new.title); END`

func TestCheckListsLimitationsAndPasses(t *testing.T) {
	printed := stockProgram(t, fileWith(t, callsSlug)).run("check")
	for _, part := range []string{`Limitation of "pages": records cannot be created`, "the function slug", "No problems found."} {
		if !strings.Contains(printed, part) {
			t.Errorf("check printed %q, want it to have %q", printed, part)
		}
	}
}

func TestOnlyThoseWhoMayActAreToldWhyTheyCannot(t *testing.T) {
	a := apptest.Start(t, app.Config{Existing: true}, app.Settings{DB: fileWith(t, callsSlug)}, nil)
	a.Grant("reader", "pages.read")
	for client, isTold := range map[*apptest.Client]bool{a.As("owner"): true, a.As("reader"): false, a.Visitor(): false} {
		answer := client.Post("/api/pages", `{}`).Want(405)
		if strings.Contains(string(answer.Body), "slug") != isTold {
			t.Errorf("%q is told %s", client.Caller.Role, answer.Body)
		}
	}
}

// The names come from the running app, so a new route or capability fails here until existing tables give way to it.
func TestNoTableTakesARouteOrACapabilityOfSatchelsUnsaid(t *testing.T) {
	bare := apptest.New(t, nil)
	names := regexp.MustCompile(`"/(_\w+)`).FindAllStringSubmatch(string(bare.As("owner").Get("/api/openapi.json").Want(200).Body), -1)
	// A release has served tables of these two names, so it is their pages that give way.
	own := slices.DeleteFunc(bare.Auth.Capabilities(), func(capability string) bool {
		return strings.HasPrefix(capability, "_jobs.") || strings.HasPrefix(capability, "_mail.")
	})
	tables := []string{"_batch", "_docs"}
	for _, match := range names {
		tables = append(tables, match[1])
	}
	for _, capability := range own {
		resource, _, _ := strings.Cut(capability, ".")
		tables = append(tables, resource)
	}
	tables = slices.Compact(slices.Sorted(slices.Values(tables)))
	script := ""
	for _, table := range tables {
		script += fmt.Sprintf("CREATE TABLE %s (id INTEGER PRIMARY KEY); INSERT INTO %[1]s VALUES (7);", table)
	}

	a := apptest.Start(t, app.Config{Existing: true}, app.Settings{DB: dbtest.From(t, fileWith(t, script))}, nil)
	owner, limitations := a.As("owner"), must(a.DB.Limitations(t.Context(), crud.ExistingOptions{}))
	served := a.API.Collections(t.Context())
	if len(served) != len(tables) || !slices.Contains(tables, "_auth") || !slices.Contains(tables, "_members") {
		t.Fatalf("%d of the tables %q are served", len(served), tables)
	}
	for _, c := range served {
		owner.Get("/api/%5F"+url.PathEscape(c.Name()[1:])).Want(200).WantText("items.0.id", "7")
		if slices.ContainsFunc(own, func(capability string) bool { return strings.HasPrefix(capability, c.Name()+".") }) {
			t.Errorf("the table %s shares Satchel's capabilities", c.Name())
		}
		isSaid := slices.ContainsFunc(limitations, func(l crud.Limitation) bool {
			return l.Table == c.Model().Table && strings.Contains(l.Cause, "route")
		})
		if !isSaid {
			t.Errorf("nothing says that %s has the name of a route or a capability", c.Model().Table)
		}
	}
}
