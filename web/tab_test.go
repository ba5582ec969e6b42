package web_test

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/internal/testwait"
)

// atExit holds what must be undone of the things that the tests share.
var atExit []func()

func TestMain(m *testing.M) {
	m.Run()
	for _, undo := range slices.Backward(atExit) {
		undo()
	}
}

// A driver is what a tab needs of its browser.
type driver interface {
	// sibling opens another tab with the same cookies.
	sibling() *tab
	close()
	navigate(url string)
	reload()
	back()
	// evaluate returns the value of an expression as JSON.
	evaluate(expression string) ([]byte, error)
	// keys types some text, in which the names of package kb stand for other keys.
	keys(text string)
	// chord presses a key while kb.Shift or kb.Control is down.
	chord(modifier, key string)
	click(selector string)
	setZone(name string)
	// leaveWhenAsked answers yes whenever a page asks whether to leave it.
	leaveWhenAsked()
}

// A tab is a page with cookies of its own. It is used by keyboard, and by the names of things.
type tab struct {
	t      *testing.T
	base   string
	driver driver
	// ctx is that of chromedp, for the steps that only Chromium can take.
	ctx context.Context
}

// newTab opens a tab of Chromium, or of Firefox in [TestInFirefox]. Any error in its console fails the test.
func newTab(t *testing.T, base string) *tab {
	t.Helper()
	testwait.SkipIfShort(t, "drives a browser")
	if strings.HasPrefix(t.Name(), "TestInFirefox/") {
		return newFirefoxTab(t, base)
	}
	return newChromiumTab(t, base)
}

// sibling opens another tab with the same cookies.
func (b *tab) sibling() *tab {
	b.t.Helper()
	return b.driver.sibling()
}

func (b *tab) open(path string) *tab {
	b.t.Helper()
	return b.loads(func() { b.driver.navigate(b.base + path) })
}

func (b *tab) reload() *tab {
	b.t.Helper()
	return b.loads(b.driver.reload)
}

func (b *tab) back() *tab {
	b.t.Helper()
	return b.loads(b.driver.back)
}

// loads takes a step that leads to another page, and waits for that. A page that
// the browser brings back as it was left does not count, as the admin's reload themselves.
func (b *tab) loads(step func()) *tab {
	b.t.Helper()
	evaluate[bool](b, `window.left = true`)
	step()
	testwait.Until(b.t, "the next page", func() bool {
		loaded, _ := b.driver.evaluate(`!window.left && document.readyState === "complete"`) // it fails between pages
		return string(loaded) == "true"
	})
	return b
}

func evaluate[T any](b *tab, expression string) (result T) {
	b.t.Helper()
	value, err := b.driver.evaluate(expression)
	must(b.t, err)
	must(b.t, json.Unmarshal(value, &result))
	return result
}

func (b *tab) keys(text string) *tab {
	b.t.Helper()
	b.driver.keys(text)
	return b
}

// shortcut presses a key with Ctrl.
func (b *tab) shortcut(key string) *tab {
	b.t.Helper()
	b.driver.chord(kb.Control, key)
	return b
}

// save presses Ctrl+S, and waits for the next page.
func (b *tab) save() *tab {
	b.t.Helper()
	return b.loads(func() { b.shortcut("s") })
}

// click uses the mouse on what stays on the page, and goTo on what leads to another.
func (b *tab) click(selector string) *tab {
	b.t.Helper()
	b.driver.click(selector)
	return b
}

func (b *tab) goTo(selector string) *tab {
	b.t.Helper()
	return b.loads(func() { b.click(selector) })
}

func (b *tab) inZone(name string) *tab {
	b.t.Helper()
	b.driver.setZone(name)
	return b
}

// careless makes the tab leave any page, whatever that asks.
func (b *tab) careless() *tab {
	b.t.Helper()
	b.driver.leaveWhenAsked()
	return b
}

func (b *tab) signIn(email, password string) *tab {
	b.t.Helper()
	return b.open("/admin").fill("Email", email).fill("Password", password).submit()
}

// browse returns a tab in which the owner has signed in.
func (s *site) browse() *tab {
	s.t.Helper()
	return newTab(s.t, s.URL).signIn(s.owner.Caller.Email, s.owner.Password)
}

// whereIs says where the first control with a name is: 0 if it has the focus, 1 if
// it comes later, -1 if earlier, and 2 if there is none. A name may end in * for any ending.
const whereIs = `((name) => {
	const nameOf = (e) => (e.ariaLabel || e.labels?.[0]?.innerText || e.innerText || "").trim().replace(/\s+/g, " ").replace(/( \*)?( UTC| New York time)?$/, "");
	const scope = document.querySelector("dialog[open], :popover-open") ?? document;
	const controls = [...scope.querySelectorAll("main :is(a, button, input, select, textarea)"), ...scope.querySelectorAll("a, button, input, select")];
	const found = controls.find((e) => e.checkVisibility() && (name.endsWith("*") ? nameOf(e).startsWith(name.slice(0, -1)) : nameOf(e) === name));
	if (!found) return 2;
	return found === document.activeElement ? 0 : found.compareDocumentPosition(document.activeElement) & Node.DOCUMENT_POSITION_FOLLOWING ? -1 : 1;
})(%q)`

// tabTo presses Tab or Shift+Tab until a control has the focus.
func (b *tab) tabTo(name string) *tab {
	b.t.Helper()
	b.awaitControl(name)
	for range 100 {
		switch evaluate[int](b, fmt.Sprintf(whereIs, name)) {
		case 0:
			return b
		case 1:
			b.keys(kb.Tab)
		case -1:
			b.driver.chord(kb.Shift, kb.Tab)
		default:
			b.t.Fatalf("the control %q has gone; the page says: %s", name, b.text("main"))
		}
	}
	b.t.Fatalf("the keyboard does not reach %q", name)
	return nil
}

// awaitControl waits for a control, as a page that is still loading may not have it yet.
func (b *tab) awaitControl(name string) {
	b.t.Helper()
	found := false
	defer func() {
		if !found {
			b.t.Logf("the page says: %s", b.text("main"))
		}
	}()
	testwait.Until(b.t, fmt.Sprintf("a control %q", name), func() bool {
		found = evaluate[int](b, fmt.Sprintf(whereIs, name)) != 2
		return found
	})
}

// submit presses Enter, and waits for the next page.
func (b *tab) submit() *tab {
	b.t.Helper()
	return b.loads(func() { b.keys(kb.Enter) })
}

// follow uses a link or a button that leads to another page.
func (b *tab) follow(name string) *tab {
	b.t.Helper()
	return b.tabTo(name).submit()
}

// press ticks a box, or uses a button that stays on the page.
func (b *tab) press(name string) *tab {
	b.t.Helper()
	return b.tabTo(name).keys(" ")
}

// fill types over what an input holds, or chooses the entry of a menu that starts so.
func (b *tab) fill(name, text string) *tab {
	b.t.Helper()
	evaluate[any](b.tabTo(name), `document.activeElement.select?.()`)
	return b.keys(text)
}

// pick types into a picker, and takes its first match.
func (b *tab) pick(name, words string) *tab {
	b.t.Helper()
	return b.fill(name, words).await("[role=listbox]:not([aria-busy]) [aria-selected=true]", words).keys(kb.Enter)
}

const textsOf = `[...document.querySelectorAll(%q)].map((e) => e.innerText.trim()).join("|")`

func (b *tab) text(selector string) string {
	b.t.Helper()
	return evaluate[string](b, fmt.Sprintf(textsOf, selector))
}

// await waits until the elements that a selector matches have some text between them.
func (b *tab) await(selector, text string) *tab {
	b.t.Helper()
	found := false
	defer func() {
		if !found {
			b.t.Logf("%s says %q; the page says: %s", selector, b.text(selector), b.text("main"))
		}
	}()
	testwait.Until(b.t, fmt.Sprintf("%s to say %q", selector, text), func() bool {
		var texts string
		value, err := b.driver.evaluate(fmt.Sprintf(textsOf, selector)) // it fails between pages
		found = err == nil && json.Unmarshal(value, &texts) == nil && strings.Contains(texts, text)
		return found
	})
	return b
}

func (b *tab) notices(text string) *tab {
	b.t.Helper()
	return b.await(".toast", text)
}

// path returns the page's path and query.
func (b *tab) path() string { return evaluate[string](b, `location.pathname + location.search`) }
