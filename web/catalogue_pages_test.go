package web_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/a-h/templ"
	"golang.org/x/net/html"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web"
)

// A Zzpet has a field of each kind. Every name and value of this file's own starts with "zz".
type Zzpet struct {
	ID int64 `json:"id" bun:"id,pk,autoincrement"`
	crud.Authored
	crud.SoftDelete
	Zzname  string     `json:"zzname" validate:"required" crud:"label,search,sort,filter"`
	Zznick  *string    `json:"zznick" crud:"filter"`
	Zztame  bool       `json:"zztame" crud:"filter"`
	Zzfed   *bool      `json:"zzfed"`
	Zzlegs  int64      `json:"zzlegs" crud:"filter"`
	Zzseen  *time.Time `json:"zzseen" crud:"filter"`
	Zzborn  *crud.Date `json:"zzborn" crud:"filter"`
	Zzscan  []byte     `json:"zzscan"`
	Zzpin   string     `json:"zzpin" crud:"writeonly"`
	Zzphoto crud.File  `json:"zzphoto" crud:"maxsize=2KiB,accept=text/*"`
	Zzpaper crud.File  `json:"zzpaper"`
}

// A Zznote says when it was made, which gives the home page its chart.
type Zznote struct {
	crud.Base
	Zztext string `json:"zztext" crud:"label"`
}

var zzshop = []string{
	`CREATE TABLE zzmakers (id INTEGER PRIMARY KEY, zzname TEXT NOT NULL UNIQUE)`,
	`CREATE TABLE zzparts (id INTEGER PRIMARY KEY, zzname TEXT NOT NULL, zzmaker_id INTEGER REFERENCES zzmakers ON DELETE CASCADE)`,
	`CREATE TABLE zzorders (id INTEGER PRIMARY KEY, zzpart_id INTEGER REFERENCES zzparts ON DELETE SET NULL)`,
	`CREATE TABLE zzbins (id INTEGER PRIMARY KEY, zzname TEXT NOT NULL)`,
	`CREATE TABLE zzslots (zzpart_id INTEGER REFERENCES zzparts ON DELETE CASCADE, zzbin_id INTEGER REFERENCES zzbins,
		PRIMARY KEY (zzpart_id, zzbin_id))`,
	`INSERT INTO zzmakers VALUES (1, 'zzacme'), (2, 'zzacorn')`,
	`INSERT INTO zzparts VALUES (1, 'zzbolt', 1), (2, 'zznut', 1)`,
	`INSERT INTO zzorders VALUES (1, 1)`,
	`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 60) INSERT INTO zzbins SELECT i, 'zzbin' || i FROM n`,
	`INSERT INTO zzslots SELECT 1, id FROM zzbins`,
}

const zzaddon = `{"key": "zzdesk", "name": "Zzdesk", "version": "1.0.0", "model_definitions": [
	{"table_name": "zzrequests", "model_key": "zzrequests", "org_scoped": true, "columns": [{"name": "zztitle", "type": "text"}]}],
	"capabilities": [{"kind": "db:read", "target": "addon_zzdesk.*", "reason": "zzreason"}]}`

// A tour visits the pages of an app in the pseudo-language, by their addresses and ids.
type tour struct {
	*site
	// url is that of a server which gives each request that language.
	url   string
	mails chan auth.Message
	// seen has the path of each page that was checked.
	seen []string
}

func startTour(t *testing.T, sendsMail bool) *tour {
	settings := app.Settings{
		DB: newDatabase(t, "", zzshop...), History: true, WebhookNetworks: []string{"127.0.0.1/32"}, ShadowAddons: true,
		SignUp: auth.SignUp{OwnOrganization: true}, BackupDir: t.TempDir(), Logger: slog.New(slog.DiscardHandler),
	}
	mails := make(chan auth.Message, 10)
	if sendsMail {
		settings.BaseURL = "http://127.0.0.1"
		settings.Mailer = func(_ context.Context, m auth.Message) error {
			mails <- m
			return nil
		}
	}
	s := start(t, app.Config{Name: "zzapp", Existing: true}, settings, func(a *app.App) error {
		feed := crud.WithAction("zzfeed", func(_ context.Context, pet *Zzpet) error {
			pet.Zzlegs++
			if pet.Zzlegs > 5 {
				return crud.FieldError("zzlegs", "zzrefused")
			}
			return nil
		})
		hints := crud.WithHints(crud.Hints{Actions: map[crud.Action]crud.ActionHints{"zzfeed": {Confirm: "Zzsure."}}})
		a.Mount("/zzpets", crud.NewResource[Zzpet](a.DB, crud.WithHistory(), crud.WithLive(), feed, hints))
		refuse := crud.WithHooks(crud.Hooks[Zznote]{BeforeCreate: func(_ context.Context, note *Zznote) error {
			if note.Zztext == "zzbad" {
				return crud.FieldError("zztext", "zzrefused")
			}
			return nil
		}})
		a.Mount("/zznotes", crud.NewResource[Zznote](a.DB, refuse))
		defineIdleJobs(a)
		a.AddPage(web.Page{Name: "zzown", Title: "Zzown", Routes: map[string]web.Handler{
			"GET /":         rendering("Zzown"),
			"GET /careless": rendering(`<p>Hello</p>`),
			"GET /broken":   func(http.ResponseWriter, *http.Request) error { return io.ErrUnexpectedEOF },
		}})
		return nil
	})
	server := httptest.NewServer(inPseudoLanguage(s))
	t.Cleanup(server.Close)
	return &tour{site: s, url: server.URL, mails: mails}
}

func rendering(content string) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		return web.Render(w, r, http.StatusOK, "Zzown", templ.Raw(content))
	}
}

// check fails the test for each text of a page that a translator could not reach.
func (o *tour) check(status int, p *page) *page {
	o.t.Helper()
	p.want(status)
	o.seen = append(o.seen, p.path)
	for _, fault := range textFaults(p.root) {
		o.t.Errorf("%s: %s", p.path, fault)
	}
	// The schema's page is about the database, for those who run it.
	if !strings.HasSuffix(p.path, "/_pages/schema") {
		wantStaffsWords(o.t, p)
	}
	return p
}

func (o *tour) open(v *visitor, paths ...string) {
	o.t.Helper()
	for _, path := range paths {
		o.check(200, v.open(path))
	}
}

func (o *tour) signedIn(email, password string) *visitor {
	v := newVisitor(o.t, o.url).inZone("America/New_York")
	v.header.Set("User-Agent", "Firefox/1 Linux")
	v.post("/admin/_signin", "email="+email+"&password="+password).want(200)
	return v
}

// mailedLink returns the admin's address in the next mail.
func (o *tour) mailedLink() string {
	o.t.Helper()
	select {
	case m := <-o.mails:
		return regexp.MustCompile(`/admin/_link\?token=[\w-]+`).FindString(m.Body)
	case <-time.After(time.Minute):
		o.t.Fatal("no mail has come")
		return ""
	}
}

// typeInto gives the input with an id a value.
func (p *page) typeInto(id, text string) *page {
	p.t.Helper()
	n := p.byID(id)
	n.Attr = slices.Insert(n.Attr, 0, html.Attribute{Key: "value", Val: text})
	return p
}

// attach gives the input with an id a file.
func (p *page) attach(id, content string) *page {
	p.t.Helper()
	p.uploads[p.byID(id)] = content
	return p
}

// having returns the first element with an attribute whose value contains some text.
func (p *page) having(name, text string) *html.Node {
	p.t.Helper()
	for n := range p.root.Descendants() {
		if strings.Contains(attr(n, name), text) {
			return n
		}
	}
	p.t.Fatalf("%s has nothing with %q in its %s", p.path, text, name)
	return nil
}

func (p *page) save() *page { return p.submit(p.byID("editor")) }

func TestEveryKindOfPageTakesItsTextFromTheCatalogue(t *testing.T) {
	t.Parallel()
	o := startTour(t, false)
	o.tourSetup()
	owner := o.signedIn(o.owner.Caller.Email, o.owner.Password)
	o.tourRecords(owner)
	o.tourRelations(owner)
	o.tourLists(owner)
	o.tourImport(owner)
	o.tourOperations(owner)
	o.tourJobs(owner)
	o.tourSettings(owner)
	mailing := startTour(t, true)
	mailing.tourMailedLinks()
	mailing.tourMail(mailing.signedIn(mailing.owner.Caller.Email, mailing.owner.Password))
	wantEveryPageAmong(t, slices.Concat(o.seen, mailing.seen))
}

// wantEveryPageAmong fails the test for each of the admin's own pages that a tour has not visited.
func wantEveryPageAmong(t *testing.T, paths []string) {
	t.Helper()
	admin, err := web.New(web.Config{})
	must(t, err)
	notAPage := regexp.MustCompile(`^POST|_assets|_filter|_options|_export|_download|\{\$\}`)
	wildcard := regexp.MustCompile(`\{\w+\}`)
	for _, pattern := range slices.DeleteFunc(admin.Patterns(), notAPage.MatchString) {
		route := regexp.MustCompile("^" + wildcard.ReplaceAllString(strings.TrimPrefix(pattern, "GET "), `[^_/][^/]*`) + `(\?|$)`)
		if !slices.ContainsFunc(paths, route.MatchString) {
			t.Errorf("the tour does not visit %s", pattern)
		}
	}
}

func TestThePseudoLanguageExposesTextFromElsewhere(t *testing.T) {
	t.Parallel()
	o := startTour(t, false)
	p := o.signedIn(o.owner.Caller.Email, o.owner.Password).open("/admin/_pages/zzown/careless").want(200)
	equal(t, "the faults", strings.Join(textFaults(p.root), "\n"), `"Hello" is not from the catalogue, in "Hello"`)
	equal(t, "the language", attr(elements(p.root, "html")[0], "lang"), "en-XA")
}

func (o *tour) tourRecords(v *visitor) {
	o.open(v, "/admin", "/admin/zzpets", "/admin/zzpets?deleted=only", "/admin/_pages/zzown")
	blank := o.check(200, v.open("/admin/zzpets/_new"))
	refused := o.check(400, blank.typeInto("value-zzlegs", "zz").attach("value-zzscan", "zz").attach("value-zzphoto", "zz").save())
	refused = o.check(400, refused.attach("value-zzphoto", strings.Repeat("z", 3000)).save())
	created := refused.typeInto("value-zzname", "zzrex").typeInto("value-zzlegs", "4").typeInto("value-zzborn", "2025-03-04")
	stale := o.check(200, created.typeInto("value-zzseen", "2025-03-04T10:30").attach("value-zzphoto", "zz").save())
	o.check(200, v.open("/admin/zzpets/1").typeInto("value-zzname", "zzmax").typeInto("value-zzborn", "2025-03-05").save())
	o.check(409, stale.typeInto("value-zzname", "zzfido").save())

	o.open(v, "/admin/zzpets/1/zzfeed")
	o.check(200, v.post("/admin/zzpets/1/zzfeed", ""))
	o.check(400, v.post("/admin/zzpets/1/zzfeed", ""))
	history := o.check(200, v.open("/admin/zzpets/1/_history"))
	outdated := v.open("/admin/zzpets/1/_history")
	o.check(200, history.submit(history.having("action", "_revert")))
	o.check(409, outdated.submit(outdated.having("action", "_revert")))

	question := o.check(200, v.open("/admin/zzpets/1/_delete"))
	open := v.open("/admin/zzpets/1")
	o.check(200, question.submit(question.having("action", "_delete")))
	o.check(404, open.typeInto("value-zzname", "zzlate").save())
	o.open(v, "/admin/zzpets/1", "/admin/zzpets?deleted=only", "/admin/zzpets/_bulk?do=_restore&id=1")
	o.open(v, "/admin/zzpets/1/_purge", "/admin/zzpets/_bulk?do=_purge&all=true", "/admin/zzpets/1/_history?kept=zzphoto&gone=zzname")
	o.check(409, v.post("/admin/zzpets/1/_purge?version=zzold", ""))
	o.check(200, v.post("/admin/zzpets/1/_restore", ""))

	note := o.owner.Post("/api/zznotes", `{"zztext": ""}`).Want(201).Text("id")
	o.open(v, "/admin", "/admin/zzpets/1/_history", "/admin/zznotes/"+note, "/admin/zzmakers/1/_history")
	o.check(404, v.open("/admin/zznothing"))
	o.check(500, v.open("/admin/_pages/zzown/broken"))
}

func (o *tour) tourRelations(v *visitor) {
	o.open(v, "/admin/zzmakers/1", "/admin/zzmakers/2", "/admin/zzmakers/1/_delete", "/admin/zzparts/1/_delete", "/admin/zzbins/1/_delete",
		"/admin/zzparts/1/_related?relation=zzbins", "/admin/zzparts/1/_related?relation=zzbins&q=zznone",
		"/admin/zzparts?column=zzname&column=zzbins", "/admin/zzparts/_new?_from=1", "/admin/zzorders")
	for _, words := range []string{"zznone", "zzac"} {
		part := o.check(200, v.open("/admin/zzparts/1"))
		find := part.having("name", "find-zzmaker_id")
		find.Attr = append([]html.Attribute{{Key: "value", Val: words}}, find.Attr...)
		o.check(400, part.save())
	}
	o.check(400, v.open("/admin/zzparts/_filter?text.zzmaker_id=zznone"))
}

func (o *tour) tourLists(v *visitor) {
	for _, view := range []string{
		"q=zzmax", "q=zznone", "filter=zzname:in:zza,zzb&filter=zzlegs:between:1,9&filter=zznick:is_null&filter=zztame:eq:true",
		"any=zzlegs:gt:1&any=zzname:contains:zz", "filter=zzborn:gte:2025-01-01&filter=zzseen:lt:2026-01-01T05:00:00Z",
		"column=zzphoto&column=zzpaper&column=zzscan&column=zzseen&column=zzfed", "group=zzborn:month&total=sum:zzlegs", "group=zztame",
	} {
		o.open(v, "/admin/zzpets?"+view)
	}
	o.check(400, v.open("/admin/zzpets?group=zznone"))
	o.check(200, v.post("/admin/zzpets/_views?q=zzmax", "name=zzview"))
	o.open(v, "/admin/zzbins", "/admin/zzbins?page=2", "/admin/zzbins/_count", "/admin/_search?q=zz", "/admin/_search?q=zznone")
	o.open(v, "/admin/zzbins/_bulk?do=delete&all=true", "/admin/zzpets/_bulk?do=zzfeed&id=1")
	o.check(400, v.open("/admin/zzpets/_bulk?do=delete"))
	bulk := o.check(400, o.check(200, v.open("/admin/zzpets/_bulk?do=update&id=1")).save())
	o.check(200, bulk.typeInto("value-zzlegs", "2").save())
	o.check(409, v.post("/admin/zzpets/_bulk?do=delete&id=1&count=2", ""))

	v.header.Set("HX-Request", "true")
	o.open(v, "/admin/zzpets?q=zzmax", "/admin/_search?q=zzmax")
	v.header.Del("HX-Request")
}

func (o *tour) tourImport(v *visitor) {
	send := func(content, step string) *page {
		p := v.open("/admin/zzpets/_import").attach("file", content)
		return p.postParts("/admin/zzpets/_import", map[string][]string{"step": {step}, "upsert": {"true"}})
	}
	const file = "id,zzname,zzseen\n1,zzrex,2025-03-25 14:30\n,zznew,\n"
	o.open(v, "/admin/zzpets/_import")
	o.check(400, v.post("/admin/zzpets/_import", ""))
	o.check(200, send("zzname,zzodd\nzzrex,1\n", "read"))
	o.check(400, send("id,zzname,zzlegs\n,,zzmany\n", "preview"))
	o.check(200, send(file, "preview"))
	o.check(200, send(file, "import"))
	o.check(400, send("zzname,zzseen\nzzrex,04/03/2025\n", "preview"))
	o.check(200, v.importing("zzpets", file, "step=read"))
	o.check(200, v.importing("zzpets", "id,zzname\n1,zzother\n", "step=preview", "upsert=true", "parts=true"))
	o.check(200, v.importing("zzpets", "id,zzname\n1,zzrex \n", "step=import", "upsert=true", "previewed=zzother"))
	o.check(200, v.importing("zzpets", "zzname\n", "step=preview"))
	note := o.owner.Post("/api/zznotes", `{"zztext": "zzold"}`).Want(201).Text("id")
	o.check(200, v.importing("zznotes", "id,zztext\n"+note+",zznew\n", "step=preview")).byID("question-upsert")

	gone := o.sql("SELECT max(id) FROM zzpets")
	o.owner.Delete("/api/zzpets/" + gone).Want(204)
	trashed := "id,zzname\n1,zzrex\n" + gone + ",zzback\n"
	o.check(400, v.importing("zzpets", trashed, "step=preview", "upsert=true"))
	o.check(200, v.importing("zzpets", trashed, "step=preview", "upsert=true", "trashed=skip"))
	o.check(200, v.importing("zzpets", trashed, "step=preview", "upsert=true", "trashed=restore"))

	const stopped, mended = "zztext\nzza\nzzb\nzzbad\n", "zztext\nzza\nzzb\nzzc\n"
	o.check(400, v.importing("zznotes", stopped, "step=import", "parts=true")).having("class", "stopped")
	o.check(409, v.importing("zznotes", mended, "step=preview"))
	o.check(200, v.importing("zznotes", mended, "step=preview", "parts=true"))
	o.check(200, v.importing("zznotes", mended, "step=import", "parts=true"))
	o.check(200, v.importing("zznotes", mended, "step=preview", "parts=true"))
	o.check(200, v.importing("zznotes", mended, "step=preview", "answer=restart=true"))
}

// tourOperations visits the pages that package app adds.
func (o *tour) tourOperations(v *visitor) {
	const pages = "/admin/_pages/"
	o.open(v, pages+"backups", pages+"addons", pages+"webhooks")
	o.check(200, v.post(pages+"backups", ""))
	o.check(404, v.open(pages+"backups/zznone"))

	o.check(400, v.post(pages+"addons/plan", ""))
	addons := v.open(pages+"addons").attach("bundle", zzaddon)
	plan := o.check(200, addons.submit(addons.byID("bundle")))
	o.check(200, plan.submit(plan.having("name", "plan")))
	o.check(200, v.post(pages+"addons/disable", "key=zzdesk"))
	o.open(v, pages+"schema")

	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusInternalServerError)
	}))
	defer receiver.Close()
	o.check(400, v.post(pages+"webhooks", "url=zz"))
	o.check(200, v.post(pages+"webhooks", "url="+receiver.URL))
	log := attr(o.check(200, v.open(pages+"webhooks")).having("class", "address"), "href")
	o.open(v, log)
	o.owner.Post("/api/zzpets", `{"zzname": "zzheard"}`).Want(201)
	for deadline := time.Now().Add(time.Minute); !strings.Contains(v.open(log).source, "<td>500"); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			o.t.Fatal("no delivery was tried")
		}
	}
	o.check(200, v.post(log+"/pause", ""))
	o.tourMail(v)
}

func (o *tour) tourSettings(v *visitor) {
	const settings = "/admin/_settings/"
	other := o.AsIn("zzabroad", "owner")
	member := o.As("zzrole")
	o.open(v, settings+"account", settings+"keys", settings+"members", settings+"roles", settings+"roles?role=zznew", settings+"users",
		settings+"members?org=zzabroad", settings+"roles?org=zzabroad")
	o.check(400, v.post(settings+"account/password", "password=zza&repeat=zzb"))
	o.check(400, v.post(settings+"keys", "name=zzkey&days=zz"))
	o.check(200, v.post(settings+"keys", "days=7"))
	o.check(400, v.post(settings+"roles", "added=zznew&name=owner"))
	o.check(200, v.post(settings+"users/"+other.Caller.UserID+"/disable", ""))
	o.check(400, v.post(settings+"members/invitations", "email=zz&role=owner"))

	for _, made := range []*page{
		v.post(settings+"members/invitations", "email=zznew@example.com&role=owner"),
		v.post(settings+"users/"+member.Caller.UserID+"/reset", ""),
	} {
		_, link, _ := strings.Cut(attr(o.check(200, made).byID("secret"), "value"), "/admin")
		o.open(newVisitor(o.t, o.url), "/admin"+link)
	}

	idle := o.signedIn(member.Caller.Email, member.Password)
	o.open(idle, "/admin")
	o.check(403, idle.open("/admin/_pages/backups"))
	o.check(200, v.post(settings+"users/organizations", "name=zzthird"))
	again := auth.NewUser{Email: o.owner.Caller.Email, Role: "owner", Organization: "zzabroad"}
	_, err := o.Auth.AddUser(crud.AsSystem(o.t.Context()), again)
	must(o.t, err)
	o.open(v, "/admin/_org/default")
	o.check(403, v.open("/admin/_org/zzabroad/zzpets/1")).having("href", "/admin/_org/default/zzpets/1")
}

func (o *tour) tourSetup() {
	fresh, err := app.New(o.t.Context(), app.Config{Name: "zzapp"}, app.Settings{DB: newDatabase(o.t, "")}, nil)
	must(o.t, err)
	defer func() { must(o.t, fresh.Close()) }()
	server := httptest.NewServer(inPseudoLanguage(fresh))
	defer server.Close()
	token, err := fresh.Auth.SetupToken(o.t.Context())
	must(o.t, err)
	v := newVisitor(o.t, server.URL)
	o.open(v, web.SetupPath(token))
	o.check(400, v.post(web.SetupPath(token), "email=zz@example.com&password=zz&repeat=zz"))
}

func (o *tour) tourMailedLinks() {
	const password = "zzlongenoughpassword"
	v := newVisitor(o.t, o.url)
	o.open(v, "/admin/_signin", "/admin/_signup", "/admin/_forgot")
	o.check(401, v.post("/admin/_signin", "email=zz@example.com&password=zz"))
	o.check(200, v.post("/admin/_signup", "email=zz@example.com&org=zzorg&password="+password+"&repeat="+password))
	used := o.mailedLink()
	o.check(400, v.post("/admin/_signup", "again=true&email=zz"))
	o.check(200, v.post("/admin/_signup", "again=true&email=zz@example.com"))
	link := o.mailedLink()
	o.check(403, v.open(used))
	o.open(v, link)
	o.check(200, v.post(link, "password="+password+"&repeat="+password))
	o.check(200, v.post("/admin/_forgot", "email=zz@example.com"))
	o.check(200, v.post(o.mailedLink(), "password="+password+"&repeat="+password))

	owner := o.signedIn(o.owner.Caller.Email, o.owner.Password)
	o.open(owner, "/admin/_settings/account")
	o.check(200, owner.post("/admin/_settings/members/invitations", "email=zz@example.com&role=owner"))
	o.open(v, o.mailedLink())
}

func inPseudoLanguage(next http.Handler) http.Handler {
	pseudo := i18n.Pseudo()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(i18n.WithLanguage(r.Context(), pseudo)))
	})
}
