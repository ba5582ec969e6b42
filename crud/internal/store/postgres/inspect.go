package postgres

import (
	"cmp"
	"context"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

type catalog struct{ backend *backend }

// ourTables selects each table and view c that is served, with its schema n.
// Partitions are reached through their parents, and what an extension owns is its own.
const ourTables = `pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace AND ` + ourSchemas + `
	AND c.relkind IN ('r', 'p', 'f', 'v', 'm') AND NOT c.relispartition
	AND NOT EXISTS (SELECT FROM pg_depend e WHERE e.classid = 'pg_class'::regclass AND e.objid = c.oid AND e.deptype = 'e')`

// columnNames returns the SQL for a JSON list of the names of a table's numbered columns.
func columnNames(table, numbers string) string {
	return `(SELECT json_agg(coalesce(a.attname, '') ORDER BY u.place) FROM unnest(` + numbers + `) WITH ORDINALITY u (number, place)
		LEFT JOIN pg_attribute a ON a.attrelid = ` + table + ` AND a.attnum = u.number)`
}

func namesIn(list driver.Value) (names []string) {
	_ = json.Unmarshal([]byte(store.Text(list)), &names) // NULL is none
	return names
}

func (catalog) HasTable(ctx context.Context, c store.Conn, name string) (bool, error) {
	schema, local := splitName(name)
	rows, err := store.Select(ctx, c, `SELECT FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE c.relkind IN ('r', 'p') AND n.nspname = coalesce(nullif($1, ''), current_schema())::name AND c.relname = $2`, schema, local)
	return len(rows) > 0, err
}

// Version adds up the transactions that last wrote the catalogue's rows.
func (k catalog) Version(ctx context.Context, c store.Conn) (string, error) {
	rows, err := store.Select(ctx, c, `WITH ours AS (SELECT c.oid, c.xmin FROM pg_class c
			JOIN pg_namespace n ON n.oid = c.relnamespace WHERE `+ourSchemas+` AND c.relkind <> $1)
		SELECT count(*) || '-' || coalesce(sum(xmin::text::bigint), 0) FROM (SELECT xmin FROM ours
			UNION ALL SELECT a.xmin FROM ours, LATERAL (SELECT xmin FROM pg_attribute WHERE attrelid = ours.oid AND attnum > 0 OFFSET 0) a
			UNION ALL SELECT k.xmin FROM ours JOIN pg_constraint k ON k.conrelid = ours.oid
			UNION ALL SELECT d.xmin FROM ours JOIN pg_attrdef d ON d.adrelid = ours.oid
			UNION ALL SELECT r.xmin FROM ours JOIN pg_rewrite r ON r.ev_class = ours.oid
			UNION ALL SELECT t.xmin FROM ours JOIN pg_trigger t ON t.tgrelid = ours.oid) written`, "S")
	if err != nil {
		return "", err
	}
	version := store.Text(rows[0][0])
	if last := k.backend.version.Load(); last == nil || *last != version {
		k.backend.version.Store(&version)
	}
	return version, nil
}

func (catalog) Tables(ctx context.Context, c store.Conn) ([]*store.Table, error) {
	rows, err := store.Select(ctx, c, `SELECT c.oid, n.nspname, c.relname, c.relkind IN ('v', 'm'),
		has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') AND c.relispopulated FROM `+ourTables)
	if err != nil {
		return nil, err
	}
	tables := make([]*store.Table, len(rows))
	byID := map[driver.Value]*store.Table{}
	for i, row := range rows {
		t := &store.Table{Name: joinName(store.Text(row[1]), store.Text(row[2])), View: store.Int(row[3]) != 0}
		if _, local := splitName(t.Name); local != row[2] {
			t.Err = errors.New("its name is that of a table in an addon's schema")
		} else if store.Int(row[4]) == 0 {
			t.Err = errors.New("this role may not read it, or it has not been filled")
		}
		tables[i], byID[row[0]] = t, t
	}
	for _, part := range tableParts {
		if rows, err = store.Select(ctx, c, part.sql); err != nil {
			return nil, err
		}
		for _, row := range rows {
			if t := byID[row[0]]; t != nil {
				part.add(t, row[1:])
			}
		}
	}
	for _, t := range tables {
		if slices.Equal(t.Key, []string{store.RowIDColumn}) {
			t.Columns = slices.DeleteFunc(t.Columns, func(c *store.Column) bool { return c.Name == store.RowIDColumn })
			t.RowID, t.Key, t.IntegerKey = store.RowIDColumn, nil, false
		}
	}
	slices.SortFunc(tables, func(a, b *store.Table) int { return cmp.Compare(a.Name, b.Name) })
	return tables, nil
}

// tableParts lists the queries that describe all tables at once. Each row starts with its table's ID.
var tableParts = []struct {
	sql string
	add func(*store.Table, []driver.Value)
}{
	{`SELECT c.oid, x.relname, i.indisprimary, i.indisunique, ` + columnNames("c.oid", "i.indkey[:i.indnkeyatts - 1]") + `,
			pg_get_expr(i.indpred, c.oid), i.indexprs IS NOT NULL OR NOT i.indisvalid OR m.amname <> 'btree',
			EXISTS (SELECT FROM pg_constraint k WHERE k.conindid = x.oid AND k.conrelid = c.oid AND k.contype IN ('u', 'x'))
		FROM ` + ourTables + ` JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am m ON m.oid = x.relam
		ORDER BY x.relname`, addIndex},
	{`SELECT c.oid, a.attname,
			CASE t.typtype WHEN 'd' THEN format_type(t.typbasetype, t.typtypmod) ELSE format_type(a.atttypid, a.atttypmod) END,
			a.attnotnull, CASE WHEN a.attgenerated = '' THEN pg_get_expr(d.adbin, c.oid) END,
			a.attgenerated <> '' OR a.attidentity = 'a',
			CASE WHEN a.attidentity <> '' THEN pg_get_serial_sequence(c.oid::regclass::text, a.attname) END
		FROM ` + ourTables + ` JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
			JOIN pg_type t ON t.oid = a.atttypid
		LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum ORDER BY a.attnum`, addColumn},
	{`SELECT c.oid, k.conname, ` + columnNames("c.oid", "k.conkey") + `, n2.nspname, p.relname,
			` + columnNames("p.oid", "k.confkey") + `, k.confdeltype
		FROM ` + ourTables + ` JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'f' AND k.conparentid = 0
		JOIN pg_class p ON p.oid = k.confrelid JOIN pg_namespace n2 ON n2.oid = p.relnamespace
		WHERE ` + strings.ReplaceAll(ourSchemas, "n.", "n2.") + ` ORDER BY k.oid`, addForeignKey},
	{`SELECT c.oid, n2.nspname, p.relname, coalesce(a.attname, '*')
		FROM ` + ourTables + ` JOIN pg_rewrite r ON r.ev_class = c.oid AND c.relkind IN ('v', 'm')
		JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
			AND d.refclassid = 'pg_class'::regclass AND d.refobjid <> c.oid
		JOIN pg_class p ON p.oid = d.refobjid JOIN pg_namespace n2 ON n2.oid = p.relnamespace
		LEFT JOIN pg_attribute a ON a.attrelid = p.oid AND a.attnum = d.refobjsubid
		UNION ALL SELECT ev_class, '', '', '*' FROM pg_rewrite
			WHERE ev_class >= 16384 AND ev_action::text LIKE '%:varattno 0 %'`, addMention},
	{`SELECT p.polrelid, a.attname FROM pg_policy p JOIN pg_class c ON c.oid = p.polrelid AND c.relrowsecurity
		JOIN pg_depend d ON d.classid = 'pg_policy'::regclass AND d.objid = p.oid
		JOIN pg_attribute a ON a.attrelid = p.polrelid AND a.attnum = d.refobjsubid WHERE p.polname = '` + tenantPolicy + `'`,
		func(t *store.Table, row []driver.Value) { t.TenantColumn = store.Text(row[0]) }},
}

var nullCondition = regexp.MustCompile(`^\((\w+|"(?:[^"]|"")+") IS NULL\)$`)

func addIndex(t *store.Table, row []driver.Value) {
	index := store.Index{
		Name: store.Text(row[0]), Unique: store.Int(row[2]) != 0, Columns: namesIn(row[3]),
		Custom: row[4] != nil || store.Int(row[5]) != 0, Constraint: store.Int(row[6]) != 0,
	}
	if match := nullCondition.FindStringSubmatch(store.Text(row[4])); match != nil {
		index.WhereNull, index.Custom = token(match[1]).name(), store.Int(row[5]) != 0
	}
	if schema, _ := splitName(t.Name); !store.IsOwnTable(index.Name) {
		index.Name = joinName(schema, index.Name)
	}
	if store.Int(row[1]) != 0 {
		t.Key = index.Columns
	} else {
		t.Indexes = append(t.Indexes, index)
	}
}

func addColumn(t *store.Table, row []driver.Value) {
	column := &store.Column{
		Name: store.Text(row[0]), Type: store.Text(row[1]), NotNull: store.Int(row[2]) != 0,
		Default: store.Text(row[3]), Generated: store.Int(row[4]) != 0,
	}
	if row[5] != nil {
		column.Default = "nextval(" + store.Literal(store.Text(row[5])) + ")"
	}
	catalog{}.Classify(column)
	if slices.Equal(t.Key, []string{column.Name}) && column.Kind == model.KindInt && strings.HasPrefix(column.Default, "nextval(") {
		t.IntegerKey, column.Default = true, ""
	}
	t.Columns = append(t.Columns, column)
}

func addForeignKey(t *store.Table, row []driver.Value) {
	rules := map[driver.Value]model.OnDelete{"c": model.Cascade, "n": model.SetNull, "d": model.SetNull}
	t.ForeignKeys = append(t.ForeignKeys, store.ForeignKey{
		Name: store.Text(row[0]), Columns: namesIn(row[1]), Table: joinName(store.Text(row[2]), store.Text(row[3])),
		References: namesIn(row[4]), OnDelete: cmp.Or(rules[row[5]], model.Restrict),
	})
}

// addMention notes a column that a view reads. One that takes whole rows mentions *.
func addMention(t *store.Table, row []driver.Value) {
	table := joinName(store.Text(row[0]), store.Text(row[1]))
	t.Mentions = append(t.Mentions, strings.ToLower(table), strings.ToLower(store.Text(row[2])))
}

func (catalog) Counter(ctx context.Context, c store.Conn, t *store.Table) (int64, error) {
	column := t.RowID
	if t.IntegerKey {
		column = t.Key[0]
	}
	const lastValue = "SELECT pg_sequence_last_value(CAST(pg_get_serial_sequence($1, $2) AS regclass))"
	return store.SelectInt(ctx, c, lastValue, dialect{}.Table(t.Name), column)
}

func (catalog) Extras(ctx context.Context, c store.Conn) (extras []string, err error) {
	rows, err := store.Select(ctx, c, `SELECT 'the trigger ' || t.tgname || ' of ' || c.relname FROM `+ourTables+`
			JOIN pg_trigger t ON t.tgrelid = c.oid AND NOT t.tgisinternal AND t.tgname NOT LIKE 'satchel\_%'
		UNION ALL SELECT 'the CHECK ' || k.conname || ' of ' || c.relname FROM `+ourTables+`
			JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'c'
		UNION ALL SELECT 'the deferring or ON UPDATE rule of ' || k.conname FROM `+ourTables+`
			JOIN pg_constraint k ON k.conrelid = c.oid AND (k.condeferrable OR k.confupdtype IN ('c', 'n', 'd'))
		UNION ALL SELECT 'the policy ' || p.polname || ' of ' || c.relname FROM `+ourTables+`
			JOIN pg_policy p ON p.polrelid = c.oid AND p.polname NOT LIKE 'satchel\_%'
		UNION ALL SELECT DISTINCT 'the schema ' || n.nspname || ', with its tables'
			FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
			WHERE c.relkind IN ('r', 'p') AND NOT `+ourSchemas+` AND n.nspname !~ '^(pg_|information_schema$)'
		ORDER BY 1`)
	for _, row := range rows {
		extras = append(extras, store.Text(row[0]))
	}
	return extras, err
}

// KeyCounter ends with the sequence or with the column, which may be the narrower.
// A column that owns no sequence is endless, as choosing a key then moves none.
func (catalog) KeyCounter(ctx context.Context, c store.Conn, table, column string) (store.KeyCounter, error) {
	rows, err := store.Select(ctx, c, `SELECT pg_sequence_last_value(s.seqrelid),
			least(s.seqmax, CASE a.attlen WHEN 2 THEN 32767 WHEN 4 THEN 2147483647 END)
		FROM pg_sequence s, pg_attribute a
		WHERE s.seqrelid = CAST(pg_get_serial_sequence($1, $2) AS regclass) AND s.seqincrement > 0
			AND a.attrelid = to_regclass($1) AND a.attname = $2`, dialect{}.Table(table), column)
	if err != nil {
		return store.KeyCounter{}, err
	}
	if len(rows) == 0 {
		return store.KeyCounter{Highest: math.MaxInt64, Endless: true}, nil
	}
	return store.KeyCounter{Last: store.Int(rows[0][0]), Highest: store.Int(rows[0][1])}, nil
}
