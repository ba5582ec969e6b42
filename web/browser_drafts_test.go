package web_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/internal/testwait"
	"github.com/satchel/satchel/web"
)

const ownPage = "/admin/_pages/own"

// serveOwnForm serves an app's page with some HTML. What its forms send comes out of the channel.
// Those that go to /stay leave the browser where it is, as a download does.
func serveOwnForm(t *testing.T, content string) (*site, <-chan string) {
	received := make(chan string, 10)
	post := func(w http.ResponseWriter, r *http.Request) error {
		upload := ""
		if file, _, err := r.FormFile("price_list"); err == nil {
			text, _ := io.ReadAll(file) // it is in memory
			upload = " " + string(text)
		}
		received <- r.Form.Encode() + upload
		if r.PathValue("how") == "stay" {
			w.WriteHeader(http.StatusNoContent)
			return nil
		}
		return web.Redirect(w, r, ownPage, "Done.")
	}
	return serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.AddPage(web.Page{Name: "own", Title: "Own", Routes: map[string]web.Handler{
			"GET /": rendering(content), "POST /": post, "POST /{how}": post,
		}})
		return nil
	}), received
}

func TestADraftOfARefusedFormHasAllThatWasChanged(t *testing.T) {
	s := serveTables(t, music...)
	b := s.browse().careless().open("/admin/lines/_new").fill("Quantity", "many").fill("Song", "Time Out")
	b.save().await(".fault", "Quantity")
	equal(t, "the song after a reload", b.reload().await(".draft", "are back").valueOf("value-song_id"), "Time Out")

	b = serveTasks(t).browse().careless().open("/admin/tasks/_new").fill("Body", "No title")
	evaluate[any](b, `((files) => {
		files.items.add(new File(["private"], "scan.txt"));
		document.getElementById("value-scan").files = files.files;
	})(new DataTransfer())`)
	b.save().await(".fault", "Title").reload().await(".draft", "files were not kept")
}

func TestADraftOutlastsJoiningAnOrganization(t *testing.T) {
	s := serveDeals(t)
	b := s.browse().careless().open("/admin/deals/_new").fill("Title", "Half written").awaitDraft("Half written")
	s.joinAcme()
	b.save().await("main", "nothing was done")
	equal(t, "the offer in the other organisation", b.open("/admin/_org/acme/deals/_new").text(".draft"), "")
	b.open("/admin/_org/default/deals/_new").press("Bring them back").follow("Create").await("h1", "Half written")
}

func TestAPickersDialogHasADraft(t *testing.T) {
	s := serveTables(t, music...)
	b := s.browse().careless()
	openDialog := func() *tab { return b.open("/admin/mixes/1").pick("Songs", "Lullaby").await("dialog h2", "New song") }
	openDialog().fill("Composer", "Brahms").fill("Name", " ").keys(kb.Enter).await("dialog .fault", "Name")
	b.fill("Name", "Cradle Song").awaitDraft("Cradle Song")
	b.open("/admin")
	openDialog().press("Bring them back").await("dialog .draft", "are back")
	inspect(b).check("picker-dialog-draft")
	b.shortcut("s").await(".chip", "Cradle Song")
	s.owner.Get("/api/songs?composer=Brahms").WantText("items.*.name", "Cradle Song")
	equal(t, "a draft is left", strings.Contains(b.storage(), "Brahms"), false)
}

func TestWhatIsTypedWhileARecordIsBeingSavedIsOffered(t *testing.T) {
	s, g := serveGatedTasks(t)
	b := s.browse().open("/admin/tasks/_new").fill("Title", "Milk").fill("Body", "Two")
	// A browser takes no commands while it waits for a page, so the form is sent beside it.
	evaluate[any](b, `((form) => {
		form.dispatchEvent(new SubmitEvent("submit"));
		fetch(form.action, { method: "POST", body: new FormData(form), headers: { "HX-Request": "true" } })
			.then((answer) => location.assign(answer.headers.get("HX-Redirect")));
	})(document.getElementById("editor"))`)
	testwait.Receive(t, "the form to reach its hook", g.reached)
	b.careless().keys(" pints").loads(func() { close(g.open) })
	b.press("Bring them back").save().notices("saved")
	s.owner.Get("/api/tasks").WantText("items.*.body", "Two pints")
}

func TestDraftsOfAnAppsOwnForms(t *testing.T) {
	s, received := serveOwnForm(t, `
		<form method="post"><input aria-label="First" name="line"><input aria-label="Second" name="line">
			<button formaction="/admin/_pages/own/order">Order</button></form>
		<form method="post" hx-post="/admin/_pages/own/stay"><input aria-label="Remark" name="remark"></form>
		<form method="post" action="/admin/_pages/own/stay"><input aria-label="Year" name="year"></form>`)
	b := s.browse().open(ownPage).fill("First", "Milk").fill("Second", "Eggs")

	// An input that a script adds may be a password.
	evaluate[any](b, `document.activeElement.insertAdjacentHTML("afterend", '<input aria-label="Code" type="password" name="code">' +
		'<input aria-label="Third" name="line">')`)
	b.fill("Code", "4321x").fill("Third", "Tea").awaitDraft("Tea")
	equal(t, "the password is stored", strings.Contains(b.storage(), "4321x"), false)

	b.reload().await(".draft", "are missing").follow("Order").notices("Done")
	equal(t, "the lines", testwait.Receive(t, "the order", received), "line=Milk&line=Eggs")
	equal(t, "the offer after another button has sent it", b.text(".draft"), "")

	b.fill("Remark", "Saved").keys(kb.Enter)
	testwait.Receive(t, "the remark", received)
	equal(t, "the draft of what htmx has saved", b.reload().text(".draft"), "")

	for _, year := range []string{"2025", "2026"} {
		b.fill("Year", year).keys(kb.Enter)
		equal(t, "the download", testwait.Receive(t, "the download of "+year, received), "year="+year)
	}
}

func TestAHeldFormOfAnAppAsksForItsFileAndPassword(t *testing.T) {
	s, received := serveOwnForm(t, `<form method="post" enctype="multipart/form-data"><input aria-label="Note" name="note">
		<input aria-label="Prices" type="file" name="price_list"><input aria-label="Code" type="password" name="code">
		<button>Send</button></form>`)
	v, leave, comeBack := s.comesAndGoes()
	form := v.open(ownPage).fill("Note", "May").fill("Code", "4321x").upload("Prices", "old")
	leave()
	held := form.press("Send").want(401).lacks("4321x")
	comeBack()
	equal(t, "the file is required", has(held.input("Price list"), "required"), true)
	held.fill("Code", "1234y").upload("Price list", "new").press("Send it again").says("Done")
	equal(t, "the form", testwait.Receive(t, "the form", received), "code=1234y&note=May new")
}

func TestAHeldFormDoesNotEmptyAStoredPassword(t *testing.T) {
	t.Parallel()
	s := serveTables(t, `CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT, password TEXT)`,
		`INSERT INTO people VALUES (1, 'Ann', 'hash')`)
	v, leave, comeBack := s.comesAndGoes()
	form := v.open("/admin/people/1").fill("Name", "Anne")
	leave()
	held := form.press("Save").want(401)
	comeBack()
	held.press("Send it again").want(400).press("Save").says("were saved")
	equal(t, "the row", s.stored(`SELECT name || ' ' || password FROM people`), "Anne hash")
}
