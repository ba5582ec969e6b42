package web_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/internal/testwait"
)

const listedOptions = "[role=listbox]:not([aria-busy], [hidden]) [data-value]"

func focusedText(b *tab) string { return evaluate[string](b, `document.activeElement.value`) }

func TestPickerNeverDropsTypedWords(t *testing.T) {
	s := serveTables(t, music...)
	b := s.browse().open("/admin/lines/2")

	// Saving comes before any answer to the search.
	b.fill("Song", "Time").save().notices("saved")
	s.owner.Get("/api/lines/2").WantText("song_id", "3")
	b.fill("Song", "About time").follow("Save").notices("saved")
	s.owner.Get("/api/lines/2").WantText("song_id", "1")

	// Tab does not take the first of several.
	b.fill("Song", "Echo").await(listedOptions, "Echo · Studio").keys(kb.Tab).await(".fault", "Song has several matches for “Echo”")
	b.follow("Save").await(".fault", "several matches")
	equal(t, "the words", focusedText(b), "Echo")
	inspect(b).check("picker-twins")
	b.keys(kb.ArrowDown).await(listedOptions, "Echo · Studio").keys(kb.ArrowDown + kb.Tab).follow("Save").notices("saved")
	s.owner.Get("/api/lines/2").WantText("song_id", "5")
	// The name of the song that is chosen finds its twins.
	b.fill("Song", "Echo").await(listedOptions+":first-child", "Echo · Studio")

	b.open("/admin/mixes/1").fill("Songs", "time out").keys(kb.Tab).await(".chip", "Time Out")
	b.fill("Songs", "Nothing").follow("Save").await(".fault", "no match for “Nothing”").await(".chip", "Time Out")
	b.fill("Songs", "Time").follow("Save").notices("saved")
	s.owner.Get("/api/mixes/1?include=songs").WantText("songs.*.id", "1,2,3")

	b.open("/admin/lines").press("Filter").fill("Song", "Time").follow("Apply filters").await("#results .chip", "Song is Time")
}

func TestPickerLoadsMoreOnScrollingAndByKeyboard(t *testing.T) {
	b := serveTables(t, music...).browse().open("/admin/lines/2").fill("Song", "a time").await(listedOptions, "A time 100")
	evaluate[bool](b, `(document.querySelector("[role=listbox]:not([hidden])").scrollTop = 9999, true)`)
	b.await(listedOptions, "A time 150")
	b.keys(kb.PageDown+kb.PageDown+kb.PageDown+kb.PageDown+kb.PageDown+kb.PageDown+kb.PageDown).await(listedOptions, "A time 180")
	inspect(b).check("picker-long")
	b.keys(kb.Enter)
	equal(t, "the choice", focusedText(b), "A time 156")
}

func TestPickerShowsWhatADraftBringsBack(t *testing.T) {
	s := serveTables(t, music...)
	b := s.browse().careless().open("/admin/lines/2").pick("Sale", "Sale 98").fill("Song", "Time O").await(listedOptions, "Time Out")
	b.reload().await(".draft", "Discard")
	shown := evaluate[string](b, `[...document.querySelectorAll("#editor [role=combobox]")].map((input) => input.value).join("|")`)
	equal(t, "the pickers", shown, "Sale 98 · Luís Gonçalves · paid|Time O")
	b.fill("Song", "Time").save().notices("saved")
	s.owner.Get("/api/lines/2").WantText("sale_id", "98").WantText("song_id", "3")
}

func TestPickerCreatesTheMissingRecord(t *testing.T) {
	s := serveTables(t, music...)
	b := s.browse().open("/admin/mixes/1").fill("Name", "Evening")
	b.pick("Songs", "Lullaby").await("dialog h2", "New song")
	equal(t, "the name", focusedText(b), "Lullaby")

	// The dialog has pickers of its own, and faults at its fields.
	b.pick("Album", "Nights").await("dialog h2", "New album")
	b.keys(kb.End+strings.Repeat(kb.Backspace, len("Nights"))+kb.Enter).await("dialog .fault", "Title")
	inspect(b).check("picker-dialog")
	b.keys("Late Nights").shortcut("s")
	awaitFocus(b, "Late Nights")

	// Closing it by mistake loses nothing.
	b.keys(kb.Escape)
	awaitFocus(b, "Lullaby")
	b.pick("Songs", "Lullaby").await("dialog h2", "New song").tabTo("Create").keys(kb.Enter).await(".chip", "Lullaby")
	b.follow("Save").notices("saved")
	s.owner.Get("/api/mixes/1?include=songs.album").WantText("name", "Evening").
		WantText("songs.*.name", "About Time,Lullaby").WantText("songs.*.album.title", "Studio,Late Nights")
}

// awaitFocus waits until a picker has the focus and some text.
func awaitFocus(b *tab, text string) {
	b.t.Helper()
	testwait.Until(b.t, "a picker with "+text, func() bool {
		return evaluate[string](b, `document.activeElement.role === "combobox" ? document.activeElement.value : ""`) == text
	})
}
