package web_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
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

// chromium starts the browser that all tests share. They use it one after another.
var chromium = sync.OnceValues(func() (context.Context, error) {
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath("chromium"),
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true),
		// Chromium's sandbox does not start for root.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	})
	ctx, stopProgram := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeBrowser := chromedp.NewContext(ctx)
	atExit = append(atExit, stopProgram, closeBrowser)
	return ctx, chromedp.Do(ctx)
})

// A tab is a page with cookies of its own. It is used by keyboard, and by the names of things.
type tab struct {
	t    *testing.T
	ctx  context.Context
	base string
}

// newTab opens a tab. Any error in its console fails the test.
func newTab(t *testing.T, base string) *tab {
	t.Helper()
	testwait.SkipIfShort(t, "drives a browser")
	if _, err := exec.LookPath("chromium"); err != nil {
		t.Skip("this test needs chromium on the PATH")
	}
	browser, err := chromium()
	must(t, err)
	return openTab(browser, t, base, chromedp.WithNewBrowserContext())
}

// sibling opens another tab with the same cookies.
func (b *tab) sibling() *tab {
	b.t.Helper()
	return openTab(b.ctx, b.t, b.base)
}

func openTab(parent context.Context, t *testing.T, base string, options ...chromedp.ContextOption) *tab {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(parent, options...)
	console, drained := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(drained)
		for message, err := range console {
			if err == nil && (message.Type == "error" || message.IsException()) && !isRefusedPage(message) {
				t.Errorf("the console says: %s", message)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		testwait.Receive(t, "the end of the console's messages", drained)
	})
	// The tab lasts as long as the context of its first step, so that can have no deadline.
	var err error
	testwait.Call(t, "the tab to open", func() { err = chromedp.Do(ctx, chromedp.EmulateViewport(1440, 900)) })
	must(t, err)
	b := &tab{t: t, ctx: ctx, base: base}
	_, err = chromedp.Call(b.limited(), emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	must(t, err)
	return b
}

// Chromium logs the status of a refused form as if it were a failure to load.
func isRefusedPage(m chromedp.ConsoleMessage) bool {
	return m.Source == "network" && (strings.Contains(m.Text, "status of 400") || strings.Contains(m.Text, "status of 409"))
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

// limited returns the tab's context with a deadline, for one step.
func (b *tab) limited() context.Context {
	ctx, cancel := context.WithTimeout(b.ctx, testwait.Limit)
	b.t.Cleanup(cancel)
	return ctx
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) *tab {
	b.t.Helper()
	must(b.t, chromedp.Do(b.limited(), steps...))
	return b
}

// load takes a step that leads to another page.
func (b *tab) load(step chromedp.Action[chromedp.Void]) *tab {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.limited(), step)
	must(b.t, err)
	return b
}

func (b *tab) open(path string) *tab {
	b.t.Helper()
	return b.do(chromedp.Navigate(b.base + path))
}

func (b *tab) reload() *tab {
	b.t.Helper()
	return b.do(chromedp.Reload())
}

func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	result, err := chromedp.Run(b.limited(), chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	must(b.t, err)
	return result
}

func (b *tab) keys(text string) *tab {
	b.t.Helper()
	return b.do(typing(text))
}

// typing sends each character with its key, as a keyboard does. chromedp.KeyEvent
// sends it afterwards, and so also when the page has taken the key for itself.
func typing(text string) chromedp.Action[chromedp.Void] {
	return chromedp.Func(func(ctx context.Context, t *chromedp.Target) error {
		for _, r := range text {
			events := kb.Encode(r)
			down, up := events[0], events[len(events)-1]
			down.Text = events[1].Text
			for _, event := range []*input.DispatchKeyEventParams{down, up} {
				if _, err := cdp.Call(ctx, t, input.DispatchKeyEvent, *event); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func control(key string) chromedp.Action[chromedp.Void] {
	return chromedp.KeyEvent(key, chromedp.KeyModifiers(kb.ModifierCtrl))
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
			b.do(chromedp.KeyEvent(kb.Tab, chromedp.KeyModifiers(kb.ModifierShift)))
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
	return b.load(typing(kb.Enter))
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
	b.tabTo(name).do(chromedp.Evaluate[chromedp.Void](`document.activeElement.select?.()`))
	return b.keys(text)
}

// pick types into a picker, and takes its first match.
func (b *tab) pick(name, words string) *tab {
	b.t.Helper()
	return b.fill(name, words).await("[role=listbox]:not([aria-busy]) [aria-selected=true]", words).keys(kb.Enter)
}

func (b *tab) text(selector string) string {
	b.t.Helper()
	return evaluate[string](b, fmt.Sprintf(`[...document.querySelectorAll(%q)].map((e) => e.innerText.trim()).join("|")`, selector))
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
		found = strings.Contains(b.text(selector), text)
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

func (b *tab) inZone(name string) *tab {
	b.t.Helper()
	_, err := chromedp.Call(b.limited(), emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: name})
	must(b.t, err)
	return b
}

func (b *tab) withoutScripts() *tab {
	b.t.Helper()
	_, err := chromedp.Call(b.limited(), emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	must(b.t, err)
	return b
}
