package app_test

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

// A Dossier has every protection that a record can have.
type Dossier struct {
	crud.Base
	crud.Tenant
	crud.Authored
	crud.SoftDelete
	Enclosures
	Title   string `json:"title" crud:"label,search,filter,sort"`
	Sealed  bool   `json:"sealed"`
	Stamped bool   `json:"stamped"`
	Scan    []byte `json:"scan"`

	Note   string `json:"note" crud:"search,filter,sort"`
	Cipher string `json:"cipher" crud:"hidden"`
	PIN    string `json:"pin" crud:"writeonly"`
	Serial string `json:"serial" crud:"readonly"`
	Salary string `json:"salary" crud:"search,filter,sort,read=salary"`
	Grade  string `json:"grade" crud:"write=grade"`

	Memos []Memo `json:"memos,omitempty" bun:"rel:has-many,join:id=dossier_id"`
}

// A Memo is open to all organisations, and is the way to a dossier by a relation.
type Memo struct {
	crud.Base
	Subject   string   `json:"subject" crud:"search,sort"`
	DossierID *string  `json:"dossier_id"`
	Dossier   *Dossier `json:"dossier" bun:"rel:belongs-to,join:dossier_id=id,on_delete:SET NULL"`
}

const (
	dossierID    = "01900000-0000-7000-8000-000000000001"
	dossierTitle = "Nightingale"
	linkedMemo   = "Linked"
)

// A field holds a word by which to ask for it, and content that only reading it gives.
func wordOf(field string) string    { return "word" + field }
func contentOf(field string) string { return "content" + field }
func valueOf(field string) string   { return wordOf(field) + " " + contentOf(field) }

// A caller is who tries an entry point. The zero caller is in the dossier's
// organisation, and holds every capability without being its owner.
type caller struct {
	role, org string
	visitor   bool
	// keyWithout makes them use an API key that lacks this verb.
	keyWithout string
	// switched makes them use a browser, whose sign-in another tab has switched to this organisation.
	switched string
}

func lacking(verb string) caller    { return caller{role: "without-" + verb} }
func keyLacking(verb string) caller { return caller{role: auth.Owner, keyWithout: verb} }

var verbs = []string{"read", "create", "update", "delete", "purge", "stamp", "salary", "grade"}

func allBut(verb string) []string {
	held := []string{"memos.*", auth.ManageWebhooks}
	for _, other := range verbs {
		if other != verb {
			held = append(held, "dossiers."+other)
		}
	}
	return held
}

// A variant is further options for the dossiers, under a name of its own.
type variant struct {
	name    string
	options []crud.Option
}

// A scene is how things stand at an attempt. In the zero scene nothing is in the way.
type scene struct {
	variant variant
	caller  caller
	// field is the one under test. The default is "note", which has no protection.
	field string
	// tab is the one from which a caller with a browser sends the request.
	tab tab
	// empty leaves the dossier out, and acrossTrash puts it on the side of the
	// trash that the entry point is not for.
	empty, outOfScope, acrossTrash bool
}

// A stage is an app in which scenes are played one after another.
type stage struct {
	*apptest.App
	dossiers *crud.Resource[Dossier]
	memos    *crud.Resource[Memo]
	clients  map[caller]*apptest.Client
	// traveller returns a user who is a clerk in acme and an owner in globex.
	traveller func() crud.Caller
}

// stages has one for each variant that has been needed.
type stages struct {
	t         *testing.T
	byVariant map[string]*stage
}

func newStages(t *testing.T) *stages { return &stages{t: t, byVariant: map[string]*stage{}} }

func (all *stages) of(v variant) *stage {
	if all.byVariant[v.name] == nil {
		all.byVariant[v.name] = newStageFor(all.t, v)
	}
	return all.byVariant[v.name]
}

func newStage(t *testing.T) *stage { return newStageFor(t, variant{}) }

func newStageFor(t *testing.T, v variant) *stage {
	policy := auth.Policy{
		Roles:  []auth.Role{{Name: auth.Owner, Capabilities: []string{"memos.*"}}, {Name: "clerk", Capabilities: []string{"*"}}},
		SignUp: auth.SignUp{Role: "idler"},
	}
	for _, verb := range verbs {
		policy.Roles = append(policy.Roles, auth.Role{Name: lacking(verb).role, Capabilities: allBut(verb)})
	}
	s := &stage{clients: map[caller]*apptest.Client{}}
	s.traveller = sync.OnceValue(func() crud.Caller { return s.member(t, map[string]string{"acme": "clerk", "globex": auth.Owner}) })
	settings := app.Settings{Mailer: func(context.Context, auth.Message) error { return nil }, WebhookNetworks: []string{"127.0.0.1"}}
	s.App = apptest.Start(t, app.Config{Accounts: policy, Dialects: dialects, Qornix: allOfQornix}, settings, func(a *app.App) error {
		s.dossiers = crud.NewResource[Dossier](a.DB, append(slices.Clip(v.options), crud.WithHistory(), crud.WithLive(),
			crud.WithScope[Dossier](func(context.Context) []query.Condition { return []query.Condition{query.Field("sealed").Eq(false)} }),
			crud.WithAction(stamp, func(_ context.Context, d *Dossier) error { d.Stamped = true; return nil }))...)
		s.memos = crud.NewResource[Memo](a.DB, crud.WithLive(), crud.WithExpandable[Memo]("dossier"), crud.WithSearch[Memo]("dossier.note", "dossier.salary"))
		a.Mount("/dossiers", s.dossiers)
		a.Mount("/memos", s.memos)
		s.addTypedRoutes(a, v.name == presenter.name)
		return nil
	})
	return s
}

func (s *stage) client(who caller) *apptest.Client {
	switch {
	case s.clients[who] != nil:
	case who.visitor:
		s.clients[who] = s.Visitor()
	case who.switched != "":
		s.clients[who] = s.browser(s.traveller(), who.switched)
	case who.keyWithout != "":
		s.clients[who] = s.client(caller{role: who.role, org: who.org}).WithKey(allBut(who.keyWithout)...)
	default:
		s.clients[who] = s.AsIn(cmp.Or(who.org, "acme"), cmp.Or(who.role, "clerk"))
	}
	return s.clients[who]
}

// set replaces all records with those of a scene.
func (s *stage) set(ctx context.Context, sc scene, organizationID string, inTrash bool) error {
	db := s.DB.Bun(ctx)
	must(db.ExecContext(ctx, "DELETE FROM memos"))
	must(db.ExecContext(ctx, "DELETE FROM dossiers"))
	must(db.ExecContext(ctx, "DELETE FROM satchel_history"))
	linked := &Memo{Subject: linkedMemo}
	if !sc.empty {
		linked.DossierID = &must(s.dossiers.Create(ctx, &Dossier{
			Base: crud.Base{ID: dossierID}, Tenant: crud.Tenant{OrganizationID: organizationID},
			Title: dossierTitle, Scan: []byte(dossierTitle + contentOf("note")), Sealed: sc.outOfScope,
			Note: valueOf("note"), Cipher: valueOf("cipher"), PIN: valueOf("pin"),
			Serial: valueOf("serial"), Salary: valueOf("salary"), Grade: valueOf("grade"),
		})).ID
	}
	must(s.memos.Create(ctx, linked))
	must(s.memos.Create(ctx, &Memo{Subject: "Loose"}))
	_, err := db.ExecContext(ctx, "UPDATE dossiers SET deleted_at = ? WHERE ?", time.Now(), inTrash != sc.acrossTrash)
	return err
}

func (s *stage) rows(ctx context.Context) string {
	var rows []map[string]any
	return fmt.Sprint(must(&rows, s.DB.Bun(ctx).NewRaw("SELECT * FROM dossiers").Scan(ctx, &rows)))
}

// An answer is all that an attempt told its caller.
type answer struct {
	status int
	text   string
}

// An outcome is an answer, and what came of the attempt.
type outcome struct {
	answer
	// reached is set if the dossier was shown, or the dossiers have changed.
	reached bool
	// planted is set if the field under test has the caller's value, and lost if
	// it is a protected one and no longer has its own.
	planted, lost bool
}

// incidental matches what differs each time: keys and times.
var incidental = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[A-Z2-7]{26}|\d{4}-\d\d-\d\dT[\d:.]+Z|"etag":"[^,}]*|data-after="[^"]*|\d+ \w{3} \d{4}, \d\d:\d\d`)

func (c cell) play(sc scene) outcome {
	c.t.Helper()
	s, ctx := c.stages.of(sc.variant), crud.AsSystem(c.t.Context())
	owner, client := s.client(caller{role: auth.Owner}), s.client(sc.caller)
	check(c.t, s.DB.InTx(ctx, func(ctx context.Context) error { return s.set(ctx, sc, owner.Caller.OrganizationID, c.inTrash) }))

	a := attempt{t: c.t, stage: s, entryPoint: c.entryPoint, client: owner, ctx: owner.Context(), field: cmp.Or(sc.field, "note"), once: rand.Text()}
	if c.before != nil {
		c.before(a)
	}
	a.client, a.ctx = client, client.Context()
	a.client, a.request = sc.tab.send(a.client, a.request)
	send, before := c.send, s.rows(ctx)
	if send == nil {
		send = attempt.do
	}
	got, after := outcome{answer: send(a)}, s.rows(ctx)
	if got.status >= http.StatusInternalServerError {
		c.t.Errorf("the attempt failed: %+v", got)
	}
	got.text = incidental.ReplaceAllString(got.text, "…")
	got.reached = after != before || strings.Contains(got.text, cmp.Or(c.shows, dossierTitle))
	got.planted = strings.Contains(after, "planted")
	got.lost = sc.field != "" && strings.Contains(before, valueOf(sc.field)) && !strings.Contains(after, valueOf(sc.field))
	return got
}

// An attempt is one caller's try at an entry point.
type attempt struct {
	*stage
	entryPoint
	t      *testing.T
	client *apptest.Client
	// ctx is the client's, for calls from Go.
	ctx   context.Context
	field string
	// once is an idempotency key.
	once string
}

func (a attempt) fill(text string) string {
	return strings.NewReplacer("{id}", dossierID, "{field}", a.field, "{word}", wordOf(a.field), "{value}", url.QueryEscape(valueOf(a.field))).Replace(text)
}

// do sends the entry point's request.
func (a attempt) do() answer {
	method, path, _ := strings.Cut(a.fill(a.request), " ")
	got := a.client.Do(method, path, a.fill(a.body))
	return answer{status: statusOf(got), text: string(got.Body)}
}

// statusOf takes the way to the sign-in page for a 401.
func statusOf(got *apptest.Response) int {
	if strings.Contains(got.Header.Get("Location"), "/_signin") {
		return http.StatusUnauthorized
	}
	return got.Status
}

func sendOnce(a attempt) answer {
	a.client = a.client.With("Idempotency-Key", a.once)
	return a.do()
}

// submit sends the admin's form with the field under test, even if the page lacks it.
func submit(a attempt) answer {
	baseline := a.baseline(a.field)
	a.client = a.client.With("Content-Type", "application/x-www-form-urlencoded")
	a.body = url.Values{"value-" + a.field: {"planted"}, "was-" + a.field: {baseline}}.Encode()
	return a.do()
}

// baseline returns the one that the form of the entry point's page has for a field.
func (a attempt) baseline(field string) string {
	_, path, _ := strings.Cut(a.fill(a.request), " ")
	if found := regexp.MustCompile(`name="was-` + field + `" value="([^"]*)"`).FindSubmatch(a.client.Get(path).Body); found != nil {
		return string(found[1])
	}
	return "made.up"
}

// followRedirect is for a page that only leads to another.
func followRedirect(a attempt) answer {
	_, path, _ := strings.Cut(a.fill(a.request), " ")
	if next := a.client.Get(path).Header.Get("Location"); strings.HasPrefix(withoutOrganization(next), "/admin/dossiers") {
		a.request = "GET " + next
	}
	return a.do()
}

// countAsText keeps a bare number from being found in any other answer.
func countAsText(a attempt) answer {
	got := a.do()
	got.text = "counted " + got.text
	return got
}

// linksOnly is for a list of memos, which rightly shows the keys that they hold.
func linksOnly(a attempt) answer {
	got := a.do()
	got.text = strings.Join(regexp.MustCompile(`/admin/dossiers/|`+dossierTitle+`|content[a-z]+`).FindAllString(withoutOrganization(got.text), -1), " ")
	return got
}

// plantInHistory makes the second revision one in which the field under test is planted.
func plantInHistory(a attempt) answer {
	var original Dossier
	for _, change := range []func(context.Context, *Dossier) error{
		func(_ context.Context, d *Dossier) error { original = *d; return a.plant(d) },
		func(_ context.Context, d *Dossier) error { *d = original; return nil },
	} {
		_, _ = a.dossiers.Update(crud.AsSystem(a.ctx), dossierID, change) // some scenes have no dossier to change
	}
	return answer{}
}

func toSecondRevision(a attempt) answer {
	var first int
	must(&first, a.DB.Bun(a.ctx).NewRaw("SELECT coalesce(min(id), 0) FROM satchel_history").Scan(a.ctx, &first))
	a.request += fmt.Sprint("?revision=", first+1)
	return a.do()
}

func (a attempt) query() query.Query {
	return query.Query{Where: []query.Condition{query.Field(a.field).Contains(wordOf(a.field))}}
}

func (a attempt) input() crud.Input { return crud.JSONInput([]byte(a.fill(planting))) }

func (a attempt) plant(d *Dossier) error { return json.Unmarshal([]byte(a.fill(planting)), d) }
