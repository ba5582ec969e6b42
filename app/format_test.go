package app_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
)

// A frozen is what the users of a frozen database hold, and what they were answered.
type frozen struct {
	Email, Password, RefreshToken, Invitation, AddonSecret string
	Exchanges                                              []exchange
}

type exchange struct {
	Method, Path string
	Header       http.Header
	Body         string `json:",omitempty"`
	Answer       reply
}

// A reply has JSON, which for a feed is the array of its events, or else the hash of a file.
type reply struct {
	Status int
	ETag   string          `json:",omitempty"`
	JSON   json.RawMessage `json:",omitempty"`
	SHA256 string          `json:",omitempty"`
}

func (x exchange) make(a *apptest.App) reply {
	client := a.Visitor().Unchecked()
	for name := range x.Header {
		client = client.With(name, x.Header.Get(name))
	}
	response := client.Do(x.Method, x.Path, x.Body)
	got := reply{Status: response.Status, ETag: response.Header.Get("ETag")}
	switch mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";"); mediaType {
	case "application/json":
		got.JSON = response.Body
		if x.Path == "/api/_auth/me" && bytes.Contains(got.JSON, []byte(`"runs_installation":true`)) {
			got.JSON = laterCapabilities.ReplaceAll(got.JSON, nil)
		}
	case "text/event-stream":
		got.JSON = fmt.Appendf(nil, "[%s]", bytes.Join(regexp.MustCompile(`\{.*`).FindAll(response.Body, -1), []byte(",")))
	default:
		got.SHA256 = fmt.Sprintf("%x", sha256.Sum256(response.Body))
	}
	return got
}

// laterCapabilities matches those that the frozen answers lack: to purge each resource that has a trash, and those of mail and jobs.
// Whoever holds everything holds them too, and nobody else may.
var laterCapabilities = regexp.MustCompile(`,"(pots|requests)\.purge"|,"_mail\.read"|,"_jobs\.\w+"`)

func TestEveryReleasedFormatOpensWhole(t *testing.T) {
	if *freeze {
		freezeFormat(t)
	}
	present := formatOf(t, apptest.New(t, nil))
	for format := 1; format <= present; format++ {
		var f frozen
		check(t, json.Unmarshal(must(os.ReadFile(frozenPath(format)+".json")), &f))
		a := startPottery(t, app.Settings{DB: thaw(t, frozenPath(format))})
		for _, x := range f.Exchanges {
			if got, want := x.make(a), x.Answer; got.Status != want.Status || got.ETag != want.ETag || got.SHA256 != want.SHA256 ||
				!holds(decoded(got.JSON), decoded(want.JSON)) {
				t.Errorf("format %d, %s %s:\n got %d %s %s %s\nwant %d %s %s %s", format, x.Method, x.Path,
					got.Status, got.ETag, got.SHA256, got.JSON, want.Status, want.ETag, want.SHA256, want.JSON)
			}
		}
		f.wantCredentialsToWork(t, a)
		f.wantWritesToWork(t, a)
		if format >= 2 {
			wantJobsAndMailToWork(t, a)
		}
	}
}

func (f *frozen) wantCredentialsToWork(t *testing.T, a *apptest.App) {
	a.Visitor().Post("/api/_auth/refresh", map[string]any{"refresh_token": f.RefreshToken}).Want(200)
	a.Visitor().Post("/api/_auth/accept", map[string]any{"token": f.Invitation, "password": password}).Want(200)
	if _, ok := a.Addons.VerifySecret("shelves", f.AddonSecret); !ok {
		t.Error("the addon's secret is refused")
	}
}

func (f *frozen) wantWritesToWork(t *testing.T, a *apptest.App) {
	token := a.Visitor().Post("/api/_auth/login", map[string]any{"email": f.Email, "password": f.Password}).Want(200).Text("access_token")
	owner := a.Visitor().With("Authorization", "Bearer "+token)
	owner.Post("/api/kilns", `{"name": "Raku"}`).Want(201).WantText("id", "2")
	owner.Post("/api/pots", `{"name": "Bowl"}`).Want(409)
	owner.Post("/api/pots", `{"name": "Cracked", "story": "Mended with gold"}`).Want(201)
	owner.Get("/api/pots?q=mending").WantText("items.*.name", "Cracked")

	me := owner.Get("/api/_auth/me").Want(200)
	ctx := crud.WithCaller(t.Context(), crud.Caller{UserID: me.Text("id"), OrganizationID: me.Text("organization_id")})
	if saved := must(a.Auth.Preferences(ctx, "pots")); len(saved) != 1 || saved[0].Value != "sold=true" {
		t.Errorf("got the saved views %v, want one", saved)
	}
}

func wantJobsAndMailToWork(t *testing.T, a *apptest.App) {
	if page := a.As("owner").Unchecked().Get("/admin/_pages/mail").Want(200); !bytes.Contains(page.Body, []byte("Raku at 950")) {
		t.Error("the held mail is not listed")
	}
	a.SetClock(time.Date(2150, time.January, 1, 0, 0, 1, 0, time.UTC))
	if sent := a.SentMail(); len(sent) != 1 || sent[0].Subject != "Anagama at 1300" {
		t.Errorf("the job that waited has sent %+v", sent)
	}
}

// A change to Satchel's own tables needs a new format number, and a migration from the last.
func TestTheOwnTablesAreThoseOfTheirFormat(t *testing.T) {
	a := startPottery(t, app.Settings{})
	a.As("owner").With("Idempotency-Key", "1").Post("/api/glazes", `{}`).Want(201)
	old := must(crud.Open(t.Context(), thaw(t, frozenPath(formatOf(t, a))), crud.ReadOnly()))
	defer func() { check(t, old.Close()) }()
	got, want := ownColumns(t, a.DB), ownColumns(t, old)
	if !slices.Equal(got, want) {
		t.Errorf("the tables have the columns\n%s\nand their format has\n%s", got, want)
	}
	for _, column := range want {
		table, _, _ := strings.Cut(column, ".")
		if rows := must(old.Bun(t.Context()).NewSelect().Table(table).Count(t.Context())); rows == 0 {
			t.Errorf("the frozen database has nothing in %s", table)
		}
	}
}

// ownColumns leaves out the tables of search indexes, which go with what is declared.
func ownColumns(t *testing.T, db *crud.DB) (columns []string) {
	query := `SELECT t.name || '.' || c.name || ' ' || c.type FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' ORDER BY 1`
	if dbtest.OnPostgres() {
		query = `SELECT table_name || '.' || column_name || ' ' || data_type FROM information_schema.columns ORDER BY 1`
	}
	check(t, db.Bun(t.Context()).NewRaw(query).Scan(t.Context(), &columns))
	return slices.DeleteFunc(columns, func(c string) bool {
		return !strings.HasPrefix(c, "satchel_") || strings.HasPrefix(c, "satchel_search_")
	})
}

func formatOf(t *testing.T, a *apptest.App) (format int) {
	check(t, a.DB.Bun(t.Context()).NewRaw("SELECT CAST(value AS INTEGER) FROM satchel_meta WHERE name = 'format'").Scan(t.Context(), &format))
	return format
}

// thaw returns the address of a copy of a frozen database.
func thaw(t *testing.T, path string) string {
	address, content := dbtest.New(t), must(os.ReadFile(path))
	if !dbtest.OnPostgres() {
		check(t, os.WriteFile(address, content, 0o600))
		return address
	}
	conn := must(pgconn.Connect(t.Context(), address))
	must(conn.Exec(t.Context(), string(content)).ReadAll())
	check(t, conn.Close(t.Context()))
	return address
}

func decoded(text json.RawMessage) (v any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	_ = decoder.Decode(&v) // an answer without JSON stays nil
	return v
}

// holds reports whether got equals want, except that its objects may have more keys.
func holds(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		got, _ := got.(map[string]any)
		for key := range want {
			if value, has := got[key]; !has || !holds(value, want[key]) {
				return false
			}
		}
		return got != nil
	case []any:
		got, ok := got.([]any)
		return ok && slices.EqualFunc(got, want, holds)
	}
	return got == want
}
