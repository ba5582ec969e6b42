package pages

import (
	"context"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"slices"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web"
)

const addonsPageName = "addons"

func addonsPath(rest string) string { return web.PagePath(addonsPageName) + rest }

// Addons is the page that installs, enables and disables addons. It is for those who run
// the installation: an addon's migrations and upgrades reach every organisation's rows.
type Addons struct {
	Manager *addon.Manager
	Auth    *auth.Service
	// ReadOnly is set if the database cannot be written. The page then only lists.
	ReadOnly bool
}

// Page returns the page for the admin.
func (p Addons) Page() web.Page {
	return web.Page{
		Name: addonsPageName, Title: "addon_page.title", Icon: "puzzle", Settings: true,
		Check: operatorsOnly(p.Auth, "addon_page.forbidden"),
		Routes: map[string]web.Handler{
			"GET /":         func(w http.ResponseWriter, r *http.Request) error { return p.show(w, r, nil) },
			"POST /plan":    p.review,
			"POST /install": p.install,
			"POST /enable":  switchAddon(p.Manager.Enable, "addon_page.enabled"),
			"POST /disable": switchAddon(p.Manager.Disable, "addon_page.disabled"),
		},
	}
}

// An addonOverview is the installed addons, and the form that takes another.
type addonOverview struct {
	installations    []addon.Installation
	organizations    []auth.Organization
	shadow, readOnly bool
	// chosen is the organisation that the form was sent with. The faults are by its inputs.
	chosen, bundleFault, organizationFault string
}

// show shows a failure's cause whatever it is, since whoever sees the page can put it right.
func (p Addons) show(w http.ResponseWriter, r *http.Request, failure error) (err error) {
	overview := addonOverview{shadow: p.Manager.Enforcer().Mode() == addon.Shadow, readOnly: p.ReadOnly}
	status := http.StatusOK
	if failure != nil {
		status, overview.chosen = http.StatusBadRequest, r.PostFormValue("org")
		// Of all that a plan needs, only the organisation can be missing.
		if crud.CodeOf(failure) == crud.CodeNotFound {
			overview.organizationFault = failure.Error()
		} else {
			overview.bundleFault = failure.Error()
		}
	}
	if overview.installations, err = p.Manager.List(r.Context()); err != nil {
		return err
	}
	if overview.organizations, err = p.Auth.Organizations(r.Context()); err != nil {
		return err
	}
	return web.Render(w, r, status, i18n.T(r.Context(), "addon_page.title"), addonList(overview))
}

// An addonReview is the question before installing. The bundle travels in its
// form, so that any process can take the answer.
type addonReview struct {
	plan    *addon.Plan
	bundle  string
	failure string
	// lacksConsent is set if installing was refused for that. What follows a migration can lose data unforeseen.
	lacksConsent bool
}

func (v addonReview) isRefused() bool {
	return slices.ContainsFunc(v.plan.Schema.Steps, func(s schema.Step) bool { return s.Refusal != "" })
}

func (v addonReview) losesData() bool {
	return v.lacksConsent || v.plan.Schema.LosesData()
}

func (p Addons) review(w http.ResponseWriter, r *http.Request) error {
	data, err := uploadedBundle(r)
	if err != nil {
		return p.show(w, r, err)
	}
	return p.showPlan(w, r, data, nil)
}

func uploadedBundle(r *http.Request) ([]byte, error) {
	file, _, err := r.FormFile("bundle")
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, errors.New(i18n.T(r.Context(), "addon_page.too_large"))
	}
	if err != nil {
		return nil, errors.New(i18n.T(r.Context(), "addon_page.no_file"))
	}
	data, err := io.ReadAll(file)
	return data, errors.Join(err, file.Close())
}

func (p Addons) showPlan(w http.ResponseWriter, r *http.Request, data []byte, failure error) error {
	bundle, err := addon.ParseBundle(data)
	if err != nil {
		return p.show(w, r, err)
	}
	plan, err := p.Manager.Plan(r.Context(), bundle, r.PostFormValue("org"))
	if err != nil {
		return p.show(w, r, err)
	}
	review := addonReview{plan: plan, bundle: base64.RawURLEncoding.EncodeToString(data)}
	status := http.StatusOK
	if failure != nil {
		review.failure = failure.Error()
		review.lacksConsent = crud.CodeOf(failure) == crud.CodePreconditionRequired
		status = http.StatusConflict
	}
	return web.Render(w, r, status, i18n.T(r.Context(), "addon_page.install_title", i18n.Text("addon", plan.Name)), addonPlan(review))
}

func (p Addons) install(w http.ResponseWriter, r *http.Request) error {
	data, err := base64.RawURLEncoding.DecodeString(r.PostFormValue("bundle"))
	if err != nil || !r.PostForm.Has("plan") {
		return p.show(w, r, errors.New(i18n.T(r.Context(), "addon_page.form_incomplete")))
	}
	bundle, err := addon.ParseBundle(data)
	if err != nil {
		return p.show(w, r, err)
	}
	guard.AllowLongAnswer(w)
	plan, secret, err := p.Manager.Install(r.Context(), bundle, addon.InstallOptions{
		Organization: r.PostFormValue("org"), Plan: r.PostFormValue("plan"), AllowDestructive: r.PostFormValue("destructive") != "",
	})
	if err != nil {
		return p.showPlan(w, r, data, err)
	}
	installed := i18n.T(r.Context(), "addon_page.installed", i18n.Text("addon", plan.Name), i18n.Text("version", plan.Version))
	if secret == "" {
		return web.Redirect(w, r, addonsPath(""), installed)
	}
	advice := i18n.T(r.Context(), "addon_page.secret", i18n.Text("organization", plan.Organization))
	return web.RedirectWithSecret(w, r, addonsPath(""), web.Secret{Title: installed, Advice: advice, Text: secret})
}

func switchAddon(set func(ctx context.Context, key, organization string) error, doneID string) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := set(r.Context(), r.PostFormValue("key"), r.PostFormValue("org")); err != nil {
			return err
		}
		return web.Redirect(w, r, addonsPath(""), i18n.T(r.Context(), doneID))
	}
}

// SummarizeAddonPlan says in a sentence what a plan is for. The command line shows it too.
func SummarizeAddonPlan(ctx context.Context, p *addon.Plan) string {
	name, version, organization := i18n.Text("addon", p.Name), i18n.Text("version", p.Version), i18n.Text("organization", p.Organization)
	replace := i18n.T(ctx, "addon_page.replaces", name, version, i18n.Text("old_version", p.From))
	add := i18n.T(ctx, "addon_page.adds", organization, name, version)
	switch {
	case p.Adds && p.Replaces:
		return add + " " + replace
	case p.Adds:
		return add
	case p.Replaces:
		return replace
	case p.Empty():
		return i18n.T(ctx, "addon_page.nothing_to_do", organization, name, version)
	}
	return i18n.T(ctx, "addon_page.repairs", name, version)
}

// statusOf returns the ID of an installation's badge.
func statusOf(i addon.Installation) string {
	switch {
	case !i.Enabled:
		return "addon_page.is_disabled"
	case i.Problem != "":
		return "addon_page.is_faulty"
	}
	return "addon_page.is_enabled"
}
