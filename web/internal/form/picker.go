package form

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
)

// MaxShownLinks is how many of a relation's records a form has. A change is
// applied as a difference, so the others stay, and edits never conflict.
const MaxShownLinks = 50

// picking is the state of a [Picker].
type picking struct {
	// Labels holds those of [Control.Keys], once the caller has looked them up.
	Labels map[string]string
	// RecordURL leads to the one record that is chosen.
	RecordURL string
	// NewURL leads to the form for a record that is missing, if the caller may create one.
	NewLabel, NewURL string
	Typed            Typed

	// keys lists the chosen records of a relation.
	keys []string
	// narrower is the control that the hint NarrowBy names. If the form has none,
	// within is what the record has in that field.
	narrower *Control
	within   string
}

// A Finder returns the records that some words may mean, for an input's name.
// Unless within is empty, they have it in the field that the hint NarrowBy names.
type Finder func(name, words, within string) (Typed, error)

// Narrowing says what narrows a [Picker]: the input with a name, or else a value.
func (c *Control) Narrowing() (input, value string) {
	if c.narrower != nil {
		return c.narrower.PartName(ValuePart), ""
	}
	return "", c.within
}

// narrowersFirst returns the controls, each after the one that narrows it.
func (f *Form) narrowersFirst() []*Control {
	depth := func(c *Control) (n int) {
		// The bound is for hints that form a cycle.
		for ; c.narrower != nil && n < len(f.Controls); c = c.narrower {
			n++
		}
		return n
	}
	return slices.SortedStableFunc(slices.Values(f.Controls), func(a, b *Control) int { return depth(a) - depth(b) })
}

// Keys returns the keys of the records that a [Picker] has.
func (c *Control) Keys() []string {
	if c.Many || c.Text == "" {
		return c.keys
	}
	return []string{c.Text}
}

// Picks returns the records that a [Picker] has.
func (c *Control) Picks() (options []Option) {
	for _, key := range c.Keys() {
		options = append(options, Option{Value: key, Label: cmp.Or(c.Labels[key], key), Chosen: true})
	}
	return options
}

// Typed is words in a picker that name no one record. The picker comes back with them.
type Typed struct {
	Words string
	// Candidates lists the records that they may mean, for a browser without scripts to choose among.
	Candidates []Option
	// Unsure is set if even a lone candidate has to be chosen, as it only resembles what was typed.
	Unsure bool
}

// NamesOne reports whether the words mean their first candidate, and no other.
func (t Typed) NamesOne() bool { return len(t.Candidates) == 1 && !t.Unsure }

// AmongName returns the name of the menu of candidates that goes with a picker's input for words.
func AmongName(findName string) string { return "among-" + findName }

// Choose returns the key of the record that the words mean: their one candidate, or the
// one that was chosen among them. It reports false if there is none.
func (t Typed) Choose(among string) (key string, ok bool) {
	if t.NamesOne() {
		return t.Candidates[0].Value, true
	}
	return among, among != "" && slices.ContainsFunc(t.Candidates, func(o Option) bool { return o.Value == among })
}

// Problem says what is wrong with a field that has the words.
func (t Typed) Problem(locale display.Locale) string {
	words := i18n.Text("words", display.Shorten(display.Printable(strings.TrimSpace(t.Words)), 80))
	switch len(t.Candidates) {
	case 0:
		return locale.T("picker.has_no_match", words)
	case 1:
		return locale.T("picker.has_loose_match", words, i18n.Text("record", t.Candidates[0].Label))
	}
	return locale.T("picker.has_several_matches", words)
}

func (c *Control) typedIn(s Submission) Typed {
	return Typed{Words: strings.TrimSpace(display.Printable(s.Get(c.PartName(FindPart))))}
}

// resolve turns the words in a picker's [FindPart] into a choice in the submission,
// as the script would have. If they name no one record, it keeps them and says so.
func (c *Control) resolve(s Submission, find Finder) (problem string, err error) {
	c.Typed = c.typedIn(s)
	if c.Typed.Words == "" {
		return "", nil
	}
	// The caller has lost the right to list the records since the page was made.
	if c.PickerURL == "" {
		return c.Typed.Problem(c.locale), nil
	}
	input, within := c.Narrowing()
	if input != "" {
		within = s.Get(input)
	}
	found, err := find(c.Name, c.Typed.Words, within)
	if err != nil {
		return "", err
	}
	c.Typed = found
	key, ok := c.Typed.Choose(s.Get(AmongName(c.PartName(FindPart))))
	if !ok {
		return c.Typed.Problem(c.locale), nil
	}
	s.values.Add(c.PartName(ValuePart), key)
	c.Typed = Typed{}
	return "", nil
}

// sentLinks returns the keys that the control had when its page was made, and
// those that it has now. There are none if the control was not on the page.
func (c *Control) sentLinks(s Submission) (was, now []string) {
	if json.Unmarshal([]byte(s.Get(c.PartName(BaselinePart))), &was) != nil {
		return nil, nil
	}
	return was, slices.Compact(slices.Sorted(slices.Values(s.values[c.PartName(ValuePart)])))
}

// readLinks applies what the user added and removed to the links as they are now.
func (c *Control) readLinks(s Submission) {
	was, now := c.sentLinks(s)
	added, removed := Without(Without(now, was), c.Linked), Without(was, now)
	c.keys = append(Without(c.Linked, removed), added...)
	c.Text = `{"add":` + listOf(added) + `,"remove":` + listOf(removed) + `}`
	c.touched = len(added)+len(removed) > 0
}

// Unlinking returns the one input of a form that takes a record out of a relation.
func (in Input) Unlinking(key string) (name, value string) {
	return partName(BaselinePart, in.Field.Name), listOf([]string{key})
}

// Without returns the keys that are not among others.
func Without(keys, others []string) []string {
	excluded := make(map[string]bool, len(others))
	for _, key := range others {
		excluded[key] = true
	}
	return slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return excluded[key] })
}

func listOf(keys []string) string {
	list, _ := json.Marshal(append([]string{}, keys...)) // strings always encode
	return string(list)
}

// ShowsAllLinks reports whether the control has all of its relation's records.
func (c *Control) ShowsAllLinks() bool { return c.MoreLinked == 0 }
