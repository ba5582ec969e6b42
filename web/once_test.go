package web_test

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// A gate stops each new task until it is opened.
type gate struct {
	reached chan context.Context
	open    chan struct{}
}

func serveGatedTasks(t *testing.T) (*site, gate) {
	g := gate{reached: make(chan context.Context, 10), open: make(chan struct{})}
	s := serveResource[Task](t, "tasks", crud.WithHooks(crud.Hooks[Task]{BeforeCreate: func(ctx context.Context, _ *Task) error {
		g.reached <- ctx
		select {
		case <-g.open:
		case <-t.Context().Done():
		}
		return nil
	}}))
	return s, g
}

func (s *site) titles() string {
	return s.owner.Get("/api/tasks?sort=serial:asc").Text("items.*.title")
}

// sendAndHangUp sends a form, and hangs up once it has reached the gate, as a browser does at a second click.
func (g gate) sendAndHangUp(v *visitor, action, form string) {
	ctx, hangUp := context.WithCancel(v.t.Context())
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, v.base+action, strings.NewReader(form))
	must(v.t, err)
	request.Header.Set("Content-Type", urlEncoded)
	var sending sync.WaitGroup
	sending.Go(func() {
		if response, err := v.client.Do(request); err == nil {
			v.t.Errorf("the form was answered before the gate opened: %v", response.Body.Close())
		}
	})
	testwait.Receive(v.t, "the form to reach its hook", g.reached)
	hangUp()
	testwait.Call(v.t, "the hang-up", sending.Wait)
}

func newTaskForm(v *visitor, title string) (action, form string) {
	p := v.open("/admin/tasks/_new")
	return attr(p.byID("editor"), "action"), "value-title=" + title + "&was-title=" + attr(p.having("name", "was-title"), "value")
}

func TestConcurrentSendingsOfAFormActOnce(t *testing.T) {
	t.Parallel()
	s, g := serveGatedTasks(t)
	v := s.admin()
	action, form := newTaskForm(v, "Milk")
	g.sendAndHangUp(v, action, form)
	var repeats sync.WaitGroup
	for range 4 {
		repeats.Go(func() { equal(t, "the page after a repeat", v.post(action, form).path, "/admin/tasks/1") })
	}
	close(g.open)
	testwait.Call(t, "the repeats", repeats.Wait)
	equal(t, "the tasks", s.titles(), "Milk")
}

func TestConcurrentSendingsOfTheSignInFormSignInOnce(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	user := s.As("owner")
	count := func() string { return s.stored(`SELECT count(*) FROM satchel_sign_ins`) }
	before, p := count(), newVisitor(t, s.URL).open("/admin/_signin")
	action, form := attr(elements(p.root, "form")[0], "action"), "email="+user.Caller.Email+"&password="+user.Password
	var sendings sync.WaitGroup
	for range 3 {
		sendings.Go(func() { p.post(action, form).says("Sign out") })
	}
	testwait.Call(t, "the sendings", sendings.Wait)
	equal(t, "the sign-ins", count(), s.stored(`SELECT `+before+` + 1`))
}

func TestARepeatThatReachesAnotherServerActsOnce(t *testing.T) {
	t.Parallel()
	db := newDatabase(t, "")
	tasks := func(a *app.App) error {
		a.Mount("/tasks", crud.NewResource[Task](a.DB))
		return nil
	}
	s := serve(t, app.Settings{DB: db}, tasks)
	v := s.admin()
	action, form := newTaskForm(v, "Milk")
	v.post(action, form).says("was created")
	// Cookies do not tell ports apart.
	v.base, v.client.CheckRedirect = serve(t, app.Settings{DB: db}, tasks).URL, nil
	v.post(action, form).says("was created")
	equal(t, "the tasks", s.titles(), "Milk")
}

func TestAFormThatIsChangedAfterItHasActedAsksFirst(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	form := s.admin().open("/admin/tasks/_new").fill("Title", "Mlik")
	form.press("Create").want(200)
	held := form.fill("Title", "Milk").fill("Serial", "1").press("Create").want(409).says("carried out already, with other values")
	equal(t, "the tasks", s.titles(), "Mlik")
	equal(t, "the result", held.follow("See the result in a new tab").value("Title"), "Mlik")
	for range 2 {
		held.press("Send it again").want(200)
	}
	equal(t, "the tasks after sending it again", s.titles(), "Mlik,Milk")
}

func TestAllTriesAtARefusedFormActOnceBetweenThem(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	first := s.admin().open("/admin/tasks/_new")
	first.press("Create").want(400).fill("Title", "Milk").press("Create").want(200)
	first.fill("Title", "Bread").press("Create").want(409)
	equal(t, "the tasks", s.titles(), "Milk")
}

func TestAFormWhoseOutcomeIsUnknownIsNotRepeatedUnasked(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	form := s.admin().open("/admin/tasks/_new").fill("Title", "Milk")
	form.press("Create").want(200)
	// This is what a process leaves that was killed an hour ago, just after the write.
	const unfinish = `UPDATE satchel_idempotency SET answer = '', expires = expires - ?`
	_, err := s.DB.Bun(t.Context()).ExecContext(t.Context(), unfinish, int(time.Hour.Seconds()))
	must(t, err)
	held := form.press("Create").want(409).says("not known yet")
	equal(t, "the tasks", s.titles(), "Milk")
	held.press("Send it again").want(200)
	equal(t, "the tasks after sending it again", s.titles(), "Milk,Milk")
}

func TestAScriptMaySendAFormManyTimes(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	form := s.admin().open("/admin/tasks/_new").fill("Title", "Milk")
	form.visitor.header.Set("Sec-Fetch-Mode", "cors")
	form.press("Create").want(200)
	form.press("Create").want(200)
	equal(t, "the tasks", s.titles(), "Milk,Milk")
}

func TestASecretIsShownOnceAndOnlyToItsMaker(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	v := s.admin()
	form := v.open("/admin/_settings/keys").fill("Name", "Nightly")
	v.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	address := form.press("Create key").want(303).header.Get("Location")
	stored := s.sql(`SELECT group_concat(name || request || answer) FROM satchel_idempotency`)

	s.signIn(s.As("owner")).open(address).want(200).lacks(`id="secret"`)
	secret := attr(v.open(address).byID("secret"), "value")
	s.Visitor().With("Authorization", "Bearer "+secret).Get("/api/tasks").Want(200)
	if strings.Contains(stored+address, secret) {
		t.Error("the secret can be read in the database or in the address")
	}
	v.open(address).says("has been shown once").lacks(secret)
}

func TestATokenFromALogOpensNoSignIn(t *testing.T) {
	t.Parallel()
	s := serveTasks(t)
	p := newVisitor(t, s.URL).open("/admin/_signin").fill("Email", s.owner.Caller.Email).fill("Password", s.owner.Password)
	p.press("Sign in").says("Sign out")
	action := attr(elements(p.root, "form")[0], "action")
	newVisitor(t, s.URL).post(action, "email="+s.owner.Caller.Email+"&password=wrong").want(401).lacks("carried out")
	p.fill("Password", "wrong").press("Sign in").want(409).lacks("wrong")
}

// comesAndGoes returns a visitor, and what ends their sign-in and what starts the next.
func (s *site) comesAndGoes() (v *visitor, leave, comeBack func()) {
	c := &clerk{visitor: newVisitor(s.t, s.URL), office: &office{site: s}, user: s.As("owner")}
	c.signInAgain()
	return c.visitor, c.endSignIn, c.signInAgain
}

func TestWithoutScriptsAFormIsKeptThroughASignIn(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": "Milk", "pin": "1"}`)
	v, leave, comeBack := s.comesAndGoes()
	const text = "\n<b>\"two\"</b> & more\nlines "
	form := v.open("/admin/tasks/1").fill("Body", text)
	leave()
	held := form.press("Save").want(401)
	held = held.press("Send it again").want(401).says("What you typed is kept")
	comeBack()
	held.press("Send it again").says("Your changes were saved")
	s.owner.Get("/api/tasks/1").WantText("body", text)

	// What cannot be kept is asked for again, and the rest is not saved without it.
	for label, lose := range map[string]func(*page) *page{
		"Pin":  func(p *page) *page { return p.fill("Pin", "4321x") },
		"Scan": func(p *page) *page { return p.upload("Scan", "4321x") },
	} {
		form = lose(v.open("/admin/tasks/1").fill("Title", label))
		leave()
		held = form.press("Save").want(401).says("except passwords and files").lacks("4321x")
		comeBack()
		again := held.press("Send it again").want(400).says("enter them again")
		equal(t, "the title in the form", again.value("Title"), label)
		s.owner.Get("/api/tasks/1").WantText("title", "Milk")
	}

	form = v.open("/admin/tasks/1").fill("Body", strings.Repeat("x", 300<<10))
	leave()
	form.press("Save").want(401).says("too large to be kept").lacks("Send it again")
}

func TestSavingAViewUnderANameInUseAsksFirst(t *testing.T) {
	t.Parallel()
	v := serveTasks(t).admin()
	save := func(status, name string) *page {
		return v.open("/admin/tasks?status="+status).typeInto("view-name", name).press("Save")
	}
	leadsTo := func(name string) string { return v.open("/admin/tasks").follow(name).path }
	save("open", "Mine").want(200)
	asked := save("closed", " Mine ").want(409)
	if !strings.Contains(asked.notes("Name of the view"), "another view with this name") || !strings.Contains(leadsTo("Mine"), "open") {
		t.Errorf("the name's notes say %q, and the view leads to %s", asked.notes("Name of the view"), leadsTo("Mine"))
	}
	asked.press("Replace it").want(200)
	if !strings.Contains(leadsTo("Mine"), "closed") {
		t.Errorf("the replaced view leads to %s", leadsTo("Mine"))
	}
	save("open", "Mine").fill("Name of the view", "Other").press("Save").want(200).says("Mine", "Other")
	equal(t, "the fault of a blank name", v.open("/admin/tasks?q=x").typeInto("view-name", " ").press("Save").want(400).notes("Name of the view") != "", true)
}
