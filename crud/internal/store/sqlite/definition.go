package sqlite

import (
	"context"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// A definition is a CREATE TABLE that is being edited. It is edited as text, so
// that all which the edit is not about stays as its author wrote it.
type definition struct {
	name, sql string
	// head ends at the parenthesis that opens the items, and tail begins at the one that closes them.
	head, tail int
	// items holds the columns and the table's constraints.
	items []phrase
	edits []edit
}

// A word is a token, or a whole parenthesis with its content. A phrase is a run of words.
type word struct {
	text       string
	start, end int
}

type phrase []word

// An edit replaces part of the text.
type edit struct {
	start, end int
	text       string
}

func readDefinition(ctx context.Context, c store.Conn, table string) (*definition, error) {
	rows, err := store.Select(ctx, c, "SELECT name, sql FROM sqlite_schema WHERE type = 'table' AND name = ? COLLATE NOCASE", table)
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("there is no table %s", table)
	}
	return parseDefinition(store.Text(rows[0][0]), store.Text(rows[0][1])), nil
}

func parseDefinition(name, sql string) *definition {
	d := &definition{name: name, sql: sql}
	for _, w := range words(d.sql, 0) {
		if w.text[0] == '(' {
			d.head, d.tail = w.start, w.end-1
			for _, item := range items(w) {
				d.items = append(d.items, item.split()...)
			}
			break
		}
	}
	return d
}

// words splits SQL that begins at an offset.
func words(sql string, offset int) (all phrase) {
	depth, start := 0, 0
	for at, token := range tokens(sql) {
		if depth == 0 {
			start = at
		}
		switch token {
		case "(":
			depth++
		case ")":
			depth--
		}
		if depth == 0 {
			all = append(all, word{text: sql[start : at+len(token)], start: offset + start, end: offset + at + len(token)})
		}
	}
	return all
}

// items splits a parenthesis at its commas.
func items(parenthesis word) []phrase {
	all := []phrase{nil}
	for _, w := range words(parenthesis.text[1:len(parenthesis.text)-1], parenthesis.start+1) {
		if w.text == "," {
			all = append(all, nil)
		} else {
			all[len(all)-1] = append(all[len(all)-1], w)
		}
	}
	return all
}

// split separates a table's constraints, which need no commas between them.
func (p phrase) split() []phrase {
	for i := 1; i < len(p) && !p.isColumn(); i++ {
		if !p[i:].isColumn() && p.keyword(i-2) != "CONSTRAINT" {
			return append([]phrase{p[:i]}, p[i:].split()...)
		}
	}
	return []phrase{p}
}

// keyword returns the word at an index in upper case, or "".
func (p phrase) keyword(i int) string {
	if i < 0 || i >= len(p) {
		return ""
	}
	return strings.ToUpper(p[i].text)
}

// kind returns the first word of a constraint, after any name that it has.
func (p phrase) kind() string {
	if p.keyword(0) == "CONSTRAINT" {
		return p.keyword(2)
	}
	return p.keyword(0)
}

// after returns the word that follows a keyword, or a zero one.
func (p phrase) after(keyword string) word {
	for i := 0; i+1 < len(p); i++ {
		if p.keyword(i) == keyword {
			return p[i+1]
		}
	}
	return word{}
}

func (w word) names(name string) bool { return strings.EqualFold(unquote(w.text), name) }

func (p phrase) isColumn() bool {
	return !slices.Contains([]string{"CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"}, p.keyword(0))
}

// parts splits a column after its name into its type and its constraints.
func (p phrase) parts() (declared phrase, constraints []phrase) {
	for i := 1; i < len(p); i++ {
		switch {
		case p.beginsConstraint(i):
			constraints = append(constraints, phrase{p[i]})
		case constraints == nil:
			declared = append(declared, p[i])
		default:
			constraints[len(constraints)-1] = append(constraints[len(constraints)-1], p[i])
		}
	}
	return declared, constraints
}

func (p phrase) beginsConstraint(i int) bool {
	starts := []string{"CONSTRAINT", "PRIMARY", "NOT", "NULL", "UNIQUE", "CHECK", "DEFAULT", "COLLATE", "REFERENCES", "GENERATED", "AS"}
	// These make the next word their own: NOT NULL, DEFAULT NULL, ON DELETE SET DEFAULT.
	before := p.keyword(i - 1)
	continued := i > 1 && (before == "NOT" || before == "SET" || before == "ALWAYS" || (before == "DEFAULT" && p.keyword(i-2) != "SET"))
	return slices.Contains(starts, p.keyword(i)) && !continued && p.keyword(i-2) != "CONSTRAINT" && p.keyword(i+1) != "DEFERRABLE"
}

func (d *definition) replace(p phrase, text string) {
	start, end := p[0].start, p[len(p)-1].end
	// Its neighbours need no space beside [VARCHAR](9), but do beside TEXT.
	if !strings.ContainsAny(d.sql[start-1:start], " \t\r\n") {
		text = " " + text
	}
	if !strings.ContainsAny(d.sql[end:end+1], " \t\r\n,)") {
		text += " "
	}
	d.edits = append(d.edits, edit{start: start, end: end, text: text})
}

func (d *definition) insertAfter(p phrase, text string) {
	d.edits = append(d.edits, edit{start: p[len(p)-1].end, end: p[len(p)-1].end, text: text})
}

// add adds a constraint to the table.
func (d *definition) add(constraint string) {
	d.insertAfter(d.items[len(d.items)-1], ",\n  "+constraint)
}

// alter edits what differs between two states of a column, and reports whether it was found.
func (d *definition) alter(old, column *store.Column) bool {
	at := slices.IndexFunc(d.items, func(p phrase) bool { return p.isColumn() && p[0].names(column.Name) })
	if at < 0 {
		return false
	}
	item := d.items[at]
	declared, constraints := item.parts()
	if declared == nil {
		d.insertAfter(item[:1], " "+column.Type)
	} else if !strings.EqualFold(old.Type, column.Type) {
		d.replace(declared, column.Type)
	}
	for _, c := range constraints {
		kind := c.kind()
		if ((kind == "NOT" || kind == "NULL") && old.NotNull != column.NotNull) || (kind == "DEFAULT" && old.Default != column.Default) {
			d.replace(c, "")
		}
	}
	if column.NotNull && !old.NotNull {
		d.insertAfter(item, " NOT NULL")
	}
	if column.Default != old.Default && column.Default != "" {
		d.insertAfter(item, " DEFAULT "+column.Default)
	}
	return true
}

// remove removes a constraint on some columns, and reports whether it was found. Its keyword is ofTable as
// a table constraint, and ofColumn as a column constraint. Unless parent is "", it refers to that table.
func (d *definition) remove(ofTable, ofColumn string, columns []string, parent string) bool {
	refers := func(p phrase) bool { return parent == "" || p.after("REFERENCES").names(parent) }
	for i, item := range d.items {
		if !item.isColumn() && item.kind() == ofTable && refers(item) && item.lists(columns) {
			d.removeItem(i)
			return true
		}
		if _, constraints := item.parts(); item.isColumn() && len(columns) == 1 && item[0].names(columns[0]) {
			if at := slices.IndexFunc(constraints, func(c phrase) bool { return c.kind() == ofColumn && refers(c) }); at >= 0 {
				d.replace(constraints[at], "")
				return true
			}
		}
	}
	return false
}

// removeItem removes a table's constraint with what separates it from the next
// one, or else from the item before it.
func (d *definition) removeItem(i int) {
	before, item := d.items[i-1], d.items[i]
	gap := edit{start: before[len(before)-1].end, end: item[len(item)-1].end}
	if i+1 < len(d.items) {
		gap = edit{start: item[0].start, end: d.items[i+1][0].start}
	}
	d.edits = append(d.edits, gap)
}

// lists reports whether a constraint's first parenthesis has just these columns.
func (p phrase) lists(columns []string) bool {
	at := slices.IndexFunc(p, func(w word) bool { return w.text[0] == '(' })
	return at >= 0 && slices.EqualFunc(items(p[at]), columns, func(item phrase, name string) bool { return item[0].names(name) })
}

// edited returns the whole text with its edits, which were made from left to right.
func (d *definition) edited() string {
	sql := d.sql
	for _, e := range slices.Backward(d.edits) {
		sql = sql[:e.start] + e.text + sql[e.end:]
	}
	return sql
}

func (d *definition) hasRowID() bool { return !slices.Contains(names(d.sql[d.tail:]), "without") }

// tokenPattern matches, in order: comments, a string, the three kinds of quoted
// name, a word, and any other character.
var tokenPattern = regexp.MustCompile("(?s)--[^\n]*|/\\*.*?(?:\\*/|$)" +
	`|'(?:[^']|'')*'|"(?:[^"]|"")*"|\[[^\]]*\]|` + "`(?:[^`]|``)*`" + `|[\w$\x{80}-\x{10FFFF}]+|\S`)

// tokens yields the tokens of a definition with their offsets, without comments.
func tokens(sql string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for _, span := range tokenPattern.FindAllStringIndex(sql, -1) {
			token := sql[span[0]:span[1]]
			if !strings.HasPrefix(token, "--") && !strings.HasPrefix(token, "/*") && !yield(span[0], token) {
				return
			}
		}
	}
}

// names returns a definition's tokens in lower case, without their quotes.
// Strings are among them, because SQLite takes a string for a table's name.
func names(sql string) []string {
	var all []string
	for _, token := range tokens(sql) {
		all = append(all, strings.ToLower(unquote(token)))
	}
	return all
}

func unquote(token string) string {
	if len(token) < 2 || !strings.ContainsAny(token[:1], "'\"`[") {
		return token
	}
	quote, content := token[:1], token[1:len(token)-1]
	if quote == "[" {
		return content
	}
	return strings.ReplaceAll(content, quote+quote, quote)
}
