package postgres

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/fts"
)

// searchPrefix and a number name an index's table of documents, its trigger and
// that trigger's function. The trigger only marks a changed row's document as
// pending, with the ID of its transaction; Go analyses the text.
const searchPrefix = "satchel_search_"

// createSearches makes the list of indexes. Like them it is no part of a copy, and so of no upgrade.
const createSearches = "CREATE TABLE IF NOT EXISTS satchel_searches (id " + serial +
	", table_name TEXT NOT NULL UNIQUE, spec TEXT NOT NULL, analysis BIGINT NOT NULL)"

type search struct{ backend *backend }

// documents writes the SQL of one index. In it, d is a document.
type documents struct{ *store.SearchIndex }

func (x documents) name() string  { return searchPrefix + strconv.FormatInt(x.ID, 10) }
func (x documents) table() string { return dialect{}.Table(x.Table) }

// keys lists the columns in which documents have their rows' keys, each after prefix.
func (x documents) keys(prefix string) string {
	names := make([]string, len(x.Key))
	for i := range names {
		names[i] = prefix + "k" + strconv.Itoa(i)
	}
	return strings.Join(names, ", ")
}

// describes is the condition that a document is that of a row.
func (x documents) describes(row string) string {
	return "(" + x.keys("d.") + ") = (" + store.QuoteAll(row+".", x.Key) + ")"
}

// definitions returns the statements that create the index, with every row pending.
// The function runs with its owner's rights, so that any role can still write to the table.
func (x documents) definitions() []string {
	name := x.name()
	own := slices.Clone(x.Key)
	for _, column := range x.Columns {
		if !slices.Contains(own, column) {
			own = append(own, column)
		}
	}
	body := `BEGIN
  IF TG_OP = 'DELETE' OR (TG_OP = 'UPDATE' AND (` + store.QuoteAll("OLD.", x.Key) + `) <> (` + store.QuoteAll("NEW.", x.Key) + `)) THEN
    DELETE FROM ` + name + ` d WHERE ` + x.describes("OLD") + `;
  END IF;
  IF TG_OP <> 'DELETE' THEN
    INSERT INTO ` + name + ` VALUES (` + store.QuoteAll("NEW.", x.Key) + `, NULL, txid_current())
      ON CONFLICT (` + x.keys("") + `) DO UPDATE SET pending = excluded.pending;
    PERFORM set_config('satchel.pending', concat(replace(current_setting('satchel.pending', true), '` +
		x.mark() + `', ''), '` + x.mark() + `'), true);
  END IF;
  RETURN NULL;
END`
	return []string{
		"LOCK " + x.table() + " IN SHARE ROW EXCLUSIVE MODE",
		"CREATE TABLE " + name + " (" + x.keys("") + ", document, pending) AS SELECT " + store.QuoteAll("", x.Key) +
			", NULL::tsvector, 0::bigint FROM " + x.table(),
		"ALTER TABLE " + name + " ADD PRIMARY KEY (" + x.keys("") + ")",
		"CREATE INDEX " + name + "_pending ON " + name + " (pending) WHERE pending IS NOT NULL",
		"CREATE FUNCTION " + name + "() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS " +
			store.Literal(body),
		"REVOKE ALL ON FUNCTION " + name + " FROM PUBLIC",
		"CREATE TRIGGER " + name + " AFTER INSERT OR DELETE OR UPDATE OF " + store.QuoteAll("", own) +
			" ON " + x.table() + " FOR EACH ROW EXECUTE FUNCTION " + name + "()",
		"ANALYZE " + name,
	}
}

// mark is what the trigger adds to the transaction's list of indexes with work to do.
func (x documents) mark() string { return " " + strconv.FormatInt(x.ID, 10) + " " }

func (search) Indexes(ctx context.Context, c store.Conn) (indexes store.SearchIndexes, err error) {
	if found, err := (catalog{}).HasTable(ctx, c, "satchel_searches"); err != nil || !found {
		return nil, err
	}
	rows, err := store.Select(ctx, c, `SELECT s.id, s.spec, s.analysis = $1, n.nspname, c.relname, `+columnNames("c.oid", "t.tgattr")+`
		FROM satchel_searches s LEFT JOIN (pg_trigger t JOIN pg_class c ON c.oid = t.tgrelid AND NOT c.relispartition
			JOIN pg_namespace n ON n.oid = c.relnamespace AND `+ourSchemas+`)
			ON t.tgname = '`+searchPrefix+`' || s.id AND t.tgenabled <> 'D'
		ORDER BY s.id`, int64(fts.Version))
	for _, row := range rows {
		index := &store.SearchIndex{ID: store.Int(row[0])}
		if err := json.Unmarshal([]byte(store.Text(row[1])), &index.SearchSpec); err != nil {
			return nil, fmt.Errorf("search index %d: %w", index.ID, err)
		}
		// The trigger follows a table or a column that another program renames, and our SQL would not.
		watched := namesIn(row[5])
		moved := joinName(store.Text(row[3]), store.Text(row[4])) != index.Table ||
			slices.ContainsFunc(slices.Concat(index.Key, index.Columns), func(name string) bool { return !slices.Contains(watched, name) })
		var unknown error
		index.Analyzer, unknown = store.AnalyzerFor(index.Language)
		index.Stale = moved || unknown != nil || store.Int(row[2]) == 0
		indexes = append(indexes, index)
	}
	return indexes, err
}

func (s search) Build(ctx context.Context, c store.Conn, spec store.SearchSpec) error {
	ctx = store.AcrossTenants(ctx)
	analyzer, err := store.AnalyzerFor(spec.Language)
	if err != nil {
		return err
	}
	encoded, _ := json.Marshal(spec) // it holds only strings and a bool
	if err := store.Define(ctx, c, createSearches); err != nil {
		return err
	}
	if err := s.Drop(ctx, c, spec.Table); err != nil {
		return err
	}
	rows, err := store.Select(ctx, c, "INSERT INTO satchel_searches (table_name, spec, analysis) VALUES ($1, $2, $3) RETURNING id",
		spec.Table, string(encoded), int64(fts.Version))
	if err != nil {
		return err
	}
	x := documents{&store.SearchIndex{SearchSpec: spec, ID: store.Int(rows[0][0]), Analyzer: analyzer}}
	if err := store.Define(ctx, c, x.definitions()...); err != nil {
		return err
	}
	if err := x.drain(ctx, c, 0, math.MaxInt64); err != nil {
		return err
	}
	return store.Define(ctx, c, "CREATE INDEX "+x.name()+"_terms ON "+x.name()+" USING gin (document) WITH (gin_pending_list_limit = 256)",
		"ANALYZE "+x.name())
}

func (s search) Drop(ctx context.Context, c store.Conn, table string) error {
	indexes, err := s.Indexes(ctx, c)
	index := indexes.Of(table)
	if index == nil {
		return err
	}
	if _, err := store.Select(ctx, c, "DELETE FROM satchel_searches WHERE id = $1", index.ID); err != nil {
		return err
	}
	name := documents{index}.name()
	return store.Define(ctx, c, "DROP FUNCTION IF EXISTS "+name+" CASCADE", "DROP TABLE IF EXISTS "+name)
}

func (search) From(b *store.Builder, alias string, m store.Match) (score, tiebreak string) {
	x, places := documents{m.Index}, make([]int, len(m.Fields))
	b.Write("(SELECT ", x.keys(""), ", -1e-9")
	for i, f := range m.Fields {
		places[i] = slices.Index(x.Columns, f.Column)
		if m.Ranked {
			b.Write(" - ts_rank(document, CAST(").Bind(m.Query.Any().TSQuery(places[i])).Write(" AS tsquery), 1) * CAST(").
				Bind(cmp.Or(f.Weight, 1)).Write(" AS real)")
		}
	}
	b.Write(" AS score FROM ", x.name(), " WHERE document @@ CAST(").Bind(m.Query.TSQuery(places...)).Write(" AS tsquery)")
	latest := func(prefix string) string { return strings.ReplaceAll(x.keys(prefix), ",", " DESC,") + " DESC" }
	if m.Best > 0 {
		b.Write(" ORDER BY score, ", latest(""), " LIMIT ").Bind(m.Best)
	}
	b.Write(") d JOIN ", x.table(), " ", alias, " ON ", x.describes(alias))
	return "d.score", latest("d.")
}
