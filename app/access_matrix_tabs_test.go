package app_test

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// A tab is an open page of the admin, which shows one organisation. The zero tab is none.
type tab struct {
	shows string
	// scripted makes it send addresses that name no organisation, as an app's own script does.
	scripted bool
}

// send returns the client and the request, a method and a path, as the tab would have them.
func (b tab) send(client *apptest.Client, request string) (*apptest.Client, string) {
	switch {
	case b.shows == "":
		return client, request
	case b.scripted:
		return client.With("Referer", "http://app.example.com/admin/_org/"+b.shows+"/memos"), request
	}
	return client, strings.Replace(request, " /admin", " /admin/_org/"+b.shows, 1)
}

var organizationInPath = regexp.MustCompile(`/admin/_org/[\w-]+`)

func withoutOrganization(text string) string {
	return organizationInPath.ReplaceAllString(text, "/admin")
}

// leadsTo matches the addresses in links and forms.
var leadsTo = regexp.MustCompile(`(?:href|src|action|hx-get|data-options)="(/admin[^"]*)"`)

// forNoOrganization matches the addresses that are the same in all of them.
var forNoOrganization = regexp.MustCompile(`^/admin/_(assets/|signin|signout|signup|forgot|link|setup)`)

// wantToStayIn checks that nothing in a page leads out of an organisation.
func wantToStayIn(t *testing.T, organization, page string) {
	t.Helper()
	for _, found := range leadsTo.FindAllStringSubmatch(page, -1) {
		if !forNoOrganization.MatchString(found[1]) && organizationInPath.FindString(found[1]) != "/admin/_org/"+organization {
			t.Errorf("a page of %s leads to %s", organization, found[1])
		}
	}
}

// member returns a new user, who has a role in each of some organisations.
func (s *stage) member(t *testing.T, roles map[string]string) (user crud.Caller) {
	ctx := crud.AsSystem(t.Context())
	email, password := strings.ToLower(rand.Text())+"@example.com", rand.Text()
	for organization, role := range roles {
		if _, err := s.Auth.AddOrganization(ctx, organization); crud.CodeOf(err) != crud.CodeConflict {
			check(t, err)
		}
		user = must(s.Auth.AddUser(ctx, auth.NewUser{Email: email, Password: password, Role: role, Organization: organization}))
	}
	return user
}

// in returns a context in which a user is asking as a member of an organisation.
func (s *stage) in(user crud.Caller, organization string) context.Context {
	return must(s.Auth.InOrganization(crud.WithCaller(context.Background(), user), organization))
}

// browser returns a client with the cookie of a new sign-in to an organisation.
func (s *stage) browser(user crud.Caller, organization string) *apptest.Client {
	w := httptest.NewRecorder()
	there, _ := crud.CallerFrom(s.in(user, organization))
	must(w, s.Auth.SignInAs(w, httptest.NewRequest(http.MethodPost, "/", nil), there))
	cookie, _, _ := strings.Cut(w.Header().Get("Set-Cookie"), ";")
	client := s.Visitor().With("Cookie", cookie)
	client.Caller = there
	return client
}

// wantTheTabsOrganization is the column "two tabs" for the admin's ways to the
// records. The dossier is acme's, and the user is in acme and globex.
func (c cell) wantTheTabsOrganization() {
	if !strings.Contains(c.request, " /admin") {
		return
	}
	// A page that needs something prepared is among the tabCases.
	if tabCases[c.request].prepare != nil {
		return
	}
	for _, scripted := range []bool{false, true} {
		got := c.play(scene{caller: caller{switched: "globex"}, tab: tab{shows: "acme", scripted: scripted}})
		if !got.reached || (c.writes() && !got.planted) {
			c.t.Errorf("acme's tab does not reach acme's dossier: %+v", got)
		}
		wantToStayIn(c.t, "acme", got.text)
		if c.action != purge {
			c.wantAllDossiersIn("acme")
		}

		c.wantAbsentOrPointedTo(scene{caller: caller{switched: "acme"}, tab: tab{shows: "globex", scripted: scripted}})

		got = c.play(scene{caller: caller{switched: "acme"}, tab: tab{shows: auth.DefaultOrganization, scripted: scripted}})
		if got.reached || got.status != http.StatusForbidden {
			c.t.Errorf("the tab of an organisation that is not the user's got %+v", got)
		}
	}
}

// wantAbsentOrPointedTo is wantAbsent for a user who may read the dossier in acme. Its pages may say so, and no more.
func (c cell) wantAbsentOrPointedTo(s scene) {
	c.t.Helper()
	if strings.HasPrefix(c.request, "GET ") {
		got := c.play(s)
		if got.status == http.StatusNotFound && !got.reached && strings.Contains(got.text, "Open it in acme") {
			return
		}
	}
	c.wantAbsent(s)
}

func (c cell) wantAllDossiersIn(organization string) {
	c.t.Helper()
	if all := c.stages.of(variant{}).countByOrganization(c.t, "dossiers"); len(all) != 1 || all[organization] == 0 {
		c.t.Errorf("the dossiers are in %v, want all in %s", all, organization)
	}
}

func (s *stage) countByOrganization(t *testing.T, table string) map[string]int {
	var names []string
	ctx := crud.AsSystem(t.Context())
	check(t, s.DB.Bun(ctx).NewRaw("SELECT o.name FROM "+table+" AS t JOIN satchel_organizations AS o ON o.id = CAST(t.organization_id AS text)").
		Scan(ctx, &names))
	counts := map[string]int{}
	for _, name := range names {
		counts[name]++
	}
	return counts
}

// A tabCase says how to tell in which organisation a gate of the admin has acted.
// In body and shows, {org} is the name of the one that the tab shows.
type tabCase struct {
	// prepare makes something in the tab's organisation, and returns its key for {id}.
	// Another organisation would not find it.
	prepare func(p props) string
	body    string
	// status is that of success, and 200 if it is zero.
	status int
	// shows is text that the answer has, and adds a table that gains a row in the organisation.
	shows, adds string
	// everywhere marks a page for signing in or out, which is the same in every organisation.
	everywhere bool
}

const redirected = http.StatusSeeOther

var tabCases = map[string]tabCase{
	"GET /admin/_assets/{name}": {everywhere: true},
	"GET /admin/_setup":         {everywhere: true}, "POST /admin/_setup": {everywhere: true},
	"GET /admin/_link": {everywhere: true}, "POST /admin/_link": {everywhere: true},
	"GET /admin/_signin": {everywhere: true}, "POST /admin/_signin": {everywhere: true},
	"GET /admin/_signup": {everywhere: true}, "POST /admin/_signup": {everywhere: true},
	"GET /admin/_forgot": {everywhere: true}, "POST /admin/_forgot": {everywhere: true},
	"POST /admin/_signout": {everywhere: true},

	"GET /admin":                    {shows: "Organisation: {org}"},
	"GET /admin/{$}":                {shows: "Organisation: {org}"},
	"POST /admin/_theme":            {body: "theme=dark&next=/admin/memos", status: redirected},
	"POST /admin/_organization":     {body: "org={org}", status: redirected},
	"POST /admin/{resource}/_views": {body: "name={once}", status: redirected, adds: "satchel_preferences"},

	"GET /admin/_settings/account":                    {shows: "Organisation: {org}"},
	"POST /admin/_settings/account/password":          {status: http.StatusBadRequest, shows: "Organisation: {org}"},
	"POST /admin/_settings/account/verify":            {status: redirected},
	"POST /admin/_settings/account/sign-ins/{id}/end": {prepare: props.signIn, status: redirected},
	"POST /admin/_settings/account/sign-out":          {status: redirected},
	"GET /admin/_settings/keys":                       {shows: "Organisation: {org}"},
	"POST /admin/_settings/keys":                      {adds: "satchel_keys"},
	"POST /admin/_settings/keys/{id}/revoke":          {prepare: props.key, status: redirected},

	"GET /admin/_settings/members":                          {prepare: props.invitation, shows: "{once}@example.com"},
	"POST /admin/_settings/members/invitations/{id}/cancel": {prepare: props.invitation, status: redirected},
	"POST /admin/_settings/members/{id}/role":               {prepare: props.colleague, body: "role=owner", status: redirected},
	"POST /admin/_settings/members/{id}/remove":             {prepare: props.colleague, status: redirected},
	"GET /admin/_settings/roles":                            {prepare: props.role, shows: "{once}"},
	"POST /admin/_settings/roles":                           {body: "held={once}+dossiers.read", status: redirected, adds: "satchel_grants"},

	"POST /admin/_settings/members/invitations": {body: "email={once}@example.com&role=owner", status: redirected, adds: "satchel_links"},

	"GET /admin/_pages/webhooks":                                  {prepare: props.webhook, shows: "/{once}"},
	"POST /admin/_pages/webhooks":                                 {body: "url={receiver}&resource=dossiers", adds: "satchel_webhooks"},
	"GET /admin/_pages/webhooks/{id}":                             {prepare: props.webhook, shows: "/{once}"},
	"POST /admin/_pages/webhooks/{id}/pause":                      {prepare: props.webhook, status: redirected},
	"POST /admin/_pages/webhooks/{id}/resume":                     {prepare: props.webhook, status: redirected},
	"POST /admin/_pages/webhooks/{id}/remove":                     {prepare: props.webhook, status: redirected},
	"POST /admin/_pages/webhooks/{id}/deliveries/{delivery}/send": {prepare: props.delivery, status: redirected},

	"GET /admin/_pages/mail":                           {prepare: props.heldMail, shows: "{once}"},
	"GET /admin/_pages/mail/{id}":                      {prepare: props.heldMail, shows: "{once}"},
	"GET /admin/_pages/mail/{id}/html":                 {prepare: props.heldMail, shows: "{once}"},
	"GET /admin/_pages/mail/{id}/attachments/{number}": {prepare: props.heldMail, shows: "{once}"},

	// These are open to an owner in the default organisation's tab, and refused in any other.
	"GET /admin/_settings/users":                {},
	"POST /admin/_settings/users/organizations": {body: "name={once}", status: redirected},
	"POST /admin/_settings/users/{id}/reset":    {prepare: props.colleague},
	"POST /admin/_settings/users/{id}/disable":  {prepare: props.colleague, status: redirected},
	"POST /admin/_settings/users/{id}/enable":   {prepare: props.colleague, status: redirected},
	"GET /admin/_pages/schema":                  {},
	"GET /admin/_pages/jobs":                    {},
	"POST /admin/_pages/jobs/{id}/retry":        {status: http.StatusNotFound},
	"POST /admin/_pages/jobs/{id}/cancel":       {status: http.StatusNotFound},
	"POST /admin/_pages/jobs/{id}/run":          {status: http.StatusNotFound},
	"POST /admin/_pages/jobs/retry-failed":      {status: redirected},
	"POST /admin/_pages/jobs/run-schedule":      {status: http.StatusNotFound},
	"GET /admin/_pages/addons":                  {},
	"POST /admin/_pages/addons/plan":            {status: http.StatusBadRequest},
	"POST /admin/_pages/addons/install":         {status: http.StatusBadRequest},
	"POST /admin/_pages/addons/enable":          {status: http.StatusNotFound},
	"POST /admin/_pages/addons/disable":         {status: http.StatusNotFound},
	"GET /admin/_pages/backups":                 {},
	"POST /admin/_pages/backups":                {status: redirected},
	"GET /admin/_pages/backups/{name}":          {status: http.StatusNotFound},
}

// props makes what a case needs, as the user in the tab's organisation.
type props struct {
	*stage
	t            *testing.T
	user         crud.Caller
	organization string
	// once is a name that nothing else has, and receiver a server that takes webhooks.
	once, receiver string
}

func (p props) ctx() context.Context { return p.in(p.user, p.organization) }

func (p props) key() string { return must(p.Auth.CreateKey(p.ctx(), auth.NewKey{})).ID }

func (p props) colleague() string {
	return p.member(p.t, map[string]string{p.organization: "idler"}).UserID
}

func (p props) signIn() string {
	p.browser(p.user, p.organization)
	return must(p.Auth.SignIns(p.ctx()))[0].ID
}

func (p props) invitation() string {
	return must(p.Auth.Invite(p.ctx(), auth.NewInvitation{Email: p.once + "@example.com", Role: "idler"})).ID
}

func (p props) role() string {
	check(p.t, p.Auth.Grant(p.ctx(), auth.Grant{Role: p.once, Capabilities: []string{"dossiers.read"}}))
	return p.once
}

func (p props) webhook() string {
	wanted := map[string]any{"url": p.receiver + "/" + p.once, "resources": []string{"dossiers"}}
	client := p.browser(p.user, p.organization)
	id := client.Post("/api/_webhooks", wanted).Want(http.StatusCreated).Text("id")
	// An organisation may have only a few.
	p.t.Cleanup(func() { client.Delete("/api/_webhooks/" + id) })
	return id
}

// delivery returns a webhook, whose one delivery has the same key as it.
func (p props) delivery() string {
	id := p.webhook()
	_, err := p.DB.Bun(p.t.Context()).ExecContext(p.t.Context(), `INSERT INTO satchel_webhook_deliveries
		(id, webhook_id, type, payload, created_at, state, tries, failures, outcome, due_at)
		VALUES (?0, ?0, 'dossiers.created', '{}', ?1, 'failed', 1, 1, '', ?1)`, id, time.Now())
	check(p.t, err)
	return id
}

// try sends a case from a tab, while the sign-in is in another organisation.
func (p props) try(route string, from tab, switched string) *apptest.Response {
	c, id := tabCases[route], dossierID
	if c.prepare != nil {
		id = c.prepare(p)
	}
	route = strings.NewReplacer("{id}", id, "{delivery}", id, "{number}", "2", "{resource}/_views", "memos/_views?q=a", "{$}", "").Replace(route)
	client, request := from.send(p.browser(p.user, switched), route)
	method, path, _ := strings.Cut(request, " ")
	return client.With("Content-Type", "application/x-www-form-urlencoded").Do(method, path, p.fill(c.body))
}

func (p props) fill(text string) string {
	return strings.NewReplacer("{org}", p.organization, "{once}", p.once, "{receiver}", p.receiver).Replace(text)
}

// wantToActHere checks that a case acts in the organisation of the props, when its tab shows that.
func (p props) wantToActHere(route string, scripted bool, switched string) {
	c := tabCases[route]
	var want map[string]int
	if c.adds != "" {
		want = p.countByOrganization(p.t, c.adds)
		want[p.organization]++
	}
	got := p.try(route, tab{shows: p.organization, scripted: scripted}, switched)
	if got.Status != cmp.Or(c.status, http.StatusOK) || !strings.Contains(string(got.Body), p.fill(c.shows)) {
		p.t.Errorf("from the tab of %s: got %d %s, want %+v", p.organization, got.Status, got.Body, c)
	}
	wantToStayIn(p.t, p.organization, fmt.Sprintf("href=%q %s", got.Header.Get("Location"), got.Body))
	if c.adds == "" {
		return
	}
	if counts := p.countByOrganization(p.t, c.adds); !maps.Equal(counts, want) {
		p.t.Errorf("from the tab of %s: %s has %v, want %v", p.organization, c.adds, counts, want)
	}
}

// TestEveryAdminGateActsInTheOrganizationOfItsTab is the column "two tabs" for the routes that lead to no records.
func TestEveryAdminGateActsInTheOrganizationOfItsTab(t *testing.T) {
	const home = auth.DefaultOrganization
	s := newStage(t)
	user := s.member(t, map[string]string{home: auth.Owner, "acme": auth.Owner})
	s.AsIn("globex", auth.Owner)
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer receiver.Close()

	for _, route := range slices.Sorted(maps.Keys(tabCases)) {
		t.Run(route, func(t *testing.T) {
			in := func(organization string) props {
				return props{s, t, user, organization, "n" + strings.ToLower(rand.Text()), receiver.URL}
			}
			if tabCases[route].everywhere {
				got, want := in(home).try(route, tab{shows: "globex"}, home), in(home).try(route, tab{}, home)
				if got.Status != want.Status {
					t.Errorf("from the tab of an organisation that is not the user's: got %d, want %d", got.Status, want.Status)
				}
				return
			}
			for _, scripted := range []bool{false, true} {
				in(home).wantToActHere(route, scripted, "acme")
				refused := []string{"globex"}
				if !slices.Contains(gates[route].admits, "another owner") {
					refused = append(refused, "acme")
				} else {
					in("acme").wantToActHere(route, scripted, home)
				}
				for _, shown := range refused {
					if got := in(home).try(route, tab{shows: shown, scripted: scripted}, home); got.Status != http.StatusForbidden {
						t.Errorf("from the tab of %s: got %d, want to be refused", shown, got.Status)
					}
				}
			}
		})
	}
}
