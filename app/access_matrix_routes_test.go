package app_test

import (
	"crypto/rand"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// A gate says who may call a route that leads to no records.
type gate struct {
	// admits lists the callers that TestEveryGateAdmitsJustItsCallers lets in.
	admits []string
	body   string
	// ends marks a route that ends its caller's sign-in, so that only a visitor tries it.
	ends bool
}

// The kinds of callers, from the fewest to the most.
var (
	installation = []string{"the installation's owner"}
	owners       = append(slices.Clip(installation), "another owner")
	jobManagers  = append(slices.Clip(installation), "_jobs.manage")
	jobReaders   = append(slices.Clip(jobManagers), "_jobs.read")
	listers      = append(slices.Clip(owners), "*")
	managers     = append(slices.Clip(owners), auth.ManageMembers)
	granters     = append(slices.Clip(owners), auth.ManageRoles)
	integrators  = append(slices.Clip(owners), auth.ManageWebhooks)
	postmasters  = append(slices.Clip(owners), auth.ReadMail)
	readers      = append(slices.Clip(managers), auth.ManageRoles, auth.ReadMembers)
	people       = append(slices.Clip(readers), "*", "a member", auth.ManageWebhooks, auth.ReadMail, "_jobs.read", "_jobs.manage")
	signedIn     = append(slices.Clip(people), "a limited key")
	anyone       = append(slices.Clip(signedIn), "a visitor")
)

var gates = map[string]gate{
	"/":                               {admits: anyone},
	"GET /healthz":                    {admits: anyone},
	"GET /metrics":                    {admits: installation},
	"GET /readyz":                     {admits: anyone},
	"GET /api/docs":                   {admits: anyone},
	"GET /api/_docs":                  {admits: anyone},
	"GET /api/_docs/scalar-1.82.1.js": {admits: anyone},

	// These take their proof from the body. A wrong body shows that it is read.
	"POST /api/_auth/login":   {admits: anyone, body: "[]"},
	"POST /api/_auth/refresh": {admits: anyone, body: "[]"},
	"POST /api/_auth/logout":  {admits: anyone, body: "[]"},
	"POST /api/_auth/signup":  {admits: anyone, body: "[]"},
	"POST /api/_auth/forgot":  {admits: anyone, body: "[]"},
	"POST /api/_auth/link":    {admits: anyone, body: "[]"},
	"POST /api/_auth/reset":   {admits: anyone, body: "[]"},
	"POST /api/_auth/verify":  {admits: anyone, body: "[]"},
	"POST /api/_auth/accept":  {admits: anyone, body: "[]"},

	// Without a link's token, or a password, these pages can only refuse.
	"GET /admin/_setup": {}, "POST /admin/_setup": {}, "GET /admin/_link": {}, "POST /admin/_link": {},
	// One address has only a few attempts.
	"POST /admin/_signin": {body: "email={once}@example.com"},

	"GET /admin/_assets/{name}": {admits: anyone},
	"GET /admin/_signin":        {admits: anyone},
	"GET /admin/_signup":        {admits: anyone},
	"POST /admin/_signup":       {admits: anyone},
	"GET /admin/_forgot":        {admits: anyone},
	"POST /admin/_forgot":       {admits: anyone},
	"POST /admin/_signout":      {admits: anyone, ends: true},
	"GET /admin":                {admits: signedIn},
	"GET /admin/{$}":            {admits: signedIn},

	"POST /admin/_theme":            {admits: signedIn},
	"POST /admin/_organization":     {admits: people},
	"POST /admin/{resource}/_views": {admits: listers},

	"GET /admin/_settings/account":                          {admits: people},
	"POST /admin/_settings/account/password":                {admits: people},
	"POST /admin/_settings/account/verify":                  {admits: people},
	"POST /admin/_settings/account/sign-ins/{id}/end":       {admits: people},
	"POST /admin/_settings/account/sign-out":                {admits: anyone, ends: true},
	"GET /admin/_settings/keys":                             {admits: people},
	"POST /admin/_settings/keys":                            {admits: people},
	"POST /admin/_settings/keys/{id}/revoke":                {admits: people},
	"GET /admin/_settings/members":                          {admits: readers},
	"POST /admin/_settings/members/invitations":             {admits: managers},
	"POST /admin/_settings/members/invitations/{id}/cancel": {admits: managers},
	"POST /admin/_settings/members/{id}/role":               {admits: managers, body: "role=idler"},
	"POST /admin/_settings/members/{id}/remove":             {admits: managers},
	"GET /admin/_settings/roles":                            {admits: readers},
	"POST /admin/_settings/roles":                           {admits: granters},
	"GET /admin/_settings/users":                            {admits: installation},
	"POST /admin/_settings/users/organizations":             {admits: installation},
	"POST /admin/_settings/users/{id}/reset":                {admits: installation},
	"POST /admin/_settings/users/{id}/disable":              {admits: installation},
	"POST /admin/_settings/users/{id}/enable":               {admits: installation},

	"GET /api/_auth/me":                 {admits: signedIn},
	"POST /api/_auth/password":          {admits: signedIn},
	"POST /api/_auth/send-verification": {admits: people},
	"GET /api/_auth/sign-ins":           {admits: people},
	"DELETE /api/_auth/sign-ins/{id}":   {admits: people},
	"GET /api/_auth/keys":               {admits: people},
	"POST /api/_auth/keys":              {admits: people},
	"DELETE /api/_auth/keys/{id}":       {admits: people},

	"GET /api/_auth/members":             {admits: readers},
	"GET /api/_auth/invitations":         {admits: readers},
	"GET /api/_auth/roles":               {admits: readers},
	"PATCH /api/_auth/members/{user}":    {admits: managers, body: `{"role": "idler"}`},
	"DELETE /api/_auth/members/{user}":   {admits: managers},
	"POST /api/_auth/invitations":        {admits: managers},
	"DELETE /api/_auth/invitations/{id}": {admits: managers},
	"POST /api/_auth/grant":              {admits: granters},
	"POST /api/_auth/revoke":             {admits: granters},

	"GET /api/_auth/orgs":                     {admits: installation},
	"POST /api/_auth/orgs":                    {admits: installation},
	"GET /api/_auth/users":                    {admits: installation},
	"PATCH /api/_auth/users/{user}":           {admits: installation, body: `{"disabled": true}`},
	"POST /api/_auth/users/{user}/reset-link": {admits: installation},

	"GET /admin/_pages/schema":          {admits: installation},
	"GET /api/_schema/export":           {admits: installation},
	"POST /api/_schema/validate":        {admits: installation},
	"POST /api/_schema/diff":            {admits: installation},
	"POST /api/_schema/plan":            {admits: installation},
	"POST /api/_schema/apply":           {admits: installation},
	"GET /api/_schema/history":          {admits: installation},
	"GET /admin/_pages/addons":          {admits: installation},
	"POST /admin/_pages/addons/plan":    {admits: installation},
	"POST /admin/_pages/addons/install": {admits: installation},
	"POST /admin/_pages/addons/enable":  {admits: installation},
	"POST /admin/_pages/addons/disable": {admits: installation},

	"GET /api/_webhooks":                                          {admits: integrators},
	"POST /api/_webhooks":                                         {admits: integrators},
	"PATCH /api/_webhooks/{id}":                                   {admits: integrators},
	"DELETE /api/_webhooks/{id}":                                  {admits: integrators},
	"GET /api/_webhooks/{id}/deliveries":                          {admits: integrators},
	"POST /api/_webhooks/{id}/deliveries/{delivery}/send":         {admits: integrators},
	"GET /admin/_pages/webhooks":                                  {admits: integrators},
	"POST /admin/_pages/webhooks":                                 {admits: integrators},
	"GET /admin/_pages/webhooks/{id}":                             {admits: integrators},
	"POST /admin/_pages/webhooks/{id}/pause":                      {admits: integrators},
	"POST /admin/_pages/webhooks/{id}/resume":                     {admits: integrators},
	"POST /admin/_pages/webhooks/{id}/remove":                     {admits: integrators},
	"POST /admin/_pages/webhooks/{id}/deliveries/{delivery}/send": {admits: integrators},

	"GET /admin/_pages/mail":                           {admits: postmasters},
	"GET /admin/_pages/mail/{id}":                      {admits: postmasters},
	"GET /admin/_pages/mail/{id}/html":                 {admits: postmasters},
	"GET /admin/_pages/mail/{id}/attachments/{number}": {admits: postmasters},

	"GET /admin/_pages/jobs":               {admits: jobReaders},
	"POST /admin/_pages/jobs/{id}/retry":   {admits: jobManagers},
	"POST /admin/_pages/jobs/{id}/cancel":  {admits: jobManagers},
	"POST /admin/_pages/jobs/{id}/run":     {admits: jobManagers},
	"POST /admin/_pages/jobs/retry-failed": {admits: jobManagers},
	"POST /admin/_pages/jobs/run-schedule": {admits: jobManagers},

	"GET /admin/_pages/backups":        {admits: installation},
	"POST /admin/_pages/backups":       {admits: installation},
	"GET /admin/_pages/backups/{name}": {admits: installation},
}

func TestEveryGateAdmitsJustItsCallers(t *testing.T) {
	s := newStage(t)
	owner := s.As(auth.Owner)
	clients := map[string]*apptest.Client{
		"the installation's owner": owner, "another owner": s.AsIn("acme", auth.Owner), "*": s.As("clerk"),
		"a member": s.As("idler"), "a limited key": owner.WithKey("*"), "a visitor": s.Visitor(),
	}
	for role, capability := range map[string]string{"reader": auth.ReadMembers, "manager": auth.ManageMembers, "granter": auth.ManageRoles, "integrator": auth.ManageWebhooks, "postmaster": auth.ReadMail} {
		s.Grant(role, capability)
		clients[capability] = s.As(role)
	}
	for role, capability := range map[string]string{"watcher": "_jobs.read", "operator": "_jobs.manage"} {
		s.Grant(role, capability)
		clients[capability] = s.As(role)
	}
	for route, gate := range gates {
		method, path, found := strings.Cut(strings.NewReplacer("{id}", dossierID, "{user}", "nobody@example.com", "{resource}", "memos", "{$}", "").Replace(route), " ")
		if !found {
			method, path = http.MethodGet, method
		}
		for name, client := range clients {
			if gate.ends && name != "a visitor" {
				continue
			}
			if strings.HasPrefix(path, "/admin/") {
				client = client.With("Content-Type", "application/x-www-form-urlencoded")
			}
			got := client.Do(method, path, strings.ReplaceAll(gate.body, "{once}", rand.Text()))
			refused := got.Status == http.StatusForbidden || (statusOf(got) == http.StatusUnauthorized && !gate.ends)
			if want := slices.Contains(gate.admits, name); refused == want || got.Status >= http.StatusInternalServerError {
				t.Errorf("%s as %s: got %d %.200s, want to be admitted: %t", route, name, got.Status, got.Body, want)
			}
		}
	}
}

// subtrees lists the patterns whose handlers have routes of their own. Those of
// the API are in its document, and the admin lists its own.
var subtrees = []string{"/api", "/api/", "/admin", "/admin/"}

// general writes the route of one resource as that of any, since all have the same handlers.
var general = strings.NewReplacer("/{model}", "/{resource}", "/{table}", "/{resource}", "/memos", "/{resource}", "/dossiers/{id}/stamp", "/{resource}/{id}/{action}", "/dossiers", "/{resource}").Replace

// routes lists all that the app answers.
func (s *stage) routes(t *testing.T) []string {
	routes := append(s.Patterns(), s.Admin.Patterns()...)
	for path, item := range must(s.Docs.Document(crud.AsSystem(t.Context()))).Paths.Map() {
		for method := range item.Operations() {
			routes = append(routes, method+" /api"+path)
		}
	}
	for i, route := range routes {
		routes[i] = general(strings.Replace(route, "/_meta/{name}", "/_meta/{resource}", 1))
	}
	return routes
}

func TestTheMatrixCoversEveryRoute(t *testing.T) {
	routes, covered := newStage(t).routes(t), slices.Clone(subtrees)
	for route := range gates {
		if covered = append(covered, route); !slices.Contains(routes, route) {
			t.Errorf("%s is in gates, and is no route", route)
		}
	}
	for _, entry := range entryPoints {
		route, _, _ := strings.Cut(entry.request, "?")
		covered = append(covered, general(route))
	}
	for _, route := range routes {
		if !slices.Contains(covered, route) {
			t.Errorf("%s is not in the access matrix; add it to entryPoints, or to gates if it leads to no records", route)
		}
		_, gated := gates[route]
		if _, tried := tabCases[route]; gated && !tried && strings.Contains(route, " /admin") {
			t.Errorf("%s is not tried from two tabs; add it to tabCases", route)
		}
	}
}
