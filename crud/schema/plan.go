package schema

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Plan is the steps that take a database to a target, in order.
type Plan struct {
	// ID stands for these steps on this schema. Applying with it fails once either differs.
	ID    string `json:"id"`
	Steps []Step `json:"steps"`
	// Backup is the path of the one that was made, once the plan has been applied.
	Backup string `json:"backup,omitempty"`
}

// A Step is one change.
type Step struct {
	// What says what it does, as in "add the column notes.title".
	What string `json:"what"`
	// SQL is what it runs. Search indexes and Go migrations show none.
	SQL []string `json:"sql,omitempty"`
	// Destructive steps rewrite or remove stored values, and no start takes them.
	// All others are safe, but for migrations.
	Destructive bool `json:"destructive"`
	// LosesData marks the destructive steps that need consent. The others are
	// checked to keep every value.
	LosesData bool `json:"loses_data"`
	// Migration marks a step that runs an app's or a module's own SQL or code, which is never known to be safe.
	Migration bool `json:"migration,omitempty"`
	// RowsAtRisk counts the rows that would lose a value, or that stand in the way. For
	// a migration it counts all the rows of the tables in which its SQL can change or delete any.
	RowsAtRisk int64 `json:"rows_at_risk"`
	// Refusal says why the step cannot be taken as the rows stand, if it cannot.
	Refusal string `json:"refusal,omitempty"`
	// Hint points out what else the step brings about, or what may have been meant instead.
	Hint string `json:"hint,omitempty"`
}

// LosesData reports whether applying the plan needs consent.
func (p *Plan) LosesData() bool {
	return slices.ContainsFunc(p.Steps, func(s Step) bool { return s.LosesData })
}

// String returns the plan as text for a terminal.
func (p *Plan) String() string {
	if len(p.Steps) == 0 {
		return "Nothing to change.\n"
	}
	var b strings.Builder
	for i, s := range p.Steps {
		fmt.Fprintf(&b, "%d. %s\n", i+1, s)
		for _, note := range [][2]string{{"refused", s.Refusal}, {"hint", s.Hint}} {
			if note[1] != "" {
				fmt.Fprintf(&b, "   %s: %s\n", note[0], note[1])
			}
		}
		for _, sql := range s.SQL {
			fmt.Fprintf(&b, "     %s;\n", strings.ReplaceAll(strings.TrimRight(sql, "; \n"), "\n", "\n     "))
		}
	}
	return b.String()
}

// String returns the step in one line, with its mark.
func (s Step) String() string {
	mark := "safe"
	switch {
	case s.Destructive:
		mark = "destructive"
	case s.Migration:
		mark = "migration"
	case s.Refusal != "":
		mark = "refused"
	}
	if s.Destructive || s.RowsAtRisk > 0 {
		mark += fmt.Sprintf(", rows at risk: %d", s.RowsAtRisk)
	}
	return fmt.Sprintf("%s (%s)", s.What, mark)
}

// A Change is a plan that has been applied.
type Change struct {
	ID int64     `json:"id"`
	At time.Time `json:"at"`
	// Source is "start", "declarations", "schema", or the names of modules.
	Source string `json:"source"`
	// Email is that of the caller who applied it, if one did.
	Email  string `json:"email"`
	Steps  []Step `json:"steps"`
	Backup string `json:"backup"`
}
