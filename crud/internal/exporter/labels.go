package exporter

import (
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/labeltext"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/fts"
)

// A Wording shows a column's values as people know them, such as a customer's name for their key.
type Wording struct {
	// Header is the column's name in the file.
	Header string
	// Of is given each value but NULL. It returns a text, or the value itself.
	Of func(model.Value) model.Value
}

// reword applies the list's wordings to its columns.
func (l List[R]) reword(columns []column[R]) {
	for i, c := range columns {
		wording, found := l.Wordings[c.field.Name]
		if !found {
			continue
		}
		renamed := *c.field
		renamed.Name = wording.Header
		columns[i] = column[R]{&renamed, func(r R) model.Value {
			v := c.value(r)
			if v == nil {
				return nil
			}
			return wording.Of(v)
		}}
	}
}

// A Choice is one of a field's fixed values, as text, with its label.
type Choice struct{ Value, Label string }

// ChoiceLabels returns the labels of a field's choices by their values. It leaves out
// a label that an import could take for another choice.
func ChoiceLabels(choices []Choice) map[string]string {
	labels := map[string]string{}
	for _, choice := range choices {
		folded := fts.FoldCase(choice.Label)
		shared := slices.ContainsFunc(choices, func(other Choice) bool {
			return other.Value != choice.Value && (fts.FoldCase(other.Label) == folded || fts.FoldCase(other.Value) == folded)
		})
		if !shared && choice.Label != "" && choice.Label == strings.TrimSpace(choice.Label) {
			labels[choice.Value] = choice.Label
		}
	}
	return labels
}

// maxNames bounds the memory of [Names], to two hashes for each of a million records.
const maxNames = 2_000_000

// Names knows which texts name just one of a resource's records to an import, which takes
// a label in any case, and also a key. Call [Names.Add] for each record, and then [Names.Seal].
type Names struct {
	seed   maphash.Seed
	hashes []uint64
	// overflowed is set if there are too many records to tell.
	overflowed bool
}

// NewNames returns the names of no records.
func NewNames() *Names { return &Names{seed: maphash.MakeSeed()} }

// lineEnds makes them all alike, as a spreadsheet program does.
var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func (n *Names) hash(text string) uint64 {
	return maphash.String(n.seed, fts.FoldCase(lineEnds.Replace(strings.TrimSpace(text))))
}

// Add counts a record.
func (n *Names) Add(key, label string) {
	if len(n.hashes) >= maxNames {
		n.overflowed = true
		return
	}
	ofKey, ofLabel := n.hash(key), n.hash(label)
	n.hashes = append(n.hashes, ofKey)
	if ofLabel != ofKey {
		n.hashes = append(n.hashes, ofLabel)
	}
}

// Seal ends the adding.
func (n *Names) Seal() { slices.Sort(n.hashes) }

// uses returns how many records have a text as their label or key, up to two.
func (n *Names) uses(text string) int {
	if n.overflowed {
		return 2
	}
	hash := n.hash(text)
	at, found := slices.BinarySearch(n.hashes, hash)
	switch {
	case !found:
		return 0
	case at+1 < len(n.hashes) && n.hashes[at+1] == hash:
		return 2
	}
	return 1
}

// Of returns the text that names a record: its label, with its key if the label is not enough.
func (n *Names) Of(key, label string) string {
	label = strings.TrimSpace(label)
	switch {
	case label == "" && n.uses(key) == 1:
		return key
	case label != "" && n.uses(label) == 1 && !n.clashesAsNumber(label):
		return label
	}
	return labeltext.Qualify(label, key)
}

// clashesAsNumber reports whether a label such as 007 names another record once it has been read as a number.
func (n *Names) clashesAsNumber(label string) bool {
	x, err := strconv.ParseFloat(label, 64)
	if err != nil {
		return false
	}
	number := strconv.FormatFloat(x, 'f', -1, 64)
	return number != label && n.uses(number) > 0
}

// OfUnseen returns the text for the key of a record that was not added, such as one in the trash.
func (n *Names) OfUnseen(key string) string {
	if n.uses(key) > 0 {
		return labeltext.Qualify("", key)
	}
	return key
}
