package crud

import (
	"cmp"
	"context"
	"errors"

	"github.com/satchel/satchel/crud/internal/importer"
	"github.com/satchel/satchel/crud/internal/importlog"
	"github.com/satchel/satchel/internal/i18n"
)

// An ImportResult says what an import has done, or would do.
type ImportResult struct {
	Created int64 `json:"created"`
	// Updated counts the rows that matched a record, whether or not they changed it. Unchanged
	// counts those of them that did not, and Restored those that took it out of the trash.
	// A caller who may not read the records is not told which are unchanged.
	Updated   int64 `json:"updated"`
	Unchanged int64 `json:"unchanged"`
	Restored  int64 `json:"restored"`
	// Skipped counts the rows that were left out, as their records are in the trash.
	Skipped int64 `json:"skipped"`
	// Resumed counts the rows that earlier imports in parts have brought in, which are in none of those numbers.
	Resumed int64 `json:"resumed"`
	// Imported counts the file's rows that are now in, from the first. It is the only field that is set
	// beside an error, and then only if an import in parts has stopped.
	Imported int64 `json:"-"`
	DryRun   bool  `json:"dry_run"`
	// WaitSeconds is, for a dry run, roughly how long the import would hold its one transaction. It is zero if that is under two seconds.
	WaitSeconds int64 `json:"wait_seconds,omitempty"`
	ImportLayout
	// Changes lists, for a dry run, the first rows of each outcome in the file's order.
	// Unlisted counts the rows for which it has no room.
	Changes  []ImportChange `json:"changes,omitempty"`
	Unlisted int64          `json:"unlisted,omitempty"`
}

// An ImportLayout says how a file is understood.
type ImportLayout struct {
	Rows    int            `json:"rows"`
	Columns []ImportColumn `json:"columns"`
	// Match names the fields by which an upsert finds records.
	Match []string `json:"match,omitempty"`
	// Notes says what was assumed or left out, such as a code page or a title row.
	Notes []string `json:"notes"`
	// Targets lists all that a column can be for, each with its name as the value.
	Targets []Choice `json:"-"`
	// Keys lists the sets of fields that the file has, and by which an upsert could find records.
	Keys [][]string `json:"-"`
	// HasExisting is set if the import is no upsert, and one of its first rows has the key of a stored record.
	HasExisting bool `json:"-"`
}

// An ImportColumn is one column of a file.
type ImportColumn struct {
	Name string `json:"name"`
	// Field names its field or relation. It is empty if the column is not imported.
	Field string `json:"field"`
	// Reading says how its cells are read, as in "dates are read as day, month, year".
	Reading string `json:"reading,omitempty"`
	// Changed counts its cells that are written to stored records.
	Changed int64 `json:"changed,omitempty"`
	// Key names the field, such as id, by which an upsert could match with a column that is not imported.
	Key string `json:"-"`
	// Unknown is set if nothing has its name, and it has not been skipped.
	Unknown bool `json:"-"`
	// Samples has its first few cells, as they are read for the field.
	Samples []string `json:"-"`
}

// An ImportOutcome is what an import does for one row.
type ImportOutcome string

// The outcomes.
const (
	ImportCreated   ImportOutcome = "created"
	ImportChanged   ImportOutcome = "changed"
	ImportUnchanged ImportOutcome = "unchanged"
	// ImportUpdated is a write to fields that the caller may not read, and so is not told to be a change or none.
	ImportUpdated ImportOutcome = "updated"
	// ImportRestored and ImportSkipped are for a record in the trash.
	ImportRestored ImportOutcome = "restored"
	ImportSkipped  ImportOutcome = "skipped"
)

// An ImportChange is what an import would do for one row. It shows no more of a record than reading it would.
type ImportChange struct {
	// Row counts as in a [RowError].
	Row     int           `json:"row"`
	Outcome ImportOutcome `json:"outcome"`
	// ID is that of the stored record. A new one has none yet.
	ID    ID     `json:"id,omitempty"`
	Label string `json:"label,omitempty"`
	// Fields has the cells that are written or kept, and the fields that a hook changes with them.
	Fields []ImportField `json:"fields,omitempty"`
}

// An ImportField is one field or relation of an [ImportChange].
type ImportField struct {
	Field string `json:"field"`
	// Old and New have related records by their labels. Long texts are cut to where they begin to differ.
	Old string `json:"old"`
	New string `json:"new"`
	// Kept is set if Old stays though the cell, which is in New, differs. Either that is what a
	// spreadsheet program makes of Old, or it is nothing that the field can be set to.
	Kept bool `json:"kept,omitempty"`
	// Hidden is set if the caller may not see Old. For a write-only field New is empty too.
	Hidden bool `json:"hidden,omitempty"`
}

func importChange(c importer.Change) ImportChange {
	change := ImportChange{Row: c.Row, Outcome: ImportOutcome(c.Outcome), ID: c.ID, Label: c.Label}
	for _, f := range c.Fields {
		change.Fields = append(change.Fields, ImportField(f))
	}
	return change
}

// A RowError is one thing that is wrong with an imported file.
type RowError struct {
	// Row counts as a spreadsheet program does, and in JSON counts the records.
	// It is zero, and Column is empty, where the fault is not in one.
	Row    int    `json:"row,omitempty"`
	Column string `json:"column,omitempty"`
	// Value is the start of what the cell holds. Message follows it, as in "must be a number".
	Value   string `json:"value,omitempty"`
	Message string `json:"message"`
	// Option names the option of the import that may correct it.
	Option string `json:"option,omitempty"`

	// language is that of Message. It is nil for English, so that the error equals a literal.
	language *i18n.Language
}

func (e RowError) String() string {
	fault := importer.Fault{Row: e.Row, Column: e.Column, Value: e.Value, Message: e.Message}
	return fault.Describe().In(cmp.Or(e.language, i18n.English))
}

// importError returns a file's faults, or how far an import in parts has come, as an [*Error]
// in the context's language. Other errors pass through.
func importError(ctx context.Context, err error) error {
	if errors.Is(err, importlog.ErrTakenOver) {
		return &Error{Code: CodeConflict, Message: i18n.T(ctx, "importer.taken_over")}
	}
	language := i18n.LanguageOf(ctx)
	stopped, hasStopped := errors.AsType[*importer.Stopped](err)
	refused, isRefused := errors.AsType[*importer.Error](err)
	switch {
	case !isRefused && !hasStopped:
		return err
	case !isRefused:
		return amended(err, func(e *Error) { e.Message = stopped.Summary(e.message()).In(language) })
	}
	e := &Error{Code: Code(refused.Code), Message: refused.Summary().In(language)}
	if hasStopped {
		e.Message, e.cause = stopped.Summary(refused.First()).In(language), err
	}
	for _, f := range refused.Faults {
		row := RowError{Row: f.Row, Column: f.Column, Value: f.Value, Message: f.Message, Option: f.Option}
		if language != i18n.English {
			row.language = language
		}
		e.Rows = append(e.Rows, row)
	}
	return e
}
