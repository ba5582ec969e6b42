package form

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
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

	// keys lists the chosen records of a relation.
	keys []string
	// candidates lists what the words that were typed may mean.
	candidates []Option
	// narrower is the control that the hint NarrowBy names. If the form has none,
	// within is what the record has in that field.
	narrower *Control
	within   string
}

// A Finder returns the records that some words may mean, for an input's name.
// Unless within is empty, they have it in the field that the hint NarrowBy names.
type Finder func(name, words, within string) ([]Option, error)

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

// Picks returns the entries of a [Picker]: those that are chosen, and then the others.
func (c *Control) Picks() (options []Option) {
	keys := c.Keys()
	for _, key := range keys {
		options = append(options, Option{Value: key, Label: cmp.Or(c.Labels[key], key), Chosen: true})
	}
	others := slices.DeleteFunc(slices.Clone(c.candidates), func(o Option) bool { return slices.Contains(keys, o.Value) })
	return append(options, others...)
}

// resolve turns the words in a picker's [FindPart] into a choice in the submission,
// as the script would have. If they name no one record, it says so.
func (c *Control) resolve(s Submission, find Finder) (problem string, err error) {
	words := strings.TrimSpace(s.Get(c.PartName(FindPart)))
	if words == "" || c.PickerURL == "" {
		return "", nil
	}
	input, within := c.Narrowing()
	if input != "" {
		within = s.Get(input)
	}
	matches, err := find(c.Name, words, within)
	if err != nil {
		return "", err
	}
	exact := slices.DeleteFunc(slices.Clone(matches), func(o Option) bool { return !strings.EqualFold(o.Label, words) })
	if len(exact) > 0 {
		matches = exact
	}
	typed := i18n.Text("words", fmt.Sprintf("%.80s", words))
	switch len(matches) {
	case 0:
		return c.locale.T("picker.has_no_match", typed), nil
	case 1:
		s.values.Add(c.PartName(ValuePart), matches[0].Value)
		return "", nil
	}
	c.candidates = matches
	return c.locale.T("picker.has_several_matches", typed), nil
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
