package web

import (
	"net/http"
	"slices"
	"strings"

	"github.com/satchel/satchel/web/internal/view"
)

// A route's path is below [Prefix].
type route struct {
	method, path string
	handler      Handler
}

func (a *Admin) routes() []route {
	const get, post = http.MethodGet, http.MethodPost
	return []route{
		{get, "/_assets/{name}", a.sendAsset},
		{get, "/_setup", a.showSetup},
		{post, "/_setup", actOnce(withForm(a.setUp))},
		{get, "/_signin", a.showSignIn},
		{post, "/_signin", actOnce(withForm(a.signIn))},
		{post, "/_signout", a.signOut},
		{get, "/_signup", a.showSignUp},
		{post, "/_signup", actOnce(withForm(a.signUp))},
		{get, "/_forgot", a.showForgot},
		{post, "/_forgot", actOnce(withForm(a.forgot))},
		{get, "/_link", a.showLink},
		{post, "/_link", actOnce(a.useLink)},

		{get, "", private(a.home)},
		{get, "/{$}", private(a.home)},
		{get, "/_search", private(a.search)},
		{post, "/_theme", private(withForm(setTheme))},
		{post, "/_organization", private(withForm(a.switchOrganization))},

		{get, "/_settings/account", private(a.showAccount)},
		{post, "/_settings/account/password", private(withForm(a.changePassword))},
		{post, "/_settings/account/verify", private(a.sendVerification)},
		{post, "/_settings/account/sign-ins/{id}/end", private(a.endSignIn)},
		{post, "/_settings/account/sign-out", private(a.signOutEverywhere)},
		{get, "/_settings/keys", private(a.showKeys)},
		{post, "/_settings/keys", private(withForm(a.createKey))},
		{post, "/_settings/keys/{id}/revoke", private(a.revokeKey)},
		{get, "/_settings/members", private(a.showMembers)},
		{post, "/_settings/members/invitations", private(withForm(a.invite))},
		{post, "/_settings/members/invitations/{id}/cancel", private(a.cancelInvitation)},
		{post, "/_settings/members/{id}/role", private(withForm(a.setRole))},
		{post, "/_settings/members/{id}/remove", private(a.removeMember)},
		{get, "/_settings/roles", private(a.showRoles)},
		{post, "/_settings/roles", private(a.saveRoles)},
		{get, "/_settings/users", private(a.showUsers)},
		{post, "/_settings/users/organizations", private(withForm(a.addOrganization))},
		{post, "/_settings/users/{id}/reset", private(a.makeResetLink)},
		{post, "/_settings/users/{id}/disable", private(a.setDisabled(true))},
		{post, "/_settings/users/{id}/enable", private(a.setDisabled(false))},

		{get, "/{resource}", a.onResource(a.list)},
		{get, "/{resource}/_count", a.onResource(a.count)},
		{get, "/{resource}/_filter", a.onResource(a.applyFilters)},
		{get, "/{resource}/_options", a.onResource(sendOptions)},
		{post, "/{resource}/_views", a.onResource(a.saveView)},
		{get, "/{resource}/_bulk", a.onResource(a.showBulk)},
		{post, "/{resource}/_bulk", a.onResource(a.bulk)},
		{get, "/{resource}/_export", a.onResource(export)},
		{get, "/{resource}/_import", a.onResource(a.showImport)},
		{post, "/{resource}/_import", a.onResource(a.importFile)},
		{get, "/{resource}/_new", a.onResource(a.showCreate)},
		{post, "/{resource}/_new", a.onResource(a.create)},
		{get, "/{resource}/{id}", a.onResource(a.showRecord)},
		{post, "/{resource}/{id}", a.onResource(a.update)},
		{get, "/{resource}/{id}/_delete", a.onResource(a.showDelete)},
		{post, "/{resource}/{id}/_delete", a.onResource(a.delete)},
		{get, "/{resource}/{id}/_purge", a.onResource(a.showPurge)},
		{post, "/{resource}/{id}/_purge", a.onResource(a.purge)},
		{post, "/{resource}/{id}/_restore", a.onResource(a.restore)},
		{get, "/{resource}/{id}/_history", a.onResource(a.showHistory)},
		{post, "/{resource}/{id}/_revert", a.onResource(a.revert)},
		{get, "/{resource}/{id}/_related", a.onResource(a.showRelated)},
		{get, "/{resource}/{id}/_download", a.onResource(a.download)},
		{get, "/{resource}/{id}/{action}", a.onResource(a.showAction)},
		{post, "/{resource}/{id}/{action}", a.onResource(a.act)},
	}
}

// Patterns lists every route as [http.ServeMux] writes it, those of added pages
// too. With it a test can tell that it has tried them all.
func (a *Admin) Patterns() []string { return slices.Clone(a.patterns) }

func (a *Admin) handle(method, path string, h Handler) {
	mux := a.records
	if strings.HasPrefix(path, view.OwnPrefix) {
		mux = a.own
	}
	mux.Handle(method+" "+path, a.serve(h))
	a.patterns = append(a.patterns, method+" "+path)
}

func (a *Admin) sendAsset(w http.ResponseWriter, r *http.Request) error {
	file, ok := a.assets.Named(r.PathValue("name"))
	if !ok {
		return errNoSuchPage(r.Context())
	}
	file.ServeHTTP(w, r)
	return nil
}
