// Package labels lets the admin search and rank records by the labels that it shows. They can say more than the
// API's, such as both of a person's names.
//
// A query.Query and a crud.Meta embed this package's structs as they would one of package bridge, so apps see none of it.
package labels

// A Rule says how the records of a resource are labelled.
type Rule struct {
	// Names lists the fields whose values make the label, with a space between them.
	Names []string
	// Fallback is the field that stands in if they are all empty, or "".
	Fallback string
	// Noun and the key make the label if the caller sees none of those fields, as in "Invoice 98".
	Noun string
}

// A Use is what one query does with labels.
type Use struct {
	// Own is the rule of the records that are listed. The query's Search also looks in their labels, and in those of Related.
	Own     Rule
	Related []Related
	// Pick is set if the records are for a picker. The query may then filter and sort by any field that the caller sees.
	Pick *Pick
	// Skipped is filled by a search, with the relations whose labels were too many to look in. "" stands for the records' own.
	Skipped []string
}

// Related is the labels of the records that a relation leads to.
type Related struct {
	Relation string
	Rule     Rule
}

// A Pick keeps the records that have all of some words in their label, or one of some keys. Before the query's own order come
// those whose label is just the words, then those with a key, then those whose label, or any of a person's names, starts with them.
// Without words it keeps all.
type Pick struct {
	Words string
	Keys  []string
}

// Query is what a query.Query embeds.
type Query struct{ use *Use }

func (q *Query) labels() *Query { return q }

type query interface{ labels() *Query }

// Of returns what a query does with labels, or nil.
func Of(q query) *Use { return q.labels().use }

// Set says what a query does with labels.
func Set(q query, use *Use) { q.labels().use = use }

// Guesses says what of a description the app has not chosen, so that the admin may choose better.
type Guesses struct {
	// Label is the field that was taken for the label, or "". It is set only if the app has named none.
	Label string
	// Columns is set only for an existing table without the hint Columns.
	Columns []string
}

// Meta is what a crud.Meta embeds.
type Meta struct{ guessed Guesses }

func (m *Meta) guesses() *Guesses { return &m.guessed }

// GuessesOf returns those of a crud.Meta.
func GuessesOf(meta interface{ guesses() *Guesses }) *Guesses { return meta.guesses() }
