package importer

import (
	"context"
	"database/sql/driver"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/labeltext"
	"github.com/satchel/satchel/crud/internal/roundtrip"
	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/fts"
	"github.com/satchel/satchel/internal/i18n"
)

// maxLabels bounds the different labels in one column of an import.
const maxLabels = 100_000

// maxCachedLabels bounds a [labelIndex.byKey].
const maxCachedLabels = 10_000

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
	// byKey caches the labels that have been looked up by their keys.
	byKey map[string]string
	// lastRow is the highest row whose planned record a cell has named, since it was last reset.
	lastRow int
}

type labelled struct {
	key, label string
	// row is, for a record that is only planned, the number of its row.
	row int
}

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
		texts = labeltext.Split(text, ';')
		if len(texts) == 1 {
			texts = append(texts, labeltext.Split(text, ',')...)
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

func foldLabel(text string) string { return fts.FoldCase(strings.TrimSpace(roundtrip.Clean(text))) }

func (l *labelIndex) canBeKey(text string) bool {
	_, err := l.key[0].Parse(text)
	return err == nil || len(l.key) > 1
}

// keyOf returns the key of the record that a text names. Unless byLabel is set,
// a text that can be a key is one.
func (l *labelIndex) keyOf(ctx context.Context, text string, byLabel bool) (string, *cellError, error) {
	isKey := l.canBeKey(text)
	if label, key, qualified := labeltext.CutKey(text); qualified && label == "" && (byLabel || !isKey) {
		return key, nil, nil
	}
	if l.records == nil && !isKey {
		return "", &cellError{message: i18n.T(ctx, l.whyNoLabels(), i18n.Text("resource", l.target.Name))}, nil
	}
	if l.records == nil || (isKey && !byLabel) {
		return text, nil, nil
	}
	found := l.known[foldLabel(text)]
	if label, key, qualified := labeltext.CutKey(text); qualified && len(found) == 0 {
		return l.qualifiedKey(ctx, label, key)
	}
	// An exact match wins over those in another case, unless a later row of the import may be the exact one.
	exact := slices.DeleteFunc(slices.Clone(found), func(r labelled) bool { return r.label != text })
	if len(exact) > 0 && !l.selfReferring {
		found = exact
	}
	if len(found) == 1 {
		l.lastRow = max(l.lastRow, found[0].row)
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
	other, err := l.records.Find(ctx, text, query.WithoutDeleted)
	if other != nil || err != nil {
		return "", &cellError{message: i18n.T(ctx, "importer.key_and_label", label, resource)}, err
	}
	return found[0].key, nil, nil
}

// whyNoLabels returns the message for a text that is no key, where no label can be looked up.
func (l *labelIndex) whyNoLabels() string {
	if l.target.Label == nil {
		return "importer.not_an_id"
	}
	return "importer.only_by_id"
}

// qualifiedKey returns the key that follows a label, unless somebody has typed another label before it.
func (l *labelIndex) qualifiedKey(ctx context.Context, label, key string) (string, *cellError, error) {
	r, err := l.withLabel(ctx, key)
	if err != nil || foldLabel(r.label) == foldLabel(label) {
		return key, nil, err
	}
	message := i18n.T(ctx, "importer.other_label", i18n.Text("label", l.target.Label.Name), i18n.Text("resource", l.target.Name))
	return "", &cellError{message: message, noSuchRecord: r.label == ""}, nil
}

// withLabel returns the record with a key. Its label is empty unless the caller may see it.
func (l *labelIndex) withLabel(ctx context.Context, key string) (labelled, error) {
	label, cached := l.byKey[key]
	if cached || l.records == nil {
		return labelled{key: key, label: label}, nil
	}
	row, err := l.records.Find(ctx, key, query.WithDeleted)
	if row == nil || err != nil {
		return labelled{key: key}, err
	}
	if l.byKey == nil || len(l.byKey) == maxCachedLabels {
		l.byKey = map[string]string{}
	}
	label = l.labelOf(row)
	if len(label) <= shownRunes {
		l.byKey[strings.Clone(key)] = label
	}
	return labelled{key: key, label: label}, nil
}

func (l *labelIndex) labelOf(row []driver.Value) string {
	f := l.target.Label
	return f.Format(values.Load(f, row[f.Position]))
}

// reading says how the cells name records.
func (l *labelIndex) reading(byLabel, list bool) i18n.Message {
	resource := i18n.Text("resource", l.target.Name)
	if l.records == nil {
		return i18n.New("importer.reading_keys", resource)
	}
	label := i18n.Text("label", l.target.Label.Name)
	switch {
	case list:
		return i18n.New("importer.reading_lists", resource, label)
	case byLabel:
		return i18n.New("importer.reading_labels", resource, label)
	}
	return i18n.New("importer.reading_keys_first", resource, label)
}

// add is [labelIndex.put] for a stored row.
func (l *labelIndex) add(row []driver.Value) {
	l.put(labelled{key: l.records.KeyOf(row), label: l.labelOf(row)})
}

// put keeps a record if the file has its label. Two with exactly the same label
// make it ambiguous, so no more of those are needed.
func (l *labelIndex) put(r labelled) {
	folded := foldLabel(r.label)
	found, wanted := l.known[folded]
	if !wanted {
		return
	}
	alike := 0
	for _, other := range found {
		if other.key == r.key && r.key != "" {
			return
		}
		if other.label == r.label {
			alike++
		}
	}
	if alike < 2 {
		l.known[folded] = append(found, r)
		l.added = append(l.added, folded)
	}
}

// ownLabels returns the indexes of the resource's own labels, to which each written record is added.
func (im *Import) ownLabels() (own []*labelIndex) {
	for _, c := range im.columns {
		if c.refersToOwnResource() && c.labels.records != nil {
			own = append(own, c.labels)
		}
	}
	return own
}

// undo keeps the first keep of the records that were added, and forgets the others.
func (l *labelIndex) undo(keep int) {
	for _, folded := range l.added[keep:] {
		l.known[folded] = l.known[folded][:len(l.known[folded])-1]
	}
	l.added = l.added[:keep]
	clear(l.byKey)
}

// madeAmbiguous reports whether an added record shares a label that the file has.
func (l *labelIndex) madeAmbiguous() bool {
	return slices.ContainsFunc(l.added, func(folded string) bool { return len(l.known[folded]) > 1 })
}
