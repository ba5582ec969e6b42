package app_test

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// An old is a database of format 1, with a folder for its backups.
type old struct {
	t               *testing.T
	address, folder string
}

func newOld(t *testing.T, statements ...string) old {
	o := old{t: t, address: thaw(t, frozenPath(1)), folder: t.TempDir()}
	o.exec(statements...)
	return o
}

// outside connects as another program would.
func (o old) outside() *sql.DB {
	if strings.Contains(o.address, "://") {
		return must(sql.Open("pgx", o.address))
	}
	return must(sql.Open("sqlite", o.address))
}

func (o old) exec(statements ...string) {
	db := o.outside()
	defer func() { check(o.t, db.Close()) }()
	for _, statement := range statements {
		must(db.ExecContext(o.t.Context(), statement))
	}
}

func (o old) texts(query string) (texts []string) {
	db := o.outside()
	defer func() { check(o.t, db.Close()) }()
	rows := must(db.QueryContext(o.t.Context(), query))
	for rows.Next() {
		texts = append(texts, "")
		check(o.t, rows.Scan(&texts[len(texts)-1]))
	}
	check(o.t, rows.Err())
	return texts
}

func (o old) format() string {
	return o.texts("SELECT value FROM satchel_meta WHERE name = 'format'")[0]
}

// structure describes the columns, keys and indexes of Satchel's own tables, apart from search indexes.
func (o old) structure() []string {
	query := `SELECT t.name || ' ' || c.name || ' ' || c.cid || ' ' || c."notnull" || ' ' || c.pk || ' ' ||
			replace(replace(upper(c.type), 'VARCHAR', 'TEXT'), 'BIGINT', 'INTEGER')
		FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table'
		UNION SELECT t.name || ' index ' || i."unique" || ' ' || (SELECT group_concat(name) FROM pragma_index_info(i.name))
		FROM sqlite_schema t, pragma_index_list(t.name) i WHERE t.type = 'table'
		UNION SELECT t.name || ' ' || k."from" || ' refers to ' || k."table" || ' ' || k."to" || ' ' || k.on_delete
		FROM sqlite_schema t, pragma_foreign_key_list(t.name) k WHERE t.type = 'table'`
	if strings.Contains(o.address, "://") {
		query = `SELECT concat_ws(' ', table_name, column_name, ordinal_position, data_type, is_nullable, collation_name, is_identity)
			FROM information_schema.columns
			UNION SELECT tablename || ' ' || indexdef FROM pg_indexes
			UNION SELECT conrelid::regclass || ' ' || pg_get_constraintdef(oid) FROM pg_constraint`
	}
	lines := slices.DeleteFunc(o.texts(query), func(line string) bool {
		return !strings.HasPrefix(line, "satchel_") || strings.HasPrefix(line, "satchel_search")
	})
	slices.Sort(lines)
	return lines
}

func (o old) open() error {
	db, err := crud.Open(o.t.Context(), o.address, crud.WithBackupDir(o.folder), crud.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		return err
	}
	return db.Close()
}

func (o old) backups() []string { return must(filepath.Glob(filepath.Join(o.folder, "*.db"))) }

// wantWhole serves the database, which must give the answers that it gave when it was frozen.
func (o old) wantWhole() {
	o.t.Helper()
	var f frozen
	check(o.t, json.Unmarshal(must(os.ReadFile(frozenPath(1)+".json")), &f))
	a := startPottery(o.t, app.Settings{DB: o.address, BackupDir: o.folder})
	for _, x := range f.Exchanges {
		if got := x.make(a); got.Status != x.Answer.Status || got.ETag != x.Answer.ETag || got.SHA256 != x.Answer.SHA256 {
			o.t.Errorf("%s %s: got %d %s %s, want %d %s", x.Method, x.Path, got.Status, got.ETag, got.JSON, x.Answer.Status, x.Answer.ETag)
		}
	}
}

func wantSame(t *testing.T, what string, got, want []string) {
	t.Helper()
	missing := slices.DeleteFunc(slices.Clone(want), func(line string) bool { return slices.Contains(got, line) })
	extra := slices.DeleteFunc(slices.Clone(got), func(line string) bool { return slices.Contains(want, line) })
	if len(want) == 0 || len(missing)+len(extra) > 0 {
		t.Errorf("%s lacks %q of %d lines, and has %q besides", what, missing, len(want), extra)
	}
}

func newStructure(t *testing.T) []string {
	fresh := old{t: t, address: dbtest.New(t), folder: t.TempDir()}
	check(t, fresh.open())
	if made := fresh.backups(); len(made) > 0 {
		t.Errorf("a new database was backed up to %s", made)
	}
	return fresh.structure()
}

func TestAnUpgradedDatabaseHasTheTablesOfANewOne(t *testing.T) {
	want := newStructure(t)
	// Format 1 made each table when it was first needed.
	sparse := []string{
		"DROP TABLE satchel_webhook_deliveries", "DROP TABLE satchel_preferences", "DROP TABLE satchel_idempotency",
		"DROP TABLE satchel_file_chunks", "DROP TABLE satchel_files", "DROP TABLE satchel_history", "DROP TABLE satchel_changes",
	}
	for name, o := range map[string]old{"the full database": newOld(t), "the sparse database": newOld(t, sparse...)} {
		check(t, o.open())
		wantSame(t, name, o.structure(), want)
	}
}

func TestAnUpgradeMakesOneBackupThatUpgradesInItsTurn(t *testing.T) {
	o := newOld(t)
	check(t, o.open())
	check(t, o.open())
	backups := o.backups()
	if len(backups) != 1 || !strings.HasSuffix(backups[0], "_before-upgrade.db") || o.format() != "2" {
		t.Fatalf("the format is %s, and the backups are %q", o.format(), backups)
	}

	restored := old{t: t, address: filepath.Join(t.TempDir(), "restored.db"), folder: t.TempDir()}
	must(crud.Restore(t.Context(), backups[0], restored.address))
	copied := old{t: t, address: dbtest.From(t, backups[0]), folder: t.TempDir()}
	for _, earlier := range []old{restored, copied} {
		if earlier.format() != "1" {
			t.Errorf("the backup has format %s", earlier.format())
		}
		a := startPottery(t, app.Settings{DB: earlier.address, BackupDir: earlier.folder})
		a.As("owner").With("Idempotency-Key", "1").Post("/api/glazes", `{"name": "Tenmoku"}`).Want(201)
		a.As("owner").Get("/api/glazes").WantText("items.*.name", "Tenmoku,Celadon")
		if formatOf(t, a) != 2 || len(earlier.backups()) != 1 {
			t.Errorf("it has format %d, and the backups %q", formatOf(t, a), earlier.backups())
		}
	}
}

func TestConcurrentStartsUpgradeOnce(t *testing.T) {
	fresh := old{t: t, address: dbtest.New(t), folder: t.TempDir()}
	for backups, o := range []old{fresh, newOld(t)} {
		secrets := make([]string, 4)
		var starting sync.WaitGroup
		for i := range secrets {
			starting.Go(func() {
				db, err := crud.Open(t.Context(), o.address, crud.WithBackupDir(o.folder), crud.WithLogger(slog.New(slog.DiscardHandler)))
				if err != nil {
					t.Error(err)
					return
				}
				secrets[i] = string(db.Secret("test"))
				if err := db.Close(); err != nil {
					t.Error(err)
				}
			})
		}
		testwait.Call(t, "the starts", starting.Wait)
		if len(o.backups()) != backups || len(slices.Compact(secrets)) != 1 || o.format() != "2" {
			t.Errorf("the format is %s, the backups are %q, and the secrets %x", o.format(), o.backups(), secrets)
		}
	}
}

func TestAFailedUpgradeChangesNothing(t *testing.T) {
	// The first upgrade makes the missing table, and the second then fails.
	o := newOld(t, "DROP TABLE satchel_preferences", "CREATE TABLE satchel_leases (other TEXT)")
	before := o.structure()
	wantError(t, o.open(), "keeps format 1", "satchel_leases")
	wantSame(t, "the database", o.structure(), before)
	if o.format() != "1" || len(o.backups()) > 0 {
		t.Errorf("the format is %s, and the backups are %q", o.format(), o.backups())
	}
}

func TestThereIsNoUpgradeWithoutABackupOrAWordForOne(t *testing.T) {
	o := newOld(t)
	o.folder = filepath.Join(o.folder, "a file")
	check(t, os.WriteFile(o.folder, nil, 0o600))
	err := o.open()
	wantError(t, err, "not upgraded", "--backup-dir", "INSERT")
	if o.format() != "1" {
		t.Fatalf("the format is %s", o.format())
	}

	o.exec("INSERT INTO satchel_meta VALUES ('backed up', 'no')")
	wantError(t, o.open(), "not upgraded")
	_, advice, _ := strings.Cut(err.Error(), "say so: ")
	o.exec("DELETE FROM satchel_meta WHERE name = 'backed up'", advice)
	check(t, o.open())
	if left := o.texts("SELECT name FROM satchel_meta WHERE name = 'backed up'"); o.format() != "2" || len(left) > 0 {
		t.Errorf("the format is %s, and %q is left for the next upgrade", o.format(), left)
	}
}

func TestPostgresUpgradeWaitsForNoWriterOfATableThatStays(t *testing.T) {
	if !dbtest.OnPostgres() {
		t.Skip("needs PostgreSQL: set SATCHEL_TEST_POSTGRES")
	}
	o := newOld(t)
	other := o.outside()
	defer func() { check(t, other.Close()) }()
	tx := must(other.BeginTx(t.Context(), nil))
	must(tx.ExecContext(t.Context(), "UPDATE satchel_webhook_deliveries SET tries = tries"))
	err := o.open()
	check(t, tx.Rollback())
	check(t, err)
}

func TestADatabaseWithUnknownUpgradesIsRefused(t *testing.T) {
	o := newOld(t)
	check(t, o.open())
	o.exec("UPDATE satchel_meta SET value = '999' WHERE name = 'upgrades'")
	wantError(t, o.open(), "999", "newer Satchel")
}

func TestReadOnlyServesFormat1Untouched(t *testing.T) {
	var f frozen
	check(t, json.Unmarshal(must(os.ReadFile(frozenPath(1)+".json")), &f))
	o := newOld(t, "DROP TABLE satchel_history", "DROP TABLE satchel_idempotency")
	t.Chdir(t.TempDir()) // the accounts beside a PostgreSQL database are in the working folder
	content, _ := os.ReadFile(o.address)
	before := o.structure()

	t.Run("served", func(t *testing.T) {
		a := startPottery(t, app.Settings{DB: o.address, BackupDir: o.folder, ReadOnly: true})
		token := a.Visitor().Post("/api/_auth/login", map[string]any{"email": f.Email, "password": f.Password}).Want(200).Text("access_token")
		a.Visitor().With("Authorization", "Bearer "+token).Get("/api/pots?q=lodz").Want(200).WantText("items.*.name", "Łódź jug")
	})
	wantSame(t, "the database", o.structure(), before)
	if after, _ := os.ReadFile(o.address); !slices.Equal(content, after) || o.format() != "1" || len(o.backups()) > 0 {
		t.Errorf("it has changed; the format is %s, and the backups are %q", o.format(), o.backups())
	}
}

func TestADeliveryThatWaitedInFormat1IsSent(t *testing.T) {
	received := make(chan string, 10)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { received <- r.Header.Get("Webhook-Id") }))
	defer receiver.Close()
	o := newOld(t, "UPDATE satchel_webhooks SET paused = false, url = '"+receiver.URL+"'",
		"UPDATE satchel_webhook_deliveries SET state = 'pending' WHERE id = (SELECT min(id) FROM satchel_webhook_deliveries)")
	waiting := o.texts("SELECT id FROM satchel_webhook_deliveries WHERE state = 'pending'")[0]

	startPottery(t, app.Settings{DB: o.address, BackupDir: o.folder, WebhookNetworks: []string{"127.0.0.1"}})
	if id := testwait.Receive(t, "the delivery", received); id != waiting {
		t.Errorf("got the delivery %s, want %s", id, waiting)
	}
}

func TestAKilledUpgradeLeavesOneFormatWhole(t *testing.T) {
	const variable = "SATCHEL_TEST_UPGRADE"
	if address := os.Getenv(variable); address != "" {
		must(crud.Open(t.Context(), address, crud.WithBackupDir(os.Getenv(variable+"_BACKUPS")), crud.WithLogger(slog.New(slog.NewTextHandler(os.Stdout, nil)))))
		return
	}
	testwait.SkipIfShort(t, "starts and kills processes")
	// upgrade kills the process some time after it has begun, and returns how long it ran.
	upgrade := func(o old, killAfter time.Duration) time.Duration {
		ctx, kill := context.WithCancel(testwait.Context(t))
		defer kill()
		child := exec.CommandContext(ctx, os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), variable+"="+o.address, variable+"_BACKUPS="+o.folder)
		log := bufio.NewReader(must(child.StdoutPipe()))
		check(t, child.Start())
		if line, _ := log.ReadString('\n'); !strings.Contains(line, "needs an upgrade") {
			t.Fatalf("the process said %q", line)
		}
		begun := time.Now()
		defer time.AfterFunc(killAfter, kill).Stop()
		for line := ""; !strings.Contains(line, "upgraded the database") && ctx.Err() == nil; {
			line, _ = log.ReadString('\n')
		}
		ran := time.Since(begun)
		_, _ = io.Copy(io.Discard, log)
		_ = child.Wait() // it has been killed, or has finished
		return ran
	}

	const drop = "DROP TABLE satchel_attempts"
	structures := map[string][]string{"1": newOld(t, drop).structure(), "2": newStructure(t)}
	random := rand.New(rand.NewPCG(1, 2))
	// Without the backup, nearly all of the time is spent in the transaction.
	for _, statements := range [][]string{{drop}, {drop, "INSERT INTO satchel_meta VALUES ('backed up', 'yes')"}} {
		whole := upgrade(newOld(t, statements...), testwait.Limit)
		for range 4 {
			o, after := newOld(t, statements...), time.Duration(random.Float64()*float64(whole))
			upgrade(o, after)
			wantSame(t, fmt.Sprintf("format %s, after a kill at %v of %v,", o.format(), after, whole), o.structure(), structures[o.format()])
			o.wantWhole()
		}
	}
}
