package importer

import (
	"slices"
	"strings"
	"unicode"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/fts"
)

// truncatedHeader is the column in which an export names the lists that it has cut.
const truncatedHeader = "_truncated"

// A Target is a field or a relation that a column can be named for.
type Target struct {
	Name, Label string
	// Field is what the cells are read as, and has the name under which they are
	// sent. It is nil for what an export may have and an import cannot set.
	Field *model.Field
	// ServerOwned marks a field that only the system sets. An upsert may match by it.
	ServerOwned bool
	// Key is set, in an import that is no upsert, for a field that cannot be set and that an upsert could match by.
	Key bool
	// Relation is set if the cells name records, and ByLabel if they are taken for labels before keys.
	Relation *model.Relation
	ByLabel  bool

	// choices has the field's fixed values by their folded texts and labels, and nil for a text that two share.
	choices map[string]*string
}

// AddChoice lets cells give one of the field's fixed values in any case, or by its label.
func (t *Target) AddChoice(value model.Value, label string) {
	if t.choices == nil {
		t.choices = map[string]*string{}
	}
	formatted := t.Field.Format(value)
	for _, text := range []string{fts.FoldCase(formatted), fts.FoldCase(label)} {
		other, taken := t.choices[text]
		if !taken {
			t.choices[text] = &formatted
		} else if other != nil && *other != formatted {
			t.choices[text] = nil
		}
	}
}

// Target returns the target with a name, or nil.
func (r *Resource) Target(name string) *Target {
	if at := slices.IndexFunc(r.Targets, func(t *Target) bool { return t.Name == name }); at >= 0 {
		return r.Targets[at]
	}
	return nil
}

// targetOf returns the one target that a header stands for, or nil.
func (r *Resource) targetOf(header string) *Target {
	if t := r.Target(header); t != nil {
		return t
	}
	// What select and include add to an export is not the record's own.
	owner, _, dotted := strings.Cut(header, ".")
	included := dotted && r.Target(owner) != nil && r.Model.Relation(owner) != nil
	if included || header == "_etag" || header == "_match" || header == truncatedHeader {
		return &Target{Name: header}
	}
	key := headerKey(header)
	name, label := func(t *Target) string { return t.Name }, func(t *Target) string { return t.Label }
	for _, text := range []func(*Target) string{name, label} {
		found := slices.DeleteFunc(slices.Clone(r.Targets), func(t *Target) bool { return key == "" || headerKey(text(t)) != key })
		if len(found) == 1 {
			return found[0]
		}
	}
	return nil
}

// headerKey disregards case, accents, spaces and punctuation.
func headerKey(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) {
			return r
		}
		return -1
	}, fts.Fold(name))
}

// isColumnName reports whether a text names a target, or a column of the options.
func (im *Import) isColumnName(header string) bool {
	const longestName = 200
	_, given := im.options.Columns[header]
	return given || (len(header) <= longestName && im.resource.targetOf(header) != nil)
}
