package pagekit_test

import (
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
)

func TestWrapMarksUpOnlyTheNamedPartsAndEscapesTheRest(t *testing.T) {
	bold := templ.ComponentFunc(func(ctx context.Context, w io.Writer) error {
		_, err := io.WriteString(w, "<b>"+templ.EscapeString(pagekit.Part(ctx))+"</b>")
		return err
	})
	message := i18n.New("chip.below", i18n.Text("field", "<i>"), i18n.Text("value", "a&b"))
	for want, parts := range map[string][]string{
		"&lt;i&gt; &lt; <b>a&amp;b</b>":        {"value"},
		"<b>&lt;i&gt;</b> &lt; <b>a&amp;b</b>": nil,
	} {
		var got strings.Builder
		if err := pagekit.Wrap(message, parts...).Render(templ.WithChildren(t.Context(), bold), &got); err != nil {
			t.Fatal(err)
		}
		if got.String() != want {
			t.Errorf("got %q, want %q", &got, want)
		}
	}
}

func TestEnglishDatesAreThoseOfPackageTime(t *testing.T) {
	for month := time.January; month <= time.December; month++ {
		at := time.Date(2026, month, 2*int(month), 7, 5, 9, 0, time.UTC)
		for layout, got := range map[string]i18n.Message{
			"January 2006":         pagekit.Month(at),
			"2 Jan":                pagekit.DayOfMonth(at),
			"2 Jan 2006":           pagekit.Day(at),
			"2 Jan 2006, 15:04:05": pagekit.Time(at, time.TimeOnly),
		} {
			if want := at.Format(layout); got.String() != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
}
