package pages

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud/schema"
	"github.com/satchel/satchel/web"
)

const addonsPageName = "addons"

func addonsPath(rest string) string { return web.PagePath(addonsPageName) + rest }

// Addons is the page that installs, enables and disables addons. It is for those who run
// the installation: an addon's migrations and upgrades reach every organisation's rows.
type Addons struct {
	Manager *addon.Manager
	Auth    *auth.Service
}

// Page returns the page for the admin.
func (p Addons) Page() web.Page {
	return web.Page{
		Name: addonsPageName, Title: "Addons", Icon: "puzzle", Settings: true,
		Check: operatorsOnly(p.Auth, "addons are for the owners of the default organisation"),
		Routes: map[string]web.Handler{
			"GET /":         func(w http.ResponseWriter, r *http.Request) error { return p.show(w, r, nil) },
			"POST /plan":    p.review,
			"POST /install": p.install,
			"POST /enable":  switchAddon(p.Manager.Enable, "The addon is enabled."),
			"POST /disable": switchAddon(p.Manager.Disable, "The addon is disabled. Its records are kept."),
		},
	}
}

// An addonOverview is the installed addons, and the form that takes another.
type addonOverview struct {
	installations []addon.Installation
	organizations []auth.Organization
	shadow        bool
	failure       string
}

// show shows a failure's cause whatever it is, since whoever sees the page can put it right.
func (p Addons) show(w http.ResponseWriter, r *http.Request, failure error) (err error) {
	overview := addonOverview{shadow: p.Manager.Enforcer().Mode() == addon.Shadow}
	status := http.StatusOK
	if failure != nil {
		overview.failure, status = failure.Error(), http.StatusBadRequest
	}
	if overview.installations, err = p.Manager.List(r.Context()); err != nil {
		return err
	}
	if overview.organizations, err = p.Auth.Organizations(r.Context()); err != nil {
		return err
	}
	return web.Render(w, r, status, "Addons", addonList(overview))
}

// An addonReview is the question before installing. The bundle travels in its
// form, so that any process can take the answer.
type addonReview struct {
	plan    *addon.Plan
	bundle  string
	failure string
}

func (v addonReview) anyStep(is func(schema.Step) bool) bool {
	return slices.ContainsFunc(v.plan.Schema.Steps, is)
}

func (v addonReview) isRefused() bool {
	return v.anyStep(func(s schema.Step) bool { return s.Refusal != "" })
}

func (v addonReview) losesData() bool {
	return v.anyStep(func(s schema.Step) bool { return s.LosesData })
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
		return nil, errors.New("the file is too large for a bundle")
	}
	if err != nil {
		return nil, errors.New("choose a manifest.json or a zip")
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
		review.failure, status = failure.Error(), http.StatusConflict
	}
	return web.Render(w, r, status, "Install "+review.plan.Name+"?", addonPlan(review))
}

func (p Addons) install(w http.ResponseWriter, r *http.Request) error {
	data, err := base64.RawURLEncoding.DecodeString(r.PostFormValue("bundle"))
	if err != nil || !r.PostForm.Has("plan") {
		return p.show(w, r, errors.New("the form is incomplete; upload the bundle again"))
	}
	bundle, err := addon.ParseBundle(data)
	if err != nil {
		return p.show(w, r, err)
	}
	guard.AllowLongAnswer(w)
	plan, secret, err := p.Manager.Install(r.Context(), bundle, addon.InstallOptions{
		Organization: r.PostFormValue("org"), Plan: r.PostFormValue("plan"), AllowDestructive: r.PostFormValue("destructive") != "",
	})
	switch {
	case err != nil:
		return p.showPlan(w, r, data, err)
	case secret == "":
		return web.Redirect(w, r, addonsPath(""), plan.Name+" "+plan.Version+" is installed.")
	}
	return web.Render(w, r, http.StatusOK, plan.Name+" is installed", addonSecret(plan, secret))
}

func switchAddon(set func(ctx context.Context, key, organization string) error, done string) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := set(r.Context(), r.PostFormValue("key"), r.PostFormValue("org")); err != nil {
			return err
		}
		return web.Redirect(w, r, addonsPath(""), done)
	}
}

// summarize says in a sentence what a plan is for.
func summarize(p *addon.Plan) string {
	replace := fmt.Sprintf("%s %s takes the place of %s, for every organisation that has it.", p.Name, p.Version, p.From)
	add := fmt.Sprintf("The organisation %s gets %s %s.", p.Organization, p.Name, p.Version)
	switch {
	case p.Adds && p.Replaces:
		return add + " " + replace
	case p.Adds:
		return add
	case p.Replaces:
		return replace
	case p.Empty():
		return fmt.Sprintf("The organisation %s already has %s %s; there is nothing to do.", p.Organization, p.Name, p.Version)
	}
	return fmt.Sprintf("The tables of %s %s are made to fit its manifest again.", p.Name, p.Version)
}

func statusOf(i addon.Installation) string {
	switch {
	case !i.Enabled:
		return "disabled"
	case i.Problem != "":
		return "faulty"
	}
	return "enabled"
}
