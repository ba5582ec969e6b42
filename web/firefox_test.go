package web_test

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/internal/testwait"
)

// TestInFirefox runs the tests of forms, Back and time inputs again, where browsers differ most.
func TestInFirefox(t *testing.T) {
	for _, test := range []func(*testing.T){
		TestStaffWorkOnTheHelpDeskByKeyboard,
		TestEditFromNewYorkChangesOnlyWhatIsEdited,
		TestBrowserLeavesMisfitsAlone,
		TestFormsOutlastAnEndedSignIn,
		TestFormsOutlastAClosedTab,
		TestFormsOutlastALostConnection,
		TestFormsKeepTheirDraftsThroughBackAndReloadUntilTheyAreGivenUp,
		TestFormsActOnceThroughDoubleClicksReloadsAndBack,
		TestADraftOfARefusedFormHasAllThatWasChanged,
		TestPickerNeverDropsTypedWords,
		TestPickerCreatesTheMissingRecord,
		TestTimeInputsAreTypedInTheViewersZone,
		TestTimeInputsOfAFilterAreDaysOfTheViewersZone,
		TestTicksFollowTheirRecordsWhenTheListChanges,
		TestGoingBackShowsEachMembersStoredRole,
	} {
		name := runtime.FuncForPC(reflect.ValueOf(test).Pointer()).Name()
		t.Run(name[strings.LastIndex(name, ".")+1:], test)
	}
}

// A firefoxTab is the [driver] of a tab of Firefox.
type firefoxTab struct {
	t       *testing.T
	session *bidi
	base    string
	// user names the tab's cookies, and id the tab.
	user, id string
}

func newFirefoxTab(t *testing.T, base string) *tab {
	t.Helper()
	if firefoxProgram() == "" {
		t.Skip("this test needs firefox-esr or firefox on the PATH")
	}
	session, err := firefox()
	must(t, err)
	var made struct{ UserContext string }
	must(t, session.call("browser.createUserContext", params{}, &made))
	t.Cleanup(func() {
		must(t, session.call("browser.removeUserContext", params{"userContext": made.UserContext}, nil))
	})
	return firefoxTab{t: t, session: session, base: base, user: made.UserContext}.sibling()
}

func (f firefoxTab) sibling() *tab {
	var made struct{ Context string }
	must(f.t, f.session.call("browsingContext.create", params{"type": "tab", "userContext": f.user}, &made))
	f.id = made.Context
	f.t.Cleanup(func() {
		for _, fault := range f.session.faultsOf(f.id) {
			// Firefox fails the requests of a page that is being left.
			if !strings.Contains(fault, "htmx:error: NetworkError") {
				f.t.Errorf("the console says: %s", fault)
			}
		}
	})
	f.do("browsingContext.setViewport", params{"viewport": params{"width": 1440, "height": 900}})
	return &tab{t: f.t, base: f.base, driver: f}
}

// do sends a command that is about the tab.
func (f firefoxTab) do(method string, arguments params) {
	f.t.Helper()
	arguments["context"] = f.id
	must(f.t, f.session.call(method, arguments, nil))
}

func (f firefoxTab) close()  { f.do("browsingContext.close", params{}) }
func (f firefoxTab) reload() { f.do("browsingContext.reload", params{}) }
func (f firefoxTab) back()   { f.do("browsingContext.traverseHistory", params{"delta": -1}) }

// The session answers every question with yes.
func (f firefoxTab) leaveWhenAsked() {}

func (f firefoxTab) navigate(url string) {
	f.do("browsingContext.activate", params{})
	f.do("browsingContext.navigate", params{"url": url, "wait": "complete"})
}

func (f firefoxTab) setZone(name string) {
	must(f.t, f.session.call("emulation.setTimezoneOverride", params{"timezone": name, "contexts": []string{f.id}}, nil))
}

func (f firefoxTab) evaluate(expression string) ([]byte, error) {
	var answer struct {
		Result           struct{ Value string }
		ExceptionDetails struct{ Text string }
	}
	err := f.session.call("script.evaluate", params{
		"expression": "(async () => JSON.stringify(await (" + expression + ")))()", "awaitPromise": true, "target": params{"context": f.id},
	}, &answer)
	if err == nil && answer.ExceptionDetails.Text != "" {
		err = errors.New(answer.ExceptionDetails.Text)
	}
	return []byte(cmp.Or(answer.Result.Value, "null")), err
}

// webDriverKeys has WebDriver's names for the keys that are not characters.
var webDriverKeys = strings.NewReplacer(
	kb.Backspace, "\ue003", kb.Tab, "\ue004", kb.Enter, "\ue006", kb.Shift, "\ue008", kb.Control, "\ue009", kb.Escape, "\ue00c",
	kb.End, "\ue010", kb.Home, "\ue011", kb.ArrowLeft, "\ue012", kb.ArrowUp, "\ue013", kb.ArrowRight, "\ue014", kb.ArrowDown, "\ue015",
)

func keyAction(kind, key string) params {
	return params{"type": kind, "value": webDriverKeys.Replace(key)}
}

func (f firefoxTab) perform(device string, actions ...params) {
	f.t.Helper()
	f.do("browsingContext.activate", params{})
	f.do("input.performActions", params{"actions": []params{{"type": device, "id": device, "actions": actions}}})
}

func (f firefoxTab) keys(text string) {
	var actions []params
	for _, key := range text {
		actions = append(actions, keyAction("keyDown", string(key)), keyAction("keyUp", string(key)))
	}
	if actions != nil {
		f.perform("key", actions...)
	}
}

func (f firefoxTab) chord(modifier, key string) {
	f.perform("key", keyAction("keyDown", modifier), keyAction("keyDown", key), keyAction("keyUp", key), keyAction("keyUp", modifier))
}

const middleOf = `((e) => {
	e?.scrollIntoView({ block: "center" });
	const box = e?.getBoundingClientRect();
	return box?.width ? [Math.round(box.x + box.width / 2), Math.round(box.y + box.height / 2)] : null;
})(document.querySelector(%q))`

func (f firefoxTab) click(selector string) {
	var at []int
	testwait.Until(f.t, selector+" to be shown", func() bool {
		at = evaluate[[]int](&tab{t: f.t, driver: f}, fmt.Sprintf(middleOf, selector))
		return at != nil
	})
	move := params{"type": "pointerMove", "x": at[0], "y": at[1]}
	f.perform("pointer", move, params{"type": "pointerDown", "button": 0}, params{"type": "pointerUp", "button": 0})
}
