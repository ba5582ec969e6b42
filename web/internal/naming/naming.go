// Package naming decides what the admin calls records, and which of their fields say most about them, where the app has not.
// It goes by the names and kinds of fields, and reads no rows.
package naming

import (
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/labels"
	"github.com/satchel/satchel/internal/words"
)

// Names are compared as [plain] spells them.
var (
	firstNames = strings.Fields("firstname givenname forename fname first namefirst christianname vorname prenom prénom voornaam")
	lastNames  = strings.Fields("lastname surname familyname lname last namelast nachname familienname nom apellido apellidos cognome " +
		"sobrenome achternaam")
	// bareNames are first names beside a last name, and whole ones without.
	bareNames = strings.Fields("name nombre nome")
	// likelyLabels has the best first. Each may also follow the resource's noun, as in "order_number".
	likelyLabels = slices.Concat(bareNames, []string{"fullname", "displayname"}, lastNames,
		strings.Fields("title subject label headline username login email emailaddress number no code sku reference"))
	// secrets and states are words in the names of fields that cannot name a record.
	secrets = strings.Fields("password passwd pwd hash digest salt token secret")
	states  = strings.Fields("status state type kind category currency method role uuid guid id date time at on")
)

// plain returns a name in lower case, with nothing between its words.
func plain(name string) string { return strings.ToLower(strings.Join(words.Split(name), "")) }

func hasWord(name string, among []string) bool {
	return slices.ContainsFunc(words.Split(name), func(word string) bool { return slices.Contains(among, strings.ToLower(word)) })
}

func endsIn(name string, among []string) bool {
	own := words.Split(name)
	return len(own) > 0 && slices.Contains(among, strings.ToLower(own[len(own)-1]))
}

// A Rule says how the records of a resource are labelled. It may name fields that the caller cannot read.
type Rule labels.Rule

// RuleOf returns the rule of a resource. A label that the app has chosen stands, but either of a person's names brings the other.
func RuleOf(meta *crud.Meta, m *model.Model) Rule {
	texts := candidates{noun: plain(meta.Singular), fields: m.Where(func(f *model.Field) bool { return canLabel(m, f) })}
	label := meta.Label
	if label == "" && m.Label != nil {
		label = m.Label.Name // it is withheld, but a presenter may show it
	}
	guessed := label == labels.GuessesOf(meta).Label
	if guessed {
		label = texts.best(m.Label)
	}
	rule := Rule{Noun: meta.Singular}
	switch person := texts.person(); {
	case person != nil && (slices.Contains(person, label) || (guessed && !texts.isNamed(label, bareNames))):
		rule.Names = person
		rule.Fallback = texts.named(strings.Fields("fullname displayname username login company companyname email emailaddress"))
	case label != "":
		rule.Names = []string{label}
	}
	return rule
}

func canLabel(m *model.Model, f *model.Field) bool {
	refers := slices.ContainsFunc(m.Relations, func(r *model.Relation) bool {
		return r.Kind == model.BelongsTo && slices.Contains(r.Fields, f)
	})
	return (f.Holds() == model.KindText || f.Holds() == model.KindAny) && f.Visible() && f.Role == "" && !refers
}

// candidates are the fields that could label a resource's records.
type candidates struct {
	noun   string
	fields []*model.Field
}

func (c candidates) isNamed(field string, names []string) bool {
	return slices.Contains(names, plain(field)) || slices.Contains(names, strings.TrimPrefix(plain(field), c.noun))
}

// named returns the field with the earliest of some names, or "".
func (c candidates) named(names []string) string {
	for i := range names {
		for _, f := range c.fields {
			if c.isNamed(f.Name, names[i:i+1]) {
				return f.Name
			}
		}
	}
	return ""
}

// person returns the fields for a first and a last name, or nil unless there are both.
func (c candidates) person() []string {
	first, last := c.named(slices.Concat(firstNames, bareNames)), c.named(lastNames)
	if first == "" || last == "" {
		return nil
	}
	return []string{first, last}
}

// best returns the field that most likely names a record, or "". The API's guess is the last resort.
func (c candidates) best(guess *model.Field) string {
	if name := c.named(append(slices.Clip(likelyLabels), c.noun)); name != "" && !c.yieldsTo(name, guess) {
		return name
	}
	if guess == nil || hasWord(guess.Name, secrets) || endsIn(guess.Name, states) || len(guess.Choices) > 0 {
		return ""
	}
	return guess.Name
}

// yieldsTo reports whether a field is a code or the like, and the API's guess a name such as "company_name".
func (c candidates) yieldsTo(name string, guess *model.Field) bool {
	return guess != nil && strings.HasSuffix(plain(guess.Name), "name") && c.isNamed(name, []string{"no", "code", "sku", "reference"})
}

// Fields names all that a label may be made of.
func (r Rule) Fields() []string {
	if r.Fallback == "" {
		return r.Names
	}
	return append(slices.Clip(r.Names), r.Fallback)
}

// Text returns a record's label, or "" if it has to go by its key.
func (r Rule) Text(record crud.Record) string {
	var parts []string
	for i, name := range r.Fields() {
		if i == len(r.Names) && parts != nil {
			break
		}
		value, _ := record.Value(name)
		if text := strings.TrimSpace(new(model.Field).Format(value)); text != "" {
			parts = append(parts, text)
		}
	}
	return strings.Join(parts, " ")
}

// Split returns, by field, the values that would give a record a label. Of a person's names, the last word is the last name.
func (r Rule) Split(label string) map[string]string {
	at := strings.LastIndex(label, " ")
	switch {
	case len(r.Names) == 0:
		return nil
	case len(r.Names) == 1 || at < 0:
		return map[string]string{r.Names[len(r.Names)-1]: label}
	}
	return map[string]string{r.Names[0]: strings.TrimSpace(label[:at]), r.Names[1]: label[at+1:]}
}
