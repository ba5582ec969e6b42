package postgres

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// Run confines a guarded script in two ways, as the server has no authorizer. The script
// may use nothing that runs dynamic SQL, so it must name what it touches. And the locks
// that it has taken show which tables those were, while it can still be rolled back.
func (editor) Run(ctx context.Context, c store.Conn, script string, guard store.Guard) error {
	if guard == nil {
		return store.Define(ctx, c, script)
	}
	statements := statementsIn(script)
	for _, words := range statements {
		if err := checkStatement(words); err != nil {
			return err
		}
	}
	before, err := readLocks(ctx, c)
	if err != nil {
		return err
	}
	if err := store.Define(ctx, c, script); err != nil {
		return err
	}
	after, err := readLocks(ctx, c)
	if err != nil {
		return err
	}
	touched := touchedTables(before, after, slices.Concat(statements...))
	// Our own triggers write the tables of search indexes.
	maps.DeleteFunc(touched, func(table string, _ bool) bool { return strings.HasPrefix(table, searchPrefix) })
	tables := slices.Sorted(maps.Keys(touched))
	if i := slices.IndexFunc(tables, store.IsOwnTable); i >= 0 {
		return closed(tables[i])
	}
	for _, table := range tables {
		if err := guard(table, touched[table]); err != nil {
			return err
		}
	}
	return nil
}

func (editor) Tokens(script string) (all []string) {
	for _, words := range statementsIn(script) {
		for _, word := range words {
			all = append(all, word.keyword())
		}
		all = append(all, ";")
	}
	return all
}

var (
	allowedStatement = regexp.MustCompile(`^(select|with|insert|update|delete|merge|truncate|` +
		`create (table|(unique )?index|(or replace )?view)|alter (table|view)|drop (table|index|view)) `)
	// closedName matches the catalogue, and the functions that run text as SQL or change settings and sequences.
	closedName = regexp.MustCompile(`^(pg_.*|information_schema|.*_to_xml.*|ts_stat|ts_rewrite|set_config|setval|nextval|` +
		`dblink.*|crosstab.*|connectby|lo_.*|loread|lowrite)$`)
)

func closed(name string) error { return fmt.Errorf("%s is closed: it is one of Satchel's own", name) }

func checkStatement(words []token) error {
	var opening strings.Builder
	for _, word := range words[:min(len(words), 4)] {
		opening.WriteString(word.keyword() + " ")
	}
	if !allowedStatement.MatchString(opening.String()) {
		return fmt.Errorf("%.60q is not allowed here: on PostgreSQL, "+
			"such a script may only define tables, indexes and views, and read and write rows", opening.String())
	}
	for i, word := range words {
		next := words[min(i+1, len(words)-1)].keyword()
		switch name := word.name(); {
		case store.IsOwnTable(name):
			return closed(name)
		case closedName.MatchString(strings.ToLower(name)):
			return fmt.Errorf("%s is closed: it would reach other tables", name)
		case word.keyword() == "u" && next == "&":
			return errors.New("names and strings with Unicode escapes are not allowed here")
		case word.keyword() == "level" && next == "security", word.keyword() == "owner" && next == "to":
			return errors.New("changes to row-level security and to owners are not allowed here")
		}
	}
	return nil
}

// A relation is a table or view, with how the transaction has locked it.
type relation struct {
	name, schema, local string
	// visible is set if it can be named without its schema.
	visible bool
	modes   []string
}

// namedIn reports whether any of a script's words could mean the relation.
// Each tenant's schema has tables of the same names.
func (r relation) namedIn(words []token) bool {
	for i, word := range words {
		switch {
		case word.name() != r.local:
		case i >= 2 && words[i-1] == ".":
			if words[i-2].name() == r.schema {
				return true
			}
		case r.visible:
			return true
		}
	}
	return false
}

// readLocks returns all relations by their IDs. One that has been dropped has no name.
func readLocks(ctx context.Context, c store.Conn) (map[driver.Value]relation, error) {
	rows, err := store.Select(ctx, c, `SELECT coalesce(c.oid, l.relation), CASE WHEN `+ourSchemas+` THEN '' ELSE n.nspname || '.' END,
			n.nspname, c.relname, pg_table_is_visible(c.oid), l.modes
		FROM (SELECT * FROM pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm') AND relnamespace <> 'pg_catalog'::regnamespace) c
		JOIN pg_namespace n ON n.oid = c.relnamespace
		FULL JOIN (SELECT relation, json_agg(mode) AS modes FROM pg_locks
			WHERE pid = pg_backend_pid() AND locktype = 'relation' GROUP BY 1) l ON l.relation = c.oid`)
	relations := map[driver.Value]relation{}
	for _, row := range rows {
		r := relation{schema: store.Text(row[2]), local: store.Text(row[3]), visible: store.Int(row[4]) != 0, modes: namesIn(row[5])}
		r.name = store.Text(row[1]) + joinName(r.schema, r.local)
		relations[row[0]] = r
	}
	return relations, err
}

// readingModes lists the locks that a query or a foreign key takes.
var readingModes = []string{"AccessShareLock", "RowShareLock", "ShareRowExclusiveLock"}

// touchedTables says of each table that a script touched whether it wrote to it.
// A lock that was held already counts if the script names its table.
func touchedTables(before, after map[driver.Value]relation, words []token) map[string]bool {
	touched := map[string]bool{}
	for id, now := range after {
		was := before[id]
		named := was.namedIn(words)
		for _, mode := range now.modes {
			for _, name := range []string{was.name, now.name} {
				if name != "" && (named || !slices.Contains(was.modes, mode)) {
					touched[name] = touched[name] || !slices.Contains(readingModes, mode)
				}
			}
		}
	}
	return touched
}
