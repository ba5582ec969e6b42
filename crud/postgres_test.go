package crud_test

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/internal/testwait"
)

// postgres returns the URL of a PostgreSQL database in which another program has run a script.
func postgres(t *testing.T, script string) string {
	t.Helper()
	if !dbtest.OnPostgres() {
		t.Skip("SATCHEL_TEST_POSTGRES does not name a server")
	}
	address := dbtest.New(t)
	execOutside(t, address, script)
	return address
}

func TestPostgresKeepsARawQueryToItsTenant(t *testing.T) {
	db := openAt(t, postgres(t, ""))
	customers := declare[Customer](t, db)
	create(t, as(ann, customers), `{"slug":"ann"}`)
	create(t, as(bob, customers), `{"slug":"bob"}`)
	slugs := func(ctx context.Context) []string {
		return selectTexts(within(ctx, t), db, "SELECT slug FROM customers ORDER BY slug")
	}
	exec := func(ctx context.Context, sql string) error {
		_, err := db.Bun(ctx).ExecContext(ctx, sql)
		return err
	}

	check(t, db.InTx(crud.WithCaller(t.Context(), ann), func(ctx context.Context) error {
		sameList(t, "in Ann's transaction", slugs(ctx), "ann")
		sameList(t, "as the system", slugs(crud.AsSystem(ctx)), "ann", "bob")
		sameList(t, "as the system in Bob's organisation", slugs(crud.AsSystemIn(ctx, "globex")), "bob")
		equal(t, "giving a row away", crud.CodeOf(exec(ctx, "UPDATE customers SET organization_id = 'globex'")), crud.CodeForbidden)
		return exec(ctx, "UPDATE customers SET slug = upper(slug)")
	}))
	sameList(t, "outside a transaction", slugs(crud.WithCaller(t.Context(), bob)), "bob")
	sameList(t, "for no tenant", slugs(t.Context()), "ANN", "bob")
}

func TestPostgresWallDoesNotWidenATablesOwnPolicy(t *testing.T) {
	type Memo struct {
		ID int64 `json:"id" bun:",pk"`
		crud.Tenant
	}
	db := openAt(t, postgres(t, `CREATE TABLE memos (id bigint PRIMARY KEY, organization_id text NOT NULL);
		INSERT INTO memos VALUES (1, 'acme'), (2, 'acme'), (3, 'globex');
		ALTER TABLE memos ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY odd ON memos USING (id % 2 = 1)`))
	declare[Memo](t, db)
	sameList(t, "rows", selectTexts(within(crud.WithCaller(t.Context(), ann), t), db, "SELECT id FROM memos"), "1")
}

func TestPublicScopeReachesItsTenantWhoeverIsSignedIn(t *testing.T) {
	db := open(t)
	customers := as(ann, declare[Customer](t, db, crud.Public(crud.ActionList, crud.ActionGet, crud.ActionCreate),
		scope[Customer](query.Field("organization_id").Eq("globex"))))
	path := create(t, customers, `{"slug":"tea"}`).has(`{"organization_id":"globex"}`).path()
	call(t, customers, "GET "+path, "").is(200)
	list(t, customers).yields("items.slug", "tea")
}

func TestPostgresServesItsOwnTypes(t *testing.T) {
	db := openAt(t, postgres(t, `CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN cents AS numeric(30,2);
		CREATE TABLE t (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), n serial, small smallint DEFAULT -1, mood mood DEFAULT 'sad', tags text[], place point,
			doc json, sum cents, ratio real, code varchar(3) UNIQUE, at timestamp, ok boolean DEFAULT true,
			qty int CHECK (qty > 0), twice int GENERATED ALWAYS AS (qty * 2) STORED);
		CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'rows are for ever'; END $$;
		CREATE TRIGGER keep BEFORE DELETE ON t FOR EACH ROW EXECUTE FUNCTION keep()`))
	rows := existing(t, db)["t"]
	const sent = `{"mood":"glad","tags":"{a,b}","place":"(1,2)","doc":{"b":1,"a":2},"sum":1234567890123456789012.50,"ratio":0.1,"code":"abc","at":"2025-03-10T15:00:00.25Z","qty":2}`
	first := create(t, rows, sent).has(sent).has(`{"n":1,"small":-1,"ok":true,"twice":4}`)
	create(t, rows, `{"ok":false}`).has(`{"n":2,"mood":"sad"}`)
	equal(t, "the version after sending it back", call(t, rows, "PUT "+first.path(), first.body).etag(), first.etag())

	for _, f := range rows.Model().Fields {
		equal(t, "rows by "+f.Name, len(walk(t, rows, "n", "limit=1", "sort="+f.Name)), 2)
	}
	for filter, want := range map[string]string{
		"mood:eq:glad": "1", "mood:eq:other": "", "tags:contains:B": "1", "small:eq:99999999999": "", "ratio:eq:0.1": "1",
		"sum:gt:1234567890123456789012.49": "1", "at:eq:2025-03-10": "1", "ok:eq:false": "2", "id:starts_with:" + first.field("id"): "1",
	} {
		list(t, rows, "filter="+filter).yields("items.n", want)
	}
	ask(t, rows, `{"aggregate":{"any":"max:ok","all":"min:ok","ids":"count_distinct:id","first":"min:id"}}`).yields("items.any", "true").yields("items.all", "false")
	ask(t, rows, `{"aggregate":{"total":"sum:mood"}}`).fails(400, "invalid_query")

	call(t, rows, "POST /", `{"code":"abc"}`).fails(409, "conflict", "code")
	call(t, rows, "POST /", `{"qty":0}`).fails(400, "validation_failed", "qty")
	for _, body := range []string{`{"code":"abcd"}`, `{"small":70000}`, `{"mood":"other"}`} {
		call(t, rows, "POST /", body).fails(400, "validation_failed")
	}
	mentions(t, call(t, rows, "DELETE "+first.path(), "").fails(400, "validation_failed").body, "rows are for ever")
}

func TestPostgresServesViewsUnlessTheyWouldReveal(t *testing.T) {
	address := postgres(t, `CREATE TABLE people (id int PRIMARY KEY, name text, pin text); CREATE TABLE log (line text); INSERT INTO log VALUES ('a');
		CREATE VIEW names AS SELECT name FROM people; CREATE VIEW pins AS SELECT pin AS code FROM people;
		CREATE VIEW whole AS SELECT p.id, to_json(p) AS doc FROM people p; CREATE MATERIALIZED VIEW unfilled AS SELECT 1 WITH NO DATA`)
	declare[Note](t, openAt(t, address))
	execOutside(t, address, "CREATE VIEW peek AS SELECT count(*) FROM notes")

	served := existing(t, openAt(t, address), "people.pin")
	sameList(t, "served", slices.Sorted(maps.Keys(served)), "log", "names", "people")
	list(t, served["log"]).yields("items.line", "a")
	call(t, served["log"], "POST /", `{}`).fails(405, "method_not_allowed")
}

func TestChosenKeyIsNotAssignedAgain(t *testing.T) {
	rows := existing(t, openAt(t, madeBy(t, "CREATE TABLE t (id INTEGER PRIMARY KEY, n INT)")))["t"]
	create(t, rows, `{"id":2}`)
	create(t, rows, `{"id":1}`)
	create(t, rows, `{}`).has(`{"id":3}`)
}

func TestPostgresTransactionOutlivesAFailedQueryAndCannotBeEndedBySQL(t *testing.T) {
	db := openAt(t, postgres(t, ""))
	notes := declare[Note](t, db)
	undo := errors.New("undo")
	err := db.InTx(t.Context(), func(ctx context.Context) error {
		create(within(ctx, t), notes, `{"title":"Tea"}`)
		mentions(t, db.Bun(ctx).NewRaw("SELECT 1 / 0").Scan(ctx, new(int)), "division by zero")
		_, err := db.Bun(ctx).ExecContext(ctx, "SELECT ';'; /* /* */ */ COMMIT")
		mentions(t, err, "cannot be controlled with SQL")
		_, err = db.Bun(ctx).ExecContext(ctx, `UPDATE notes SET body = $$; COMMIT$$ || E'\'; END'`)
		check(t, err)
		sameList(t, "inside", titles(within(ctx, t), db), "Tea")
		return undo
	})
	equal(t, "the error", err, undo)
	sameList(t, "afterwards", titles(t, db))
}

func TestPostgresSearchFollowsOtherPrograms(t *testing.T) {
	address := postgres(t, `CREATE TABLE woods (id int PRIMARY KEY, name text); INSERT INTO woods VALUES (1, 'walnut'), (2, 'oak')`)
	db := openAt(t, address)
	check(t, db.SetSearchIndex(t.Context(), crud.SearchIndex{Table: "woods", Columns: []string{"name"}}))
	woods := existing(t, db)["woods"]
	for _, step := range []struct{ script, word, want string }{
		{"UPDATE woods SET name = 'cedars' WHERE id = 1", "cedar", "1"},
		{"", "walnut", ""},
		{"UPDATE woods SET id = 7 WHERE id = 2", "oaks", "7"},
		{"INSERT INTO woods SELECT i, 'fir ' || i FROM generate_series(100, 700) i", "firs 699", "699"},
		{"UPDATE woods SET name = 'elm'; TRUNCATE woods; INSERT INTO woods VALUES (1, 'ash')", "elms", ""},
	} {
		execOutside(t, address, step.script)
		list(t, woods, "q="+step.word).yields("items.id", step.want)
	}
	sameList(t, "problems", problems(t, db))
	execOutside(t, address, "UPDATE satchel_search_1 SET document = ''")
	mentions(t, problems(t, db), "woods is wrong about 1 row")
	execOutside(t, address, "ALTER TABLE woods RENAME name TO kind; INSERT INTO woods VALUES (2, 'yew')")
	mentions(t, problems(t, db), "out of use")
}

func TestLongTextsAreSearchedToTheirEnd(t *testing.T) {
	notes := declare[Note](t, open(t))
	seed(t, notes, Note{Title: "long", Body: strings.Repeat("山川", 7999) + "我住在北京市 " + strings.Repeat("x", 3000) + " " + strings.Repeat("la ", 9000) + "上海市 walnut"})
	for _, word := range []string{"住在北京", "上海市", "walnuts"} {
		list(t, notes, "q="+word).yields("items.title", "long")
	}
}

func TestPostgresSignalsAndLeadersOutliveTheirConnections(t *testing.T) {
	address := postgres(t, "")
	first, second := openAt(t, address), openAt(t, address)
	signals := second.Watch(t.Context(), "tea")
	testwait.Receive(t, "a signal", signals) // it has begun to listen
	check(t, first.Signal(t.Context(), "tea"))
	testwait.Receive(t, "a signal", signals)

	leads, ended := make(chan *crud.DB), make(chan struct{}, 2)
	stops := map[*crud.DB]context.CancelFunc{}
	for _, db := range []*crud.DB{first, second} {
		ctx, stop := context.WithCancel(t.Context())
		stops[db] = stop
		go db.Lead(ctx, "work", func(ctx context.Context) {
			leads <- db
			<-ctx.Done()
			ended <- struct{}{}
		})
	}
	testwait.Receive(t, "a leader", leads)
	execOutside(t, address, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'satchel'")
	testwait.Receive(t, "the work to end", ended)
	testwait.Receive(t, "a signal", signals) // it may have missed some
	leader := testwait.Receive(t, "a leader", leads)
	stops[leader]()
	equal(t, "the other takes over", testwait.Receive(t, "a leader", leads) != leader, true)
}

func TestPostgresPasswordIsNeverShown(t *testing.T) {
	for _, url := range []string{"postgres://ann:swordfish@127.0.0.1/shop?port=x", "postgres://127.0.0.1/shop?password=swordfish&sslmode=x", "mysql://ann:swordfish@127.0.0.1/shop"} {
		_, err := crud.Open(t.Context(), url, crud.WithLogger(slog.New(slog.DiscardHandler)))
		mentions(t, err, "cannot open", "/shop")
		omits(t, err, "swordfish")
	}
}

func TestPostgresChosenKeyDoesNotTurnBackARestartedSequence(t *testing.T) {
	rows := existing(t, openAt(t, postgres(t, "CREATE TABLE t (id serial PRIMARY KEY, n int); ALTER SEQUENCE t_id_seq RESTART WITH 1000")))["t"]
	create(t, rows, `{"id":5}`)
	create(t, rows, `{}`).has(`{"id":1000}`)
}

func TestPostgresSessionsHaveTheirSettingsWhateverTheURLSays(t *testing.T) {
	address, err := url.Parse(postgres(t, ""))
	check(t, err)
	address.RawQuery = strings.TrimPrefix(address.RawQuery+"&timezone=Asia/Tokyo&tcp_keepalives_idle=7200", "&")
	sameList(t, "settings", selectTexts(t, openAt(t, address.String()), `SELECT name || ' ' || setting FROM pg_settings
		WHERE name IN ('TimeZone', 'tcp_keepalives_idle', 'transaction_isolation', 'transaction_read_only') ORDER BY lower(name) COLLATE "C"`),
		"tcp_keepalives_idle 10", "TimeZone UTC", "transaction_isolation repeatable read", "transaction_read_only on")
}
