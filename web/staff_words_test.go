package web_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// databaseWords matches what only a programmer would understand.
var databaseWords = regexp.MustCompile(`\b(NULL|NUL|Org|orgs?)\b|(?i:\b(null(able)?|uuids?|upserts?|dmy|mdy|ymd|tenants?|foreign keys?)\b)|` +
	`\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b`)

// narrow undoes the wide letters of the pseudo-language.
func narrow(r rune) rune {
	if 'Ａ' <= r && r <= 'ｚ' {
		return r - 'Ａ' + 'A'
	}
	return r
}

// wantStaffsWords fails the test for each of the database's words that a page shows or speaks.
func wantStaffsWords(t *testing.T, p *page) {
	t.Helper()
	for _, text := range textsIn(p.root) {
		text = strings.Map(narrow, text)
		if word := databaseWords.FindString(text); word != "" {
			t.Errorf("%s: %q is the database's word, in %q", p.path, word, text)
		}
	}
}

// A tour sees only the messages that it reaches, so this reads them all.
func TestTheAdminsMessagesAreInStaffsWords(t *testing.T) {
	files, err := filepath.Glob("../internal/i18n/catalogue/en/admin*.json")
	if err != nil || len(files) == 0 {
		t.Fatal("the catalogue is not where it was")
	}
	for _, file := range files {
		source, err := os.ReadFile(file)
		must(t, err)
		var messages map[string]json.RawMessage
		must(t, json.Unmarshal(source, &messages))
		for id, text := range messages {
			if word := databaseWords.Find(text); word != nil && !strings.HasPrefix(id, "schema_page.") {
				t.Errorf("%s: %q is the database's word", id, word)
			}
		}
	}
}
