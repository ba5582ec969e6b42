package crud_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
)

// apiary returns a module that has the table hives, and may touch only its own.
func apiary(scripts ...string) crud.Module {
	m := crud.Module{
		Name: "bees_acme", Alias: "bees",
		Define: func() []crud.Definition {
			hives := &model.Model{Name: "hives", Table: "bees_acme__hives"}
			hives.Add(&model.Field{Name: "id", Column: "id", Kind: model.KindInt, Key: true, Auto: true})
			hives.Add(&model.Field{Name: "name", Column: "name", Kind: model.KindText, Search: true})
			hives.Key = hives.Fields[:1]
			return []crud.Definition{{Model: hives}}
		},
		Guard: func(table string, _ bool) error {
			if !strings.HasPrefix(table, "bees_acme__") {
				return fmt.Errorf("%s is not the module's", table)
			}
			return nil
		},
	}
	for i, script := range scripts {
		m.Migrations = append(m.Migrations, schema.Migration{ID: fmt.Sprint(i), SQL: script})
	}
	return m
}

func moduleTarget(m crud.Module) crud.Target { return crud.Target{Modules: []crud.Module{m}} }

func TestAModuleGetsItsTablesAndLosesThemOnlyWithConsent(t *testing.T) {
	db := planted(t, newDatabase(t))
	m := apiary("INSERT INTO bees.hives (name) VALUES ('bees.hives humming')")
	reach(t, db, moduleTarget(m), crud.ApplyOptions{})
	collections, err := db.LoadModule(t.Context(), m)
	check(t, err)
	sameList(t, "a search", list(t, collections[0], "q=hum").column("name"), "bees.hives humming")
	equal(t, "existing tables", len(existing(t, db)), 2)

	m.Define = func() []crud.Definition { return nil }
	mentions(t, refusal(t, db, moduleTarget(m), crud.ApplyOptions{}), "drop the table bees_acme__hives")
	reach(t, db, moduleTarget(m), consent)
	equal(t, "tables", len(edited(t, db, func(*schema.Schema) {}).Schema.Tables), 2)
}

func TestAModulesMigrationMayDoAnythingToItsOwnTables(t *testing.T) {
	db := planted(t, sqliteFile(t, ""))
	reach(t, db, moduleTarget(apiary(`
		CREATE TABLE bees.old (id INTEGER PRIMARY KEY AUTOINCREMENT, hive REFERENCES bees.hives, spare);
		ALTER TABLE bees.old RENAME TO bees__log;
		ALTER TABLE bees.log ADD COLUMN line TEXT CHECK (line <> '');
		ALTER TABLE bees.log DROP COLUMN spare;
		CREATE INDEX bees.by_line ON bees.log (line);
		CREATE VIEW bees.lines AS SELECT line FROM bees.log JOIN bees.hives USING (id);
		CREATE TRIGGER bees.added AFTER INSERT ON bees.hives BEGIN INSERT INTO bees.log (line) VALUES (new.name); END;
		CREATE TABLE bees.spare AS SELECT * FROM bees.log;
		INSERT INTO bees.spare SELECT * FROM bees.spare;
		DROP TABLE bees.spare;
		WITH given AS (SELECT value FROM json_each('["trees"]')) INSERT INTO bees.hives (name) SELECT value FROM given`)), crud.ApplyOptions{})
	sameList(t, "the view", selectTexts(t, db, "SELECT line FROM bees_acme__lines"), "trees")
}

func TestAModulesMigrationReachesNothingElse(t *testing.T) {
	db := planted(t, sqliteFile(t, ""))
	execute(t, db, "CREATE TABLE plain (a, b)")
	execute(t, db, "CREATE VIEW kinds AS SELECT kind FROM trees")
	const foreign, closed, notAllowed = "is not the module's", "is closed", "not allowed here"
	for script, reason := range map[string]string{
		"INSERT INTO bees.hives (name) SELECT kind FROM trees":                                   foreign,
		"SELECT 1 FROM (SELECT 1 AS id), (main.[Trees]) USING (id)":                              foreign,
		"SELECT count(*) FROM trees":                                                             foreign,
		"SELECT * FROM kinds":                                                                    foreign,
		"SELECT 1 FROM bees.hives JOIN trees USING (id)":                                         foreign,
		"SELECT 1 FROM (SELECT 'plum' AS kind) NATURAL JOIN trees":                               foreign,
		"CREATE TABLE bees.copy (a, b); INSERT INTO bees.copy SELECT * FROM plain":               foreign,
		"WITH satchel_search_1 AS (SELECT kind FROM trees) SELECT * FROM satchel_search_1":       foreign,
		"UPDATE trees SET kind = ''":                                                             foreign,
		"DELETE FROM fruits":                                                                     foreign,
		"DROP TABLE fruits":                                                                      foreign,
		"DROP VIEW kinds":                                                                        foreign,
		"ALTER TABLE trees ADD COLUMN x":                                                         foreign,
		"ALTER TABLE trees RENAME TO bees__trees":                                                foreign,
		"ALTER TABLE bees.hives RENAME TO hives":                                                 foreign,
		"CREATE TABLE json_each (value)":                                                         foreign,
		"CREATE INDEX bees.i ON trees (kind)":                                                    foreign,
		"CREATE TABLE bees.t (x REFERENCES trees)":                                               foreign,
		"CREATE VIEW bees.v AS SELECT kind FROM trees":                                           foreign,
		"CREATE VIEW bees.v AS SELECT name FROM bees.hives JOIN trees USING (id)":                foreign,
		"CREATE TRIGGER bees.t AFTER INSERT ON trees BEGIN SELECT 1; END":                        foreign,
		"CREATE TRIGGER bees.t AFTER UPDATE OF name ON bees.hives BEGIN DELETE FROM fruits; END": foreign,
		"CREATE TRIGGER satchel_search_9 AFTER DELETE ON bees.hives BEGIN SELECT 1; END":         "reserved",
		"CREATE VIEW bees.v AS SELECT value FROM satchel_meta":                                   closed,
		"SELECT 1 FROM (SELECT 'x' AS value) NATURAL JOIN satchel_meta":                          closed,
		"DELETE FROM 'SATCHEL_META'":                                                             closed,
		"ALTER TABLE bees.hives RENAME TO satchel_hives":                                         closed,
		"UPDATE sqlite_sequence SET seq = 0":                                                     closed,
		"SELECT * FROM pragma_table_info('trees')":                                               closed,
		"PRAGMA writable_schema = ON":                                                            notAllowed,
		"ATTACH ':memory:' AS other":                                                             notAllowed,
		"COMMIT":                                                                                 notAllowed,
		"CREATE TEMP TABLE trees (id)":                                                           notAllowed,
		"CREATE TEMP VIEW trees AS SELECT 1":                                                     notAllowed,
		"CREATE TABLE temp.bees_acme__hives (id)":                                                notAllowed,
		"CREATE TRIGGER temp.t AFTER INSERT ON bees.hives BEGIN DELETE FROM fruits; END":         notAllowed,
		"CREATE VIRTUAL TABLE bees.f USING fts5 (kind, content=trees)":                           notAllowed,
	} {
		t.Run(script, func(t *testing.T) { mentions(t, refusal(t, db, moduleTarget(apiary(script)), consent), reason) })
	}

	unguarded := apiary("SELECT * FROM trees", "SELECT * FROM satchel_meta")
	unguarded.Guard = nil
	mentions(t, refusal(t, db, moduleTarget(unguarded), consent), "migration 1", closed)
}

// apiaryInSchema is [apiary] under an addon's name, which on PostgreSQL is that of a schema.
func apiaryInSchema(script string) crud.Module {
	m := apiary(script)
	define, guard := m.Define, m.Guard
	m.Name, m.Define = "addon_bees", func() []crud.Definition {
		all := define()
		all[0].Model.Table = "addon_bees__hives"
		return all
	}
	m.Guard = func(table string, write bool) error {
		if table == "fruits" && !write {
			return nil
		}
		return guard(strings.Replace(table, "addon_bees__", "bees_acme__", 1), write)
	}
	return m
}

func TestPostgresHoldsAModulesMigrationToItsOwnSchema(t *testing.T) {
	db := planted(t, postgres(t, "CREATE SCHEMA other; CREATE TABLE other.fruits (id int)"))
	execute(t, db, "CREATE VIEW kinds AS SELECT kind FROM trees; CREATE VIEW peek AS SELECT * FROM satchel_meta")
	const foreign, closed, notAllowed = "is not the module's", "is closed", "not allowed here"
	for script, reason := range map[string]string{
		"INSERT INTO bees.hives (name) SELECT kind FROM trees": foreign,
		"SELECT * FROM kinds":                                    foreign,
		"SELECT * FROM other.fruits":                             foreign,
		"WITH gone AS (DELETE FROM fruits RETURNING 1) SELECT 1": foreign,
		"TRUNCATE fruits":                                        foreign,
		"DROP TABLE fruits":                                      foreign,
		"ALTER TABLE fruits SET SCHEMA addon_bees":               foreign,
		"ALTER TABLE bees.hives SET SCHEMA public":               foreign,
		"CREATE TABLE plain (a int)":                             foreign,
		"SELECT 1 AS a INTO TEMP plain":                          foreign,
		"CREATE INDEX bees.i ON fruits (tree_id)":                foreign,
		"ALTER INDEX fruits_pkey RENAME TO taken":                notAllowed,
		"CREATE TABLE bees.t (x bigint REFERENCES trees)":        foreign,
		"CREATE VIEW bees.v AS SELECT kind FROM trees":           foreign,
		"SELECT * FROM peek":                                     closed,
		`SELECT E'\'', * FROM "satchel_meta" -- '`:               closed,
		"SELECT query_to_xml('SELECT 1', true, true, '')":        closed,
		"SELECT * FROM pg_stats":                                 closed,
		"SELECT set_config('satchel.tenant', 'x', true)":         closed,
		`SELECT * FROM U&"satchel\005fmeta"`:                     notAllowed,
		"DO $$ BEGIN END $$":                                     notAllowed,
		"CREATE FUNCTION f() RETURNS int RETURN 1":               notAllowed,
		"ALTER TABLE bees.hives DISABLE ROW LEVEL SECURITY":      notAllowed,
		"SELECT 1; COMMIT":                                       notAllowed,
	} {
		t.Run(script, func(t *testing.T) { mentions(t, refusal(t, db, moduleTarget(apiaryInSchema(script)), consent), reason) })
	}

	reach(t, db, moduleTarget(apiaryInSchema(`
		CREATE TABLE bees.log (hive bigint REFERENCES bees.hives, fruit bigint REFERENCES fruits, line text);
		CREATE INDEX bees.by_line ON bees.log (line); DROP INDEX bees.by_line;
		INSERT INTO bees.hives (name) SELECT 'trees; ' || count(*) FROM fruits`)), crud.ApplyOptions{})
	sameList(t, "in its schema", selectTexts(t, db, "SELECT name FROM addon_bees.hives"), "trees; 4")
}
