package i18n

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"

	"golang.org/x/text/feature/plural"
	"golang.org/x/text/language"
)

//go:embed catalogue
var catalogue embed.FS

// loadCatalogue panics on a faulty file, which any test of any package finds.
func loadCatalogue() map[string]*Language {
	loaded := map[string]*Language{}
	names, _ := fs.Glob(catalogue, "catalogue/*/*.json") // it fails only for a wrong pattern
	for _, name := range names {
		code := path.Base(path.Dir(name))
		if loaded[code] == nil {
			loaded[code] = &Language{tag: language.MustParse(code), entries: map[string]entry{}}
		}
		content, _ := catalogue.ReadFile(name) // it has just been listed
		if err := loaded[code].add(content); err != nil {
			panic(fmt.Errorf("%s: %w", name, err))
		}
	}
	return loaded
}

// add reads a file of messages: a JSON object from IDs to entries.
func (l *Language) add(file []byte) error {
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(file, &entries); err != nil {
		return err
	}
	for id, text := range entries {
		if l.Has(id) {
			return fmt.Errorf("%s is in another file too", id)
		}
		parsed, err := parseEntry(text)
		if err != nil {
			return fmt.Errorf("%s: %w", id, err)
		}
		l.entries[id] = parsed
	}
	return nil
}

// An entry holds the plural forms of a message. It always has [plural.Other].
type entry map[plural.Form][]Segment

var pluralForms = map[string]plural.Form{
	"zero": plural.Zero, "one": plural.One, "two": plural.Two, "few": plural.Few, "many": plural.Many, "other": plural.Other,
}

// parseEntry reads a string, or an object that has one for each plural form.
func parseEntry(text json.RawMessage) (entry, error) {
	var only string
	if json.Unmarshal(text, &only) == nil {
		return entry{plural.Other: parsePattern(only)}, nil
	}
	var forms map[string]string
	if json.Unmarshal(text, &forms) != nil || forms["other"] == "" {
		return nil, errors.New(`write a string, or plural forms such as {"one": "…", "other": "…"}`)
	}
	parsed := entry{}
	for name, pattern := range forms {
		form, ok := pluralForms[name]
		if !ok {
			return nil, fmt.Errorf("%q is not a plural form; use zero, one, two, few, many or other", name)
		}
		parsed[form] = parsePattern(pattern)
	}
	return parsed, nil
}

var placeholder = regexp.MustCompile(`\{[a-z][a-z_]*\}`)

// parsePattern splits a message at its parts. Braces around anything but a name are text.
func parsePattern(pattern string) []Segment {
	var segments []Segment
	done := 0
	for _, span := range placeholder.FindAllStringIndex(pattern, -1) {
		start, end := span[0], span[1]
		if start > done {
			segments = append(segments, Segment{Text: pattern[done:start]})
		}
		segments = append(segments, Segment{Part: pattern[start+1 : end-1]})
		done = end
	}
	if done < len(pattern) {
		segments = append(segments, Segment{Text: pattern[done:]})
	}
	return segments
}
