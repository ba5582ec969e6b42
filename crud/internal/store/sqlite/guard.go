package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"modernc.org/sqlite"
	lib "modernc.org/sqlite/lib"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/panics"
)

func (editor) Run(ctx context.Context, c store.Conn, script string, guard store.Guard) error {
	mentioned := names(script)
	if slices.Contains(mentioned, "drop") {
		if err := checkReshaping(ctx, c); err != nil {
			return err
		}
	}
	if guard == nil {
		return store.Define(ctx, c, script)
	}
	if err := checkMentions(mentioned); err != nil {
		return err
	}
	before, err := readObjects(ctx, c)
	if err != nil {
		return err
	}
	guard = askingOnce(guard)
	for _, name := range sources(mentioned) {
		if _, exists := before[name]; exists || isBuiltIn(name) {
			if err := permit(guard, name, false); err != nil {
				return err
			}
		}
	}
	if _, err := c.Exec(ctx, store.Statement{SQL: script, Once: true, Guard: guard}); err != nil {
		return err
	}
	return checkCreated(ctx, c, before, guard)
}

func (editor) Tokens(script string) (all []string) {
	for _, token := range tokens(script) {
		all = append(all, strings.ToLower(token))
	}
	return all
}

var errNotAllowed = errors.New("pragmas, transactions, ATTACH, ANALYZE, and temporary or virtual tables are not allowed here")

// checkMentions refuses what the authorizer would mistake. It cannot tell a script's
// use of the counters from SQLite's own, and takes a new temp.x for an ordinary x.
func checkMentions(names []string) error {
	for i, name := range names {
		switch {
		case name == "sqlite_sequence":
			return errors.New("sqlite_sequence is closed: it has the counters of other tables")
		case name == "." && i > 0 && names[i-1] == "temp":
			return errNotAllowed
		}
	}
	return nil
}

// askingOnce remembers a guard's answers, as SQLite asks for each column.
func askingOnce(guard store.Guard) store.Guard {
	type question struct {
		table string
		write bool
	}
	answers := map[question]error{}
	return func(table string, write bool) error {
		q := question{strings.ToLower(table), write}
		if _, known := answers[q]; !known {
			answers[q] = guard(table, write)
		}
		return answers[q]
	}
}

// sources picks from a script's names those that stand where a table is read. The
// authorizer is not told of one that is copied whole, or joined by its columns' names.
func sources(names []string) (tables []string) {
	joinsByName := slices.Contains(names, "using") || slices.Contains(names, "natural")
	expected := false
	for _, name := range names {
		if expected {
			tables = append(tables, name)
		}
		continues := expected && (name == "(" || name == "main" || name == ".")
		expected = continues || name == "from" || name == "join" || (name == "," && joinsByName)
	}
	return tables
}

// isBuiltIn reports whether a name in lower case is that of a table which SQLite provides.
func isBuiltIn(name string) bool {
	return strings.HasPrefix(name, "sqlite_") || strings.HasPrefix(name, "pragma_") || name == "dbstat"
}

// readObjects returns the definition of each table, view and trigger, by its name in lower case.
func readObjects(ctx context.Context, c store.Conn) (map[string]string, error) {
	rows, err := store.Select(ctx, c, "SELECT name, sql FROM sqlite_schema WHERE type <> 'index'")
	objects := map[string]string{}
	for _, row := range rows {
		objects[strings.ToLower(store.Text(row[0]))] = store.Text(row[1])
	}
	return objects, err
}

// checkCreated checks what the authorizer is not told of while a script runs: the
// new name of a table, what it refers to, and what views and triggers will do later.
func checkCreated(ctx context.Context, c store.Conn, before map[string]string, guard store.Guard) error {
	rows, err := store.Select(ctx, c, `SELECT s.name, s.sql, k."table" FROM sqlite_schema s LEFT JOIN pragma_foreign_key_list(s.name) k
		WHERE s.type = 'table' AND s.sql NOT LIKE 'CREATE VIRTUAL%'`)
	if err != nil {
		return err
	}
	for _, row := range rows {
		name, parent := store.Text(row[0]), store.Text(row[2])
		old, existed := before[strings.ToLower(name)]
		if !existed {
			if err := permit(guard, name, true); err != nil {
				return err
			}
		}
		if parent != "" && old != row[1] && !slices.Contains(names(old), strings.ToLower(parent)) {
			if err := permit(guard, parent, false); err != nil {
				return err
			}
		}
	}
	programs, err := readPrograms(ctx, c)
	for _, p := range programs {
		if before[strings.ToLower(p.name)] != p.sql {
			if err := p.compile(ctx, c, guard); err != nil {
				return err
			}
		}
	}
	return err
}

// permit asks a guard about a table, unless that is one of ours or of SQLite's.
func permit(guard store.Guard, table string, write bool) error {
	switch lower := strings.ToLower(table); {
	case store.IsOwnTable(table):
		return fmt.Errorf("%s is closed: it is one of Satchel's own", table)
	case slices.Contains([]string{"sqlite_master", "sqlite_temp_master", "sqlite_sequence"}, lower):
		return nil // SQLite uses them to carry out a definition
	case !write && slices.Contains([]string{"json_each", "json_tree", "pragma_quick_check"}, lower):
		return nil // they hold nothing
	case isBuiltIn(lower):
		return fmt.Errorf("%s is closed: it would show other tables", table)
	}
	return guard(table, write)
}

// guarded runs fn with SQLite's authorizer asking a guard, and returns its refusal if it gave one.
func (c *conn) guarded(guard store.Guard, fn func() error) error {
	var refusal error
	authorizer := func(action sqlite.AuthorizerActionCode, first, second, _, within string) sqlite.AuthorizerReturnCode {
		if err := panics.Catch(func() error { return authorize(guard, int(action), first, second, within) }); err != nil {
			refusal = cmp.Or(refusal, err)
			return sqlite.AuthorizerDeny
		}
		return sqlite.AuthorizerOK
	}
	if err := c.driver.RegisterAuthorizer(authorizer); err != nil {
		return err
	}
	err := fn()
	removeErr := c.driver.RegisterAuthorizer(nil)
	return errors.Join(cmp.Or(refusal, err), removeErr)
}

// authorize decides one of the authorizer's questions. The name in within is that of
// a trigger, a view or a WITH clause, and a script can choose it, so it proves little.
func authorize(guard store.Guard, action int, first, second, within string) error {
	switch action {
	case lib.SQLITE_SELECT, lib.SQLITE_RECURSIVE, lib.SQLITE_FUNCTION, lib.SQLITE_REINDEX:
		return nil
	case lib.SQLITE_READ:
		return permit(guard, first, false)
	case lib.SQLITE_INSERT:
		if strings.HasPrefix(within, "satchel_search_") && strings.HasSuffix(first, "_queue") {
			return nil // our own trigger: a WITH clause cannot write
		}
		return permit(guard, first, true)
	case lib.SQLITE_UPDATE, lib.SQLITE_DELETE, lib.SQLITE_CREATE_TABLE, lib.SQLITE_DROP_TABLE, lib.SQLITE_CREATE_VIEW, lib.SQLITE_DROP_VIEW:
		return permit(guard, first, true)
	case lib.SQLITE_CREATE_INDEX, lib.SQLITE_CREATE_TRIGGER:
		if store.IsOwnTable(first) {
			return fmt.Errorf("the name %s is reserved", first)
		}
		return permit(guard, second, true)
	case lib.SQLITE_ALTER_TABLE, lib.SQLITE_DROP_INDEX, lib.SQLITE_DROP_TRIGGER:
		return permit(guard, second, true)
	case lib.SQLITE_PRAGMA:
		if first == "quick_check" {
			return nil // ALTER TABLE runs it
		}
	}
	return errNotAllowed
}
