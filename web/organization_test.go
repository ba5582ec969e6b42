package web_test

import (
	"bufio"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

// A Client and a Deal each belong to one organisation.
type Client struct {
	crud.Base
	crud.Tenant
	Name string `json:"name" crud:"label,search,sort"`
}

type Deal struct {
	crud.Base
	crud.Tenant
	crud.SoftDelete
	Title    string  `json:"title" crud:"label,search,sort"`
	ClientID *string `json:"client_id"`
	Client   *Client `json:"client" bun:"rel:belongs-to,join:client_id=id"`
}

// whoami answers with the caller's role, which tells the organisations of [serveDeals] apart.
func whoami(w http.ResponseWriter, r *http.Request) {
	caller, _ := crud.CallerFrom(r.Context())
	_, _ = w.Write([]byte("acting as " + caller.Role))
}

// toolsPage is written as if there were only one organisation.
var toolsPage = web.Page{Name: "tools", Title: "Tools", Routes: map[string]web.Handler{
	"GET /": func(w http.ResponseWriter, r *http.Request) error {
		return web.Render(w, r, http.StatusOK, "Tools", templ.Raw(`
			<a href="/admin/deals?q=deal">Our deals</a> <a href='tools/who'>Relative</a> <a href=/admin/report>Report</a>
			<form action="/admin/_pages/tools/who"><button>Ask</button></form>
			<form method="post" action="/admin/_pages/tools/who"><button>Tell</button></form>
			<button hx-get="/api/whoami" hx-swap="outerHTML">Load</button>
			<label for="path">Path</label><input id="path" value="/admin/deals"><textarea><a href="/admin/deals"></textarea>`))
	},
	"GET /who": func(w http.ResponseWriter, r *http.Request) error {
		caller, _ := crud.CallerFrom(r.Context())
		return web.Render(w, r, http.StatusOK, "Who", templ.Raw("acting as "+caller.Role))
	},
	"POST /who": func(w http.ResponseWriter, r *http.Request) error {
		caller, _ := crud.CallerFrom(r.Context())
		return web.Redirect(w, r, web.PagePath("tools"), "Told as "+caller.Role+".")
	},
}}

// serveDeals serves a client and a deal in the default organisation, and the same in acme.
// The site's owner is in the default one alone.
func serveDeals(t *testing.T) *site {
	t.Helper()
	config := app.Config{Name: "test", Accounts: auth.Policy{SuperRoles: []string{"partner"}}}
	s := start(t, config, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/clients", crud.NewResource[Client](a.DB))
		a.Mount("/deals", crud.NewResource[Deal](a.DB, crud.WithLive()))
		a.AddPage(toolsPage)
		a.Handle("GET /api/whoami", http.HandlerFunc(whoami))
		a.Handle("GET /admin/report", http.HandlerFunc(whoami))
		return nil
	})
	for _, organization := range []string{"default", "acme"} {
		owner := s.AsIn(organization, "owner")
		owner.Post("/api/clients", map[string]string{"name": "Client of " + organization}).Want(201)
		owner.Post("/api/deals", map[string]string{"title": "Deal of " + organization}).Want(201)
	}
	return s
}

// joinAcme makes the site's owner a partner in the organisation acme.
func (s *site) joinAcme() {
	s.t.Helper()
	_, err := s.Auth.AddUser(crud.AsSystem(s.t.Context()),
		auth.NewUser{Email: s.owner.Caller.Email, Role: "partner", Organization: "acme"})
	must(s.t, err)
}

func TestOlderTabStaysInItsOrganization(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.joinAcme()
	v := s.admin()
	list, form, keys := v.open("/admin/deals"), v.open("/admin/deals/_new"), v.open("/admin/_settings/keys")
	newer := v.open("/admin").press("acme").follow("Deals").says("Deal of acme")

	list.search("deal").says("Deal of default").lacks("Deal of acme")
	list.follow("CSV").says("Deal of default").lacks("Deal of acme")
	form.fill("Title", "Late").press("Create").says("The deal was created.").follow("Deals").says("Late", "Deal of default")
	key := keys.fill("Name", "Report").press("Create key").secret()
	s.Visitor().With("Authorization", "Bearer "+key).Get("/api/_auth/me").WantText("org", "default")
	newer.follow("Deals").says("Deal of acme").lacks("Late")
}

func TestAppsOwnPageStaysInItsOrganization(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.joinAcme()
	v := s.admin()
	tools := v.open("/admin").follow("Tools")
	v.open("/admin").press("acme")

	tools.follow("Our deals").says("Deal of default")
	tools.follow("Report").says("acting as owner")
	tools.press("Ask").says("acting as owner")
	tools.press("Tell").says("Told as owner.").follow("Our deals").says("Deal of default")
	equal(t, "an input that looks like an address", tools.value("Path"), "/admin/deals")
	tools.says(`<a href="/admin/deals">`)

	v.header.Set("Referer", s.URL+tools.path)
	v.open("/api/whoami").says("acting as owner")
}

func TestAddressWithoutAnOrganizationOpensInTheLastChosen(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	v := s.admin()
	v.header.Set("Accept", "text/html")
	equal(t, "the address for a user of the default organisation alone", v.open("/admin/deals").lacks("_org").path, "/admin/deals")

	s.joinAcme()
	v.open("/admin").press("acme")
	equal(t, "the address", v.open("/admin/deals?q=deal").says("Deal of acme").path, "/admin/_org/acme/deals?q=deal")
	v.post("/admin/_pages/tools/who", "").says("Told as partner.")
	v.open("/api/whoami").says("acting as partner")
}

func TestPageThatNamesNoOrganizationIsRefusedOnceThereIsAChoice(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	v := s.admin()
	form := v.open("/admin/deals/_new").fill("Title", "Late")
	s.joinAcme()
	v.open("/admin").press("acme")

	for name, value := range map[string]string{"Referer": s.URL + form.path, "Origin": s.URL} {
		v.header = http.Header{name: {value}}
		form.press("Create").want(409).says("does not say which organisation")
	}
	equal(t, "the deals", s.sql(`SELECT count(*) FROM deals`), "2")
}

func TestTabOfALostOrganizationIsRefusedAndLeadsOn(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.joinAcme()
	v := s.admin()
	form := v.open("/admin").press("acme").follow("Deals").follow("New deal").fill("Title", "Late")
	v.open("/admin").press("default")
	must(t, s.Auth.RemoveMember(crud.AsSystem(t.Context()), "acme", s.owner.Caller.Email))

	refusal := form.press("Create").want(403).says("not a member of acme")
	equal(t, "the deals", s.sql(`SELECT count(*) FROM deals`), "2")
	refusal.follow("Go to the start").want(200).follow("Deals").says("Deal of default")
	equal(t, "the page after signing out", form.press("Sign out").path, "/admin/_signin")
}

func TestSignInLeadsBackToTheOrganizationOfTheLink(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.joinAcme()
	p := newVisitor(t, s.URL).open("/admin/_org/acme/deals")
	p.fill("Email", s.owner.Caller.Email).fill("Password", s.owner.Password).press("Sign in").says("Deal of acme")
}

func TestAcceptedInvitationOpensItsOrganization(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.joinAcme()
	s.AsIn("globex", "owner").Post("/api/deals", `{"title": "Deal of globex"}`).Want(201)
	invitation, err := s.Auth.Invite(crud.AsSystem(t.Context()),
		auth.NewInvitation{Email: s.owner.Caller.Email, Role: "owner", Organization: "globex"})
	must(t, err)
	s.admin().open(linkPath.FindString(invitation.URL)).press("Accept the invitation").follow("Deals").says("Deal of globex")
}

func TestOrganizationWithAnOddNameIsAddressedByItsID(t *testing.T) {
	t.Parallel()
	const name = "A/../B & Söhne?"
	s := serveDeals(t)
	other := s.AsIn(name, "owner")
	p := s.signIn(other).open("/admin").follow("Deals").says("No deals yet")
	equal(t, "the address", p.path, "/admin/_org/"+other.Caller.OrganizationID+"/deals")
}

func TestKeyStaysInItsOrganization(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.joinAcme()
	program := s.owner.WithKey("clients.read")
	program.Get("/admin/_org/default/clients").Want(200)
	program.Get("/admin/_org/default/deals").Want(403)
	program.Get("/admin/_org/acme/clients").Want(403)
	program.Get("/api/_changes?follow=false&_org=acme").Want(403)
}

func TestFeedOfAListFollowsItsOrganizationUntilThatIsLost(t *testing.T) {
	t.Parallel()
	s := serveDeals(t)
	s.joinAcme()
	v := s.admin()
	watch := elements(v.open("/admin").press("acme").follow("Deals").root, "list-watch")[0]
	v.open("/admin").press("default")

	address := s.URL + attr(watch, "data-feed") + "&after=" + url.QueryEscape(attr(watch, "data-after"))
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	must(t, err)
	response, err := v.client.Do(request)
	must(t, err)
	defer func() { must(t, response.Body.Close()) }()
	events := bufio.NewScanner(response.Body)
	await := func(text string) {
		t.Helper()
		for !strings.Contains(events.Text(), text) {
			if !events.Scan() || strings.Contains(events.Text(), "News of default") {
				t.Fatalf("the feed has %q, and not %q: %v", events.Text(), text, events.Err())
			}
		}
	}
	s.owner.Post("/api/deals", `{"title": "News of default"}`).Want(201)
	s.AsIn("acme", "owner").Post("/api/deals", `{"title": "News of acme"}`).Want(201)
	await("News of acme")
	must(t, s.Auth.RemoveMember(crud.AsSystem(t.Context()), "acme", s.owner.Caller.Email))
	await("not a member")
}
