package web_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/net/html"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
	"github.com/satchel/satchel/web"
)

// An office is an app that has every form of the admin.
type office struct {
	*site
	receiver string

	mu    sync.Mutex
	mails []auth.Message
}

const (
	typedText     = "typed-words"
	typedPassword = "a-typed-password"
)

func openOffice(t *testing.T) *office {
	o := new(office)
	receiver := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(receiver.Close)
	o.receiver = receiver.URL
	settings := app.Settings{
		DB: newDatabase(t, ""), WebhookNetworks: []string{"127.0.0.1/32"}, BackupDir: t.TempDir(), BaseURL: "http://127.0.0.1",
		SignUp: auth.SignUp{OwnOrganization: true}, Logger: slog.New(slog.DiscardHandler),
		Mailer: func(_ context.Context, m auth.Message) error {
			o.mu.Lock()
			defer o.mu.Unlock()
			o.mails = append(o.mails, m)
			return nil
		},
	}
	o.site = serve(t, settings, func(a *app.App) error {
		bump := crud.WithAction("bump", func(_ context.Context, task *Task) error { task.Serial++; return nil })
		a.Mount("/tasks", crud.NewResource[Task](a.DB, crud.WithHistory(), crud.WithLive(), bump))
		defineIdleJobs(a)
		a.AddPage(web.Page{Name: "own", Title: "Own", Routes: map[string]web.Handler{
			"GET /": rendering(`<form method="POST"><input id="title" name="title"><input id="code" type="password" name="code"></form>`),
			"POST /": func(w http.ResponseWriter, r *http.Request) error {
				if _, err := a.API.Collection(r.Context(), "tasks").Create(r.Context(), crud.TextInput(map[string]*string{
					"title": new(r.PostFormValue("title")),
				})); err != nil {
					return err
				}
				http.Redirect(w, r, "/admin/tasks", http.StatusFound)
				return nil
			},
		}})
		return nil
	})
	return o
}

// mailTo waits for a mail and for the end of its job, and returns the path of its link.
func (o *office) mailTo(address string) (link string) {
	o.t.Helper()
	testwait.Until(o.t, "a mail to "+address, func() bool {
		o.mu.Lock()
		defer o.mu.Unlock()
		i := slices.IndexFunc(o.mails, func(m auth.Message) bool { return strings.Contains(m.To, address) })
		if i >= 0 {
			link = regexp.MustCompile(`/admin/_link\?token=[\w-]+`).FindString(o.mails[i].Body)
		}
		return i >= 0
	})
	o.RunDue() // its job is deleted after the mail has gone
	return link
}

// state is all that a form may change: the rows, the mail that has been sent, and the backups.
// It leaves out what is written in the background.
func (o *office) state() string {
	o.t.Helper()
	ctx, list := o.t.Context(), `SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY 1`
	if dbtest.OnPostgres() {
		list = `SELECT tablename FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1`
	}
	var tables, lines []string
	must(o.t, o.DB.Bun(ctx).NewRaw(list).Scan(ctx, &tables))
	for _, table := range slices.DeleteFunc(tables, regexp.MustCompile(`idempotency|leases|satchel_changes|satchel_meta|fts|search|sqlite_`).MatchString) {
		var rows []map[string]any
		must(o.t, o.DB.Bun(ctx).NewSelect().Table(table).Scan(ctx, &rows))
		for _, row := range rows {
			delete(row, "last_used_at")
			delete(row, "after_event")
			lines = append(lines, fmt.Sprintln(table, row))
		}
	}
	backups, err := o.DB.Backups()
	must(o.t, err)
	o.mu.Lock()
	defer o.mu.Unlock()
	return fmt.Sprint(slices.Sorted(slices.Values(lines)), len(o.mails), len(backups))
}

// A clerk is a new owner, who has signed in.
type clerk struct {
	*visitor
	*office
	user *apptest.Client
}

func (c *clerk) signInAgain() {
	c.open("/admin/_signin").fill("Email", c.user.Caller.Email).fill("Password", c.user.Password).press("Sign in").want(200)
}

func (c *clerk) endSignIn() { must(c.t, c.Auth.SignOutEverywhere(c.user.Context())) }

// stranger returns a visitor who has not signed in.
func (c *clerk) stranger() *visitor { return newVisitor(c.t, c.URL) }

// task adds a task, and returns its page's path.
func (c *clerk) task() string {
	return "/admin/tasks/" + c.owner.Post("/api/tasks", `{"title": "Milk"}`).Want(201).Text("id")
}

func (c *clerk) trashed() string {
	path := c.task()
	c.owner.Delete(strings.Replace(path, "/admin", "/api", 1)).Want(204)
	return path
}

// webhook adds a webhook, and returns its page's path.
func (c *clerk) webhook() string {
	id := c.owner.Post("/api/_webhooks", map[string]string{"url": c.receiver}).Want(201).Text("id")
	c.t.Cleanup(func() { c.owner.Unchecked().Delete("/api/_webhooks/" + id) })
	return "/admin/_pages/webhooks/" + id
}

func (c *clerk) addonPlan(key string) *page {
	addons := c.open("/admin/_pages/addons").attach("bundle", strings.ReplaceAll(zzaddon, "zz", key))
	return addons.submit(addons.byID("bundle")).want(200)
}

func (c *clerk) addon(key string) *page {
	plan := c.addonPlan(key)
	return plan.submit(plan.having("name", "plan")).want(200)
}

// A filledForm is ready to be sent.
type filledForm struct {
	*page
	// part is its button, or any other node in it.
	part *html.Node
	// public is set if it needs no sign-in.
	public bool
	// settle waits for what it does in the background.
	settle func()
}

// formTo returns the form whose action, or whose button's, has some text in it.
func (p *page) formTo(text string) filledForm {
	p.t.Helper()
	for _, n := range elements(p.root, "form", "button") {
		if strings.Contains(attr(n, "action")+attr(n, "formaction"), text) {
			return filledForm{page: p, part: n}
		}
	}
	p.t.Fatalf("%s has no form for %s; it says: %s", p.path, text, textOf(p.root))
	return filledForm{}
}

func (p *page) formWith(button string) filledForm {
	return filledForm{page: p, part: p.named("button", button)}
}

func (f filledForm) forStrangers() filledForm {
	f.public = true
	return f
}

func (f filledForm) then(settle func()) filledForm {
	f.settle = settle
	return f
}

func (p *page) newPassword() *page {
	return p.typeInto("password", typedPassword).typeInto("repeat", typedPassword)
}

// formCases fills in a form for each route that takes one.
var formCases = map[string]func(c *clerk) filledForm{
	"/_setup": func(c *clerk) filledForm {
		fresh := apptest.Start(c.t, app.Config{}, app.Settings{DB: newDatabase(c.t, ""), BackupDir: c.t.TempDir()}, nil)
		token, err := fresh.Auth.SetupToken(c.t.Context())
		must(c.t, err)
		c.office = &office{site: &site{App: fresh, t: c.t}}
		return c.stranger().open(web.SetupPath(token)).fill("Email", "first@example.com").newPassword().formTo("_setup").forStrangers()
	},
	"/_signin": func(c *clerk) filledForm {
		p := c.stranger().open("/admin/_signin").fill("Email", c.user.Caller.Email).fill("Password", c.user.Password)
		return p.formTo("_signin").forStrangers()
	},
	"/_signout": func(c *clerk) filledForm { return c.open("/admin").formTo("_signout").forStrangers() },
	"/_signup": func(c *clerk) filledForm {
		p := c.stranger().open("/admin/_signup").fill("Email", "joins@example.com").typeInto("org", "joined").newPassword()
		return p.formTo("_signup").forStrangers().then(func() { c.mailTo("joins@example.com") })
	},
	"/_forgot": func(c *clerk) filledForm {
		p := c.stranger().open("/admin/_forgot").fill("Email", c.user.Caller.Email)
		return p.formTo("_forgot").forStrangers().then(func() { c.mailTo(c.user.Caller.Email) })
	},
	"/_link": func(c *clerk) filledForm {
		c.open("/admin/_settings/members").fill("Email", "guest@example.com").press("Invite").want(200)
		return c.stranger().open(c.mailTo("guest@example.com")).newPassword().formTo("_link").forStrangers()
	},
	"/_organization": func(c *clerk) filledForm {
		c.AsIn("second", "owner")
		again := auth.NewUser{Email: c.user.Caller.Email, Role: "owner", Organization: "second"}
		_, err := c.Auth.AddUser(crud.AsSystem(c.t.Context()), again)
		must(c.t, err)
		p := c.open("/admin/_org/default")
		return filledForm{page: p, part: p.named("button", "second")}
	},

	"/_settings/account/password": func(c *clerk) filledForm {
		return c.open("/admin/_settings/account").typeInto("current_password", c.user.Password).newPassword().formTo("/password")
	},
	"/_settings/account/verify": func(c *clerk) filledForm {
		ctx := c.t.Context()
		_, err := c.DB.Bun(ctx).ExecContext(ctx, `UPDATE satchel_users SET verified = ? WHERE id = ?`, false, c.user.Caller.UserID)
		must(c.t, err)
		return c.open("/admin/_settings/account").formTo("/verify").then(func() { c.mailTo(c.user.Caller.Email) })
	},
	"/_settings/account/sign-out": func(c *clerk) filledForm { return c.open("/admin/_settings/account").formTo("/sign-out") },
	"/_settings/account/sign-ins/{id}/end": func(c *clerk) filledForm {
		c.signIn(c.user)
		// This one would end with all others, so it is tried as the forms are that need no sign-in.
		return c.open("/admin/_settings/account").formTo("/end").forStrangers()
	},
	"/_settings/keys": func(c *clerk) filledForm {
		return c.open("/admin/_settings/keys").fill("Name", typedText).formTo("/keys")
	},
	"/_settings/keys/{id}/revoke": func(c *clerk) filledForm {
		return c.open("/admin/_settings/keys").fill("Name", "Old").press("Create key").formTo("/revoke")
	},
	"/_settings/members/invitations": func(c *clerk) filledForm {
		p := c.open("/admin/_settings/members").fill("Email", typedText+"@example.com")
		return p.formWith("Invite").then(func() { c.mailTo(typedText) })
	},
	"/_settings/members/invitations/{id}/cancel": func(c *clerk) filledForm {
		p := c.open("/admin/_settings/members").fill("Email", "unwanted@example.com").press("Invite")
		c.mailTo("unwanted@example.com")
		return p.formTo("/cancel")
	},
	"/_settings/members/{id}/role": func(c *clerk) filledForm {
		member := c.As("editor").Caller
		return c.open("/admin/_settings/members").fill("Role of "+member.Email, "owner").formTo(member.UserID + "/role")
	},
	"/_settings/members/{id}/remove": func(c *clerk) filledForm {
		member := c.As("editor").Caller
		return c.open("/admin/_settings/members").formTo(member.UserID + "/remove")
	},
	"/_settings/roles": func(c *clerk) filledForm {
		return c.open("/admin/_settings/roles?role=porter").tick("porter: tasks.read", true).formWith("Save roles")
	},
	"/_settings/users/organizations": func(c *clerk) filledForm {
		return c.open("/admin/_settings/users").typeInto("name", typedText).formTo("/organizations")
	},
	"/_settings/users/{id}/reset": func(c *clerk) filledForm {
		user := c.As("editor").Caller
		return c.open("/admin/_settings/users").formTo(user.UserID + "/reset")
	},
	"/_settings/users/{id}/disable": func(c *clerk) filledForm {
		user := c.As("editor").Caller
		return c.open("/admin/_settings/users").formTo(user.UserID + "/disable")
	},
	"/_settings/users/{id}/enable": func(c *clerk) filledForm {
		user := c.As("editor").Caller
		return c.post("/admin/_settings/users/"+user.UserID+"/disable", "").formTo(user.UserID + "/enable")
	},

	"/{resource}/_views": func(c *clerk) filledForm {
		return c.open("/admin/tasks?status=open").typeInto("view-name", typedText).formTo("/_views")
	},
	"/{resource}/_bulk": func(c *clerk) filledForm {
		return c.open("/admin/tasks/_bulk?do=bump&id=" + strings.TrimPrefix(c.task(), "/admin/tasks/")).formTo("/_bulk")
	},
	"/{resource}/_import": func(c *clerk) filledForm {
		const file = "title\nImported\n"
		p := c.open("/admin/tasks/_import").with(file)
		for _, step := range []string{"read", "preview"} {
			p = p.submit(p.having("value", step)).with(file)
		}
		return filledForm{page: p, part: p.having("value", "import")}
	},
	"/{resource}/_new": func(c *clerk) filledForm {
		return c.open("/admin/tasks/_new").fill("Title", typedText).fill("Pin", typedPassword).formWith("Create")
	},
	"/{resource}/{id}": func(c *clerk) filledForm {
		return c.open(c.task()).fill("Title", typedText).fill("Pin", typedPassword).formWith("Save")
	},
	"/{resource}/{id}/_delete":  func(c *clerk) filledForm { return c.open(c.task() + "/_delete").formTo("/_delete") },
	"/{resource}/{id}/_purge":   func(c *clerk) filledForm { return c.open(c.trashed() + "/_purge").formTo("/_purge") },
	"/{resource}/{id}/_restore": func(c *clerk) filledForm { return c.open(c.trashed()).formTo("/_restore") },
	"/{resource}/{id}/_revert": func(c *clerk) filledForm {
		return c.open(c.task()).fill("Title", "Bread").press("Save").follow("History").formTo("/_revert")
	},
	"/{resource}/{id}/{action}": func(c *clerk) filledForm { return c.open(c.task()).formTo("/bump") },

	"/_pages/own": func(c *clerk) filledForm {
		return c.open("/admin/_pages/own").typeInto("title", typedText).typeInto("code", typedPassword).formTo("/own")
	},
	"/_pages/backups":        func(c *clerk) filledForm { return c.open("/admin/_pages/backups").formTo("/backups") },
	"/_pages/addons/install": func(c *clerk) filledForm { return c.addonPlan("aa").formTo("/install") },
	"/_pages/addons/disable": func(c *clerk) filledForm { return c.addon("bb").formTo("/disable") },
	"/_pages/addons/enable": func(c *clerk) filledForm {
		c.addon("cc")
		return c.post("/admin/_pages/addons/disable", "key=ccdesk").formTo("/enable")
	},
	"/_pages/jobs/{id}/retry":  func(c *clerk) filledForm { return c.jobForm("failed", "retry") },
	"/_pages/jobs/{id}/cancel": func(c *clerk) filledForm { return c.jobForm("waiting", "cancel") },
	"/_pages/jobs/{id}/run":    func(c *clerk) filledForm { return c.jobForm("waiting", "run") },
	"/_pages/jobs/retry-failed": func(c *clerk) filledForm {
		return c.jobForm("failed", "retry").formTo("/retry-failed").then(c.awaitJobs)
	},
	"/_pages/jobs/run-schedule": func(c *clerk) filledForm {
		return c.open(jobsPage + "?tab=schedules").formTo("/run-schedule").then(c.awaitJobs)
	},
	"/_pages/webhooks": func(c *clerk) filledForm {
		c.t.Cleanup(func() { c.owner.Delete("/api/_webhooks/" + c.owner.Get("/api/_webhooks").Text("items.0.id")).Want(204) })
		return c.open("/admin/_pages/webhooks").typeInto("url", c.receiver+"/"+typedText).formTo("/webhooks")
	},
	"/_pages/webhooks/{id}/pause":  func(c *clerk) filledForm { return c.open(c.webhook()).formTo("/pause") },
	"/_pages/webhooks/{id}/resume": func(c *clerk) filledForm { return c.post(c.webhook()+"/pause", "").formTo("/resume") },
	"/_pages/webhooks/{id}/remove": func(c *clerk) filledForm { return c.post(c.webhook()+"/pause", "").formTo("/remove") },
	"/_pages/webhooks/{id}/deliveries/{delivery}/send": func(c *clerk) filledForm {
		log := c.webhook()
		c.task()
		testwait.Until(c.t, "a delivery", func() bool { return strings.Contains(c.open(log).source, "<td>200") })
		// While it is paused, nothing but the form changes its deliveries.
		return c.post(log+"/pause", "").formTo("/send")
	},
}

// formsThatStoreNothing are the routes that need no row in formCases.
var formsThatStoreNothing = []string{"/_theme", "/_pages/addons/plan"}

func TestEveryFormActsOnceAndOutlastsItsSignIn(t *testing.T) {
	t.Parallel()
	o := openOffice(t)
	for _, pattern := range o.Admin.Patterns() {
		route, isForm := strings.CutPrefix(pattern, "POST /admin")
		if !isForm || slices.Contains(formsThatStoreNothing, route) {
			continue
		}
		t.Run(route, func(t *testing.T) {
			if formCases[route] == nil {
				t.Fatal("formCases has no row for this route")
			}
			c := &clerk{visitor: newVisitor(t, o.URL), office: o, user: o.As("owner")}
			c.signInAgain()
			f := formCases[route](c)
			if !f.public {
				c.sendWithoutSignIn(f)
			}
			c.sendRepeatedly(f)
		})
	}
}

// sendWithoutSignIn checks that a form does nothing after its sign-in has ended, and that what was typed is kept.
func (c *clerk) sendWithoutSignIn(f filledForm) {
	c.endSignIn()
	before := c.state()
	held := f.submit(f.part).want(401).says("Your sign-in has ended", "Send it again").lacks(typedPassword, c.user.Password)
	c.wantState("after a form without a sign-in", before)
	for _, input := range elements(f.root, "input") {
		if text := valueOf(input); strings.Contains(text, typedText) && !strings.Contains(held.source, text) {
			f.t.Errorf("%q is lost", text)
		}
	}
	c.signInAgain()
}

// sendRepeatedly checks that a form acts and redirects, and that each repeat only gets the same answer.
func (c *clerk) sendRepeatedly(f filledForm) {
	var locations []string
	f.client.CheckRedirect = func(r *http.Request, via []*http.Request) error {
		if len(via) == 1 {
			locations = append(locations, r.URL.RequestURI())
		}
		return nil
	}
	before := c.state()
	first := f.submit(f.part).want(200)
	if f.settle != nil {
		f.settle()
	}
	after := c.state()
	if after == before {
		f.t.Fatalf("the form has changed nothing; the page says: %s", textOf(first.root))
	}
	second := f.submit(f.part).want(200).lacks(`<p class="alert failure`, `id="secret"`)
	c.wantState("after a repeat", after)
	equal(f.t, "the repeat's message", second.notice(), first.notice())

	if c.owner != nil {
		c.endSignIn()
	}
	after = c.state()
	f.submit(f.part).want(200).lacks("Send it again")
	c.wantState("after a repeat without a sign-in", after)
	if len(locations) != 3 || len(slices.Compact(slices.Clone(locations))) != 1 {
		f.t.Errorf("three sendings were redirected to %q", locations)
	}
}

func (c *clerk) wantState(when, want string) {
	c.t.Helper()
	got := strings.Split(c.state(), "\n")
	if changed := slices.DeleteFunc(got, func(line string) bool { return strings.Contains(want, line) }); len(changed) > 0 {
		c.t.Errorf("%s, there is %s", when, changed)
	} else if c.state() != want {
		c.t.Errorf("%s, rows are missing", when)
	}
}

// notice returns the message that says how the request before has ended.
func (p *page) notice() string {
	for _, n := range elements(p.root, "div") {
		if strings.HasPrefix(attr(n, "class"), "toast") {
			return textOf(n)
		}
	}
	return ""
}
