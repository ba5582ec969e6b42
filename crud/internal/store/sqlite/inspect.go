package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

type catalog struct{}

func (catalog) HasTable(ctx context.Context, c store.Conn, name string) (bool, error) {
	query := "SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ? COLLATE NOCASE"
	// That reads the whole schema. The pragma does not, but also finds a view, which none of ours is.
	if store.IsOwnTable(name) {
		query = "SELECT 1 FROM pragma_table_info(?) LIMIT 1"
	}
	rows, err := store.Select(ctx, c, query, name)
	return len(rows) > 0, err
}

func (catalog) Version(ctx context.Context, c store.Conn) (string, error) {
	version, err := store.SelectInt(ctx, c, "PRAGMA schema_version")
	return strconv.FormatInt(version, 10), err
}

func (catalog) Tables(ctx context.Context, c store.Conn) ([]*store.Table, error) {
	// A virtual table has no root page, and comes before the tables that may be its inner ones.
	rows, err := store.Select(ctx, c, `SELECT name, CASE WHEN type = 'table' AND NOT rootpage > 0 THEN 'virtual' ELSE type END, sql
		FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY rootpage > 0`)
	if err != nil {
		return nil, err
	}
	indexes, err := readDefinitions(ctx, c, "index")
	if err != nil {
		return nil, err
	}
	virtual := virtualTables{}
	var tables []*store.Table
	for _, row := range rows {
		t := &store.Table{Name: store.Text(row[0])}
		switch store.Text(row[1]) {
		case "virtual":
			v := parseVirtual(t, store.Text(row[2]))
			virtual[strings.ToLower(t.Name)] = v
			t.Err = fmt.Errorf("it is a virtual table of the module %s", v.module)
		case "view":
			t.View, t.Mentions = true, names(store.Text(row[2]))
			t.Err = readColumns(ctx, c, t)
		default:
			if virtual.adopt(t) {
				continue
			}
			t.Err = errors.Join(readColumns(ctx, c, t), readIndexes(ctx, c, t, indexes), readForeignKeys(ctx, c, t))
		}
		tables = append(tables, t)
	}
	slices.SortFunc(tables, func(a, b *store.Table) int { return strings.Compare(a.Name, b.Name) })
	return tables, ctx.Err()
}

// readDefinitions returns the SQL of all objects of a type, by their names. The schema
// has no index, so looking each up would read it once for each.
func readDefinitions(ctx context.Context, c store.Conn, objectType string) (map[string]string, error) {
	rows, err := store.Select(ctx, c, "SELECT name, sql FROM sqlite_schema WHERE type = ?", objectType)
	definitions := make(map[string]string, len(rows))
	for _, row := range rows {
		definitions[store.Text(row[0])] = store.Text(row[1])
	}
	return definitions, err
}

func readColumns(ctx context.Context, c store.Conn, t *store.Table) error {
	rows, err := store.Select(ctx, c,
		`SELECT name, type, "notnull", dflt_value, pk, hidden FROM pragma_table_xinfo(?) ORDER BY cid`, t.Name)
	if err != nil {
		return err
	}
	key := make([]string, len(rows))
	for _, row := range rows {
		column := &store.Column{
			Name: store.Text(row[0]), Type: store.Text(row[1]), NotNull: store.Int(row[2]) != 0,
			Default: store.Text(row[3]), Generated: store.Int(row[5]) != 0,
		}
		if strings.EqualFold(column.Default, "NULL") {
			column.Default = ""
		} else if len(words(strings.TrimLeft(column.Default, "+-"), 0)) > 1 && !numberPattern.MatchString(column.Default) {
			column.Default = "(" + column.Default + ")" // as it must be written again
		}
		catalog{}.Classify(column)
		t.Columns = append(t.Columns, column)
		if place := store.Int(row[4]); place > 0 {
			key[place-1] = column.Name
			t.Key = key[:len(t.Key)+1]
		}
	}
	t.IntegerKey = len(t.Key) == 1 && strings.EqualFold(t.Column(t.Key[0]).Type, "INTEGER")
	if len(t.Key) == 0 && !t.View {
		t.RowID = rowID(t)
	}
	// A missing function or collation shows only when a query is prepared.
	_, err = c.Query(ctx, store.Statement{SQL: "SELECT * FROM " + store.Quote(t.Name) + " LIMIT 0", Once: true})
	return err
}

// rowID returns a name for the row id that no column hides, or "".
func rowID(t *store.Table) string {
	for _, name := range []string{"rowid", "_rowid_", "oid"} {
		if t.Column(name) == nil {
			return name
		}
	}
	return ""
}

func readIndexes(ctx context.Context, c store.Conn, t *store.Table, definitions map[string]string) error {
	rows, err := store.Select(ctx, c, `SELECT l.name, l."unique", l.partial, l.origin, i.name, nullif(upper(i.coll), 'BINARY')
		FROM pragma_index_list(?) l, pragma_index_xinfo(l.name) i WHERE i.key ORDER BY l.name, i.seqno`, t.Name)
	for _, row := range rows {
		name, origin := store.Text(row[0]), store.Text(row[3])
		// SQLite tells a column's collation only through the index of a constraint.
		if column := t.Column(store.Text(row[4])); column != nil && origin != "c" {
			column.Collation = store.Text(row[5])
		}
		// A key that needs an index of its own is not the rowid.
		if origin == "pk" {
			t.IntegerKey = false
			continue
		}
		if len(t.Indexes) == 0 || t.Indexes[len(t.Indexes)-1].Name != name {
			index := store.Index{Name: name, Unique: store.Int(row[1]) != 0, Constraint: origin == "u"}
			if store.Int(row[2]) != 0 {
				index.WhereNull = nullColumn(t, definitions[name])
				index.Custom = index.WhereNull == ""
			}
			t.Indexes = append(t.Indexes, index)
		}
		index := &t.Indexes[len(t.Indexes)-1]
		index.Columns = append(index.Columns, store.Text(row[4]))
		index.Custom = index.Custom || row[4] == nil
	}
	return err
}

// nullColumn returns the column of an index whose whole condition is that it is NULL, or "".
func nullColumn(t *store.Table, createIndex string) string {
	all := names(createIndex)
	end := all[max(len(all)-4, 0):]
	if len(end) == 4 && end[0] == "where" && end[2] == "is" && end[3] == "null" && t.Column(end[1]) != nil {
		return t.Column(end[1]).Name
	}
	return ""
}

func readForeignKeys(ctx context.Context, c store.Conn, t *store.Table) error {
	const query = `SELECT k.seq, k."table", k."from", %s, k.on_delete FROM pragma_foreign_key_list(?) k ORDER BY k.id DESC, k.seq`
	const orKey = `coalesce(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = k.seq + 1))`
	rows, err := store.Select(ctx, c, fmt.Sprintf(query, orKey), t.Name)
	// A parent that cannot be described has no key to refer to.
	if isSQLError(err) {
		rows, err = store.Select(ctx, c, fmt.Sprintf(query, `k."to"`), t.Name)
	}
	rules := map[string]model.OnDelete{"CASCADE": model.Cascade, "SET NULL": model.SetNull, "SET DEFAULT": model.SetNull}
	for _, row := range rows {
		if store.Int(row[0]) == 0 {
			rule := cmp.Or(rules[store.Text(row[4])], model.Restrict)
			t.ForeignKeys = append(t.ForeignKeys, store.ForeignKey{Table: store.Text(row[1]), OnDelete: rule})
		}
		key := &t.ForeignKeys[len(t.ForeignKeys)-1]
		key.Columns = append(key.Columns, store.Text(row[2]))
		key.References = append(key.References, store.Text(row[3]))
	}
	return err
}

var numberPattern = regexp.MustCompile(`^[-+]?[\d.]+([eE][-+]?\d+)?$|^[xX]'\w*'$`)

// Pin has nothing to do, as a snapshot holds the whole file.
func (catalog) Pin(context.Context, store.Conn) error { return nil }

// unportable pairs the keywords of a definition that a copy loses with what they stand for.
var unportable = [][2]string{
	{"check", "CHECK rules"}, {"collate", "collations"}, {"deferrable", "deferring of foreign keys"}, {"conflict", "ON CONFLICT rules"},
}

func (catalog) Extras(ctx context.Context, c store.Conn) (extras []string, err error) {
	rows, err := store.Select(ctx, c,
		"SELECT type, name, tbl_name, sql FROM sqlite_schema WHERE type IN ('table', 'trigger') ORDER BY name")
	for _, row := range rows {
		if store.IsOwnTable(store.Text(row[1])) {
			continue
		}
		if row[0] == "trigger" {
			extras = append(extras, fmt.Sprintf("the trigger %s of %s", row[1], row[2]))
			continue
		}
		definition := names(store.Text(row[3]))
		for _, rule := range unportable {
			if slices.Contains(definition, rule[0]) {
				extras = append(extras, fmt.Sprintf("the %s of %s", rule[1], row[1]))
			}
		}
		const updateRules = "SELECT 1 FROM pragma_foreign_key_list(?) WHERE on_update NOT IN ('NO ACTION', 'RESTRICT')"
		if rules, _ := store.Select(ctx, c, updateRules, row[1]); len(rules) > 0 {
			extras = append(extras, fmt.Sprintf("the ON UPDATE rules of %s", row[1]))
		}
	}
	return extras, err
}
