package app

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"regexp"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/web"
)

const accountsPath = "/_auth"

var notInCookieName = regexp.MustCompile(`[^\w-]`)

func (a *App) authConfig() (config auth.Config, err error) {
	s := a.settings
	base, err := url.Parse(s.origin())
	if err != nil || base.Host == "" || (s.origin() != "http://"+base.Host && s.origin() != "https://"+base.Host) {
		return config, fmt.Errorf("the base URL %q must be a scheme and a host, as in https://app.example.com", s.BaseURL)
	}
	config = auth.Config{
		Policy: a.config.Accounts, Name: a.title(), Logger: a.Logger,
		LinkURL: cmp.Or(s.LinkURL, s.origin()+web.LinkPath),
		// Browsers share cookies between ports, and so between apps on one host.
		CookieName:   notInCookieName.ReplaceAllString(a.config.Name, "_") + "_session",
		SecureCookie: base.Scheme == "https",
		// The addons are opened after the accounts.
		Absent: func(ctx context.Context, resource string) bool { return a.Addons.Absent(ctx, resource) },
	}
	config.SignUp = cmp.Or(s.SignUp, config.SignUp)
	return config, nil
}

func (a *App) mountAccounts() {
	type orgParameter struct {
		Org string `json:"org,omitempty" doc:"Another organisation, for those who run the installation."`
	}
	for _, route := range a.Auth.Routes() {
		handle := a.Handle
		if route.Public {
			handle = a.addRoute
		}
		handle(route.Method+" "+apiPrefix+accountsPath+route.Path, route.Handler)

		op := apidocs.Operation{
			Tag: "Accounts", Summary: route.Summary, Public: route.Public,
			Request: route.Request, Response: route.Response, Status: route.Status,
		}
		if route.TakesOrg {
			op.Query = orgParameter{}
		}
		a.noteFault(a.Docs.Describe(route.Method+" "+accountsPath+route.Path, op))
	}
}
