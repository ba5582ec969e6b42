package display_test

import (
	"testing"

	"github.com/satchel/satchel/web/internal/display"
)

func TestNamesAndNumbersReadAsPeopleWriteThem(t *testing.T) {
	for _, test := range []struct{ got, want string }{
		{display.Label("created_at"), "Created at"},
		{display.Label("MediaTypeId"), "Media type ID"},
		{display.Label("VAT_number"), "VAT number"},
		{display.Label("send-reminder"), "Send reminder"},
		{display.Label("étage"), "Étage"},
		{display.Label("_"), "_"},
		{display.Count(t.Context(), 999), "999"},
		{display.Count(t.Context(), 1_002_030), "1,002,030"},
		{display.Size(1536).String(), "1.5 KiB"},
		{display.Shorten("Łódź", 4), "Łódź"},
		{display.Shorten("Łódź", 2), "Łó…"},
	} {
		if test.got != test.want {
			t.Errorf("got %q, want %q", test.got, test.want)
		}
	}
}
