package importer

import (
	"context"
	"database/sql/driver"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/i18n"
)

// maxLabels bounds the different labels in one column of an import.
const maxLabels = 100_000

// Related is the records of a related resource that the caller can list.
type Related struct {
	// Scan visits the row of each, of which only the key and the label are read.
	Scan func(ctx context.Context, visit func(row []driver.Value)) error
	// Has reports whether one has a key of a single field.
	Has func(ctx context.Context, key string) (bool, error)
	// KeyOf returns a row's key as text.
	KeyOf func(row []driver.Value) string
}

// A labelIndex finds the records that the cells of a relation's column name.
type labelIndex struct {
	target *model.Model
	key    []*model.Field
	// records is nil if the caller cannot look them up by their labels.
	records *Related
	// selfReferring is set if the import itself adds to the records.
	selfReferring bool

	// known has the records for each label that the file has, by its folded text.
	// Labels have no index in the database, so one scan finds them all.
	known map[string][]labelled
	// added lists the labels to which the import's own rows have been added, in order.
	added []string
}

type labelled struct{ key, label string }

func (im *Import) newLabelIndex(ctx context.Context, r *model.Relation) *labelIndex {
	l := &labelIndex{target: r.Target, key: r.TargetFields, selfReferring: r.Target == im.resource.Model, known: map[string][]labelled{}}
	if r.Link != nil {
		l.key = r.Target.Key
	}
	l.records = im.to.Related(ctx, r.Target, l.key)
	return l
}

// loadLabels finds the records for all the labels in the file.
func (im *Import) loadLabels(ctx context.Context) error {
	for i, c := range im.columns {
		if c.labels == nil || c.labels.records == nil {
			continue
		}
		for row, err := range im.file.Rows(ctx) {
			if err != nil {
				return err
			}
			c.wantLabelsIn(row.Cells[i])
			if len(c.labels.known) > maxLabels {
				message := im.text("importer.too_many_labels", i18n.Text("limit", strconv.Itoa(maxLabels)))
				im.faults.add(codeTooLarge, Fault{Column: c.header, Message: message})
				return im.faults.orNil()
			}
		}
		if len(c.labels.known) == 0 {
			continue
		}
		if err := c.labels.records.Scan(ctx, c.labels.add); err != nil {
			return err
		}
		c.labels.added = nil
	}
	return nil
}

// wantLabelsIn adds to the index, with no records yet, each text that [Import.readCell] may look up for a cell.
func (c *column) wantLabelsIn(raw sheet.Cell) {
	cell, _ := c.read(raw) // one that cannot be read is refused later
	l, text := c.labels, strings.TrimSpace(cell.Text)
	var texts []string
	if c.Relation.Link != nil && !strings.HasPrefix(text, "[") {
		texts = strings.Split(text, ";")
		if len(texts) == 1 {
			texts = append(texts, strings.Split(text, ",")...)
		}
	} else if c.Relation.Link == nil && (c.ByLabel || !l.canBeKey(text)) {
		texts = []string{text}
	}
	for _, text := range texts {
		if folded := foldLabel(text); folded != "" {
			l.known[strings.Clone(folded)] = nil
		}
	}
}

func foldLabel(text string) string { return fts.FoldCase(strings.TrimSpace(text)) }

func (l *labelIndex) canBeKey(text string) bool {
	_, err := l.key[0].Parse(text)
	return err == nil || len(l.key) > 1
}

// keyOf returns the key of the record that a text names. Unless byLabel is set,
// a text that can be a key is one.
func (l *labelIndex) keyOf(ctx context.Context, text string, byLabel bool) (string, *cellError, error) {
	isKey := l.canBeKey(text)
	if l.records == nil || (isKey && !byLabel) {
		return text, nil, nil
	}
	found := l.known[foldLabel(text)]
	// An exact match wins over those in another case, unless a later row of the import may be the exact one.
	exact := slices.DeleteFunc(slices.Clone(found), func(r labelled) bool { return r.label != text })
	if len(exact) > 0 && !l.selfReferring {
		found = exact
	}
	if len(found) == 1 && (!isKey || len(l.key) > 1 || found[0].key == text) {
		return found[0].key, nil, nil
	}
	label, resource := i18n.Text("label", l.target.Label.Name), i18n.Text("resource", l.target.Name)
	switch {
	case len(found) == 0 && isKey:
		return text, nil, nil
	case len(found) == 0:
		return "", &cellError{message: i18n.T(ctx, "importer.no_such_record", label, resource), noSuchRecord: true}, nil
	case len(found) > 1:
		return "", &cellError{message: i18n.T(ctx, "importer.several_records", label, resource)}, nil
	}
	// The text is one record's label, and could be another's key.
	if isOthers, err := l.records.Has(ctx, text); isOthers || err != nil {
		return "", &cellError{message: i18n.T(ctx, "importer.key_and_label", label, resource)}, err
	}
	return found[0].key, nil, nil
}

// keysOf returns as JSON the keys that a list names. It is JSON itself, or has
// semicolons or else commas between its members.
func (l *labelIndex) keysOf(ctx context.Context, list string) (string, *cellError, error) {
	if strings.HasPrefix(list, "[") {
		return list, nil, nil
	}
	names := strings.Split(list, ";")
	if len(names) == 1 && l.records != nil && len(l.known[foldLabel(list)]) == 0 {
		names = strings.Split(list, ",")
	}
	var keys []string
	for _, name := range names {
		name = strings.TrimSpace(name)
		if name == "" {
			continue
		}
		key, fault, err := l.keyOf(ctx, name, true)
		if err != nil {
			return "", nil, err
		}
		if fault != nil {
			fault.message = i18n.T(ctx, "importer.list_member", i18n.Text("member", quote(name)), i18n.Text("problem", fault.message))
			return "", fault, nil
		}
		keys = append(keys, key)
	}
	return string(values.AppendStrings(nil, keys)), nil, nil
}

// add keeps a record if the file has its label. Two with exactly the same label
// make it ambiguous, so no more of those are needed.
func (l *labelIndex) add(row []driver.Value) {
	f := l.target.Label
	label := f.Format(values.Load(f, row[f.Position]))
	folded := foldLabel(label)
	found, wanted := l.known[folded]
	if !wanted {
		return
	}
	key, alike := l.records.KeyOf(row), 0
	for _, other := range found {
		if other.key == key {
			return
		}
		if other.label == label {
			alike++
		}
	}
	if alike < 2 {
		l.known[folded] = append(found, labelled{key: key, label: label})
		l.added = append(l.added, folded)
	}
}

// undo keeps the first keep of the records that were added, and forgets the others.
func (l *labelIndex) undo(keep int) {
	for _, folded := range l.added[keep:] {
		l.known[folded] = l.known[folded][:len(l.known[folded])-1]
	}
	l.added = l.added[:keep]
}

// madeAmbiguous reports whether an added record shares a label that the file has.
func (l *labelIndex) madeAmbiguous() bool {
	return slices.ContainsFunc(l.added, func(folded string) bool { return len(l.known[folded]) > 1 })
}
