package migrate

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

// A harm is what a migration's SQL can do to the rows of a table. They are in the order of their gravity.
type harm int

const (
	changesRows harm = iota
	dropsColumn
	deletesRows
	dropsTable
)

var harmPhrases = map[harm]string{
	changesRows: "change the rows of", dropsColumn: "drop a column of", deletesRows: "delete the rows of", dropsTable: "drop the table",
}

// A risk is a harm to a table, named as the script first knew it.
type risk struct {
	table string
	harm  harm
}

// assessScript says which stored rows a migration's SQL can change or remove. Only running it would
// tell how many it does, so all the rows of those tables count. A module needs consent to remove any.
func (d *differ) assessScript(ctx context.Context, c store.Conn, step *Step, owner *Owner, script string) error {
	var tables []*store.Table
	worst := map[*store.Table]harm{}
	for _, r := range findRisks(d.editor().Tokens(script)) {
		t := d.presentTable(r.table)
		if t == nil || t.View || t.Err != nil {
			continue
		}
		if !slices.Contains(tables, t) {
			tables = append(tables, t)
		}
		worst[t] = max(worst[t], r.harm)
	}
	var phrases []string
	step.RowsAtRisk = 0
	for _, t := range tables {
		rows, err := d.count(ctx, c, t.Name, "1 = 1")
		if err != nil {
			return err
		}
		if rows == 0 {
			continue
		}
		step.RowsAtRisk += rows
		phrases = append(phrases, fmt.Sprintf("%s %s (it has %d)", harmPhrases[worst[t]], t.Name, rows))
		if worst[t] > changesRows && owner.Name != "" {
			step.Destructive, step.LosesData = true, true
		}
	}
	if len(phrases) > 0 {
		step.Hint = "its SQL can " + strings.Join(phrases, ", and ")
	}
	return nil
}

// presentTable returns the table that a migration means by a name, as it is before any renaming, or nil.
func (d *differ) presentTable(name string) *store.Table {
	schema, local, qualified := strings.Cut(name, ".")
	names := []string{name}
	if qualified {
		names = []string{schema + "__" + local, local} // on PostgreSQL, a module's name is a schema
	}
	for _, name := range names {
		if w := d.findWanted(name); w != nil {
			return w.have
		}
		if t := d.byName.Find(name); t != nil {
			return t
		}
	}
	return nil
}

// findRisks finds the statements that change or remove rows, also within triggers and WITH clauses.
func findRisks(tokens []string) (risks []risk) {
	formerNames := map[string]string{}
	note := func(table string, h harm) {
		if former, renamed := formerNames[localName(table)]; renamed {
			table = former
		}
		risks = append(risks, risk{table, h})
	}
	var inserted, altered string
	for s := (tokenReader{tokens}); len(s.rest) > 0; {
		switch {
		case s.take(";"):
			inserted, altered = "", ""
		case s.take("delete", "from"), s.take("replace", "into"), s.take("merge", "into"), s.take("update", "or", "replace"):
			note(s.table(), deletesRows)
		case s.take("truncate"):
			s.take("table")
			for _, table := range s.tables() {
				note(table, deletesRows)
			}
		case s.take("drop", "table"):
			for _, table := range s.tables() {
				note(table, dropsTable)
			}
		case s.take("into"):
			inserted = s.table()
		case s.take("do", "update"):
			note(inserted, changesRows)
		case s.take("update"):
			if s.take("or") {
				s.next()
			}
			note(s.table(), changesRows)
		case s.take("alter", "table"):
			altered = s.table()
		case altered == "":
			s.next()
		case s.take("rename", "to"):
			formerNames[localName(s.table())] = altered
		case s.take("using"):
			note(altered, changesRows)
		case s.take("drop"):
			if !slices.Contains([]string{"constraint", "default", "not", "identity", "expression"}, s.next()) {
				note(altered, dropsColumn)
			}
		default:
			s.next()
		}
	}
	return risks
}

func localName(table string) string { return table[strings.LastIndex(table, ".")+1:] }

// A tokenReader goes through the tokens of a script.
type tokenReader struct{ rest []string }

// next passes over a token and returns it, or "" at the end.
func (s *tokenReader) next() string {
	if len(s.rest) == 0 {
		return ""
	}
	token := s.rest[0]
	s.rest = s.rest[1:]
	return token
}

// take passes over some keywords if they come next.
func (s *tokenReader) take(keywords ...string) bool {
	found := len(s.rest) >= len(keywords) && slices.Equal(s.rest[:len(keywords)], keywords)
	if found {
		s.rest = s.rest[len(keywords):]
	}
	return found
}

// table reads a table's name, with any schema and a dot before it.
func (s *tokenReader) table() string {
	const quotes = "\"'`[]"
	s.take("if", "exists")
	s.take("only")
	if len(s.rest) > 0 && s.rest[0] == ";" {
		return ""
	}
	name := strings.Trim(s.next(), quotes)
	if s.take(".") {
		name += "." + strings.Trim(s.next(), quotes)
	}
	return name
}

func (s *tokenReader) tables() []string {
	names := []string{s.table()}
	for s.take(",") {
		names = append(names, s.table())
	}
	return names
}
