package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// maxFaults is where an import stops looking for more.
const maxFaults = 100

// The values of crud.Code for the faults that this package finds itself.
const (
	codeInvalidRequest   = "invalid_request"
	codeValidationFailed = "validation_failed"
	codeTooLarge         = "too_large"
	codeConflict         = "conflict"
)

// A Fault is one thing that is wrong with a file, as in crud.RowError.
type Fault struct {
	Row                            int
	Column, Value, Message, Option string
}

// Describe returns the fault with its place and its value.
func (f Fault) Describe() i18n.Message {
	what := i18n.Verbatim(f.Message)
	if f.Value != "" {
		what = i18n.New("importer.value", i18n.Text("value", strconv.Quote(f.Value)), i18n.Text("problem", f.Message))
	} else if f.Row > 0 && f.Column != "" {
		what = i18n.New("importer.no_value", i18n.Text("problem", f.Message))
	}
	row, column, fault := i18n.Text("row", strconv.Itoa(f.Row)), i18n.Text("column", strconv.Quote(f.Column)), i18n.Nested("fault", what)
	switch {
	case f.Row > 0 && f.Column != "":
		return i18n.New("importer.in_cell", row, column, fault)
	case f.Row > 0:
		return i18n.New("sheet.in_row", row, fault)
	case f.Column != "":
		return i18n.New("importer.in_column", column, fault)
	}
	return what
}

// An Error lists what is wrong with a file, by row.
type Error struct {
	// Code is the crud.Code of the first fault that was found.
	Code   string
	Faults []Fault
}

func (e *Error) Error() string { return e.Summary().String() }

// First returns the first fault, with the option that may mend it.
func (e *Error) First() i18n.Message {
	first := e.Faults[0]
	if first.Option == "" {
		return first.Describe()
	}
	return i18n.New("importer.with_option", i18n.Nested("fault", first.Describe()), i18n.Text("option", first.Option))
}

// Summary says that nothing was imported, with the first fault and the number of the others.
func (e *Error) Summary() i18n.Message {
	first := i18n.Nested("fault", e.First())
	switch more := len(e.Faults) - 1; {
	case e.full():
		return i18n.New("importer.refused_at_least", first, i18n.Count(more))
	case more > 0:
		return i18n.New("importer.refused_several", first, i18n.Count(more))
	}
	return i18n.New("importer.refused", first)
}

// add keeps a fault, unless an earlier one has the same remedy.
func (e *Error) add(code string, fault Fault) {
	fault.Column, fault.Value = fmt.Sprintf("%.200s", fault.Column), fmt.Sprintf("%.200s", fault.Value)
	repeated := slices.ContainsFunc(e.Faults, func(other Fault) bool {
		return other == fault || (fault.Option != "" && other.Option == fault.Option && other.Column == fault.Column)
	})
	if !repeated && !e.full() {
		e.Code = cmp.Or(e.Code, code)
		e.Faults = append(e.Faults, fault)
	}
}

func (e *Error) full() bool { return len(e.Faults) >= maxFaults }

// orNil returns nil if there are no faults.
func (e *Error) orNil() error {
	if len(e.Faults) == 0 {
		return nil
	}
	slices.SortStableFunc(e.Faults, func(a, b Fault) int { return cmp.Compare(a.Row, b.Row) })
	return e
}

// fileError describes a fault of a file as a whole. Other errors pass through.
func fileError(err error) error {
	fault, ok := errors.AsType[*sheet.Error](err)
	if !ok {
		return err
	}
	e := &Error{Code: codeInvalidRequest, Faults: []Fault{{Row: fault.Row, Message: fault.Message, Option: fault.Option}}}
	if fault.TooLarge {
		e.Code = codeTooLarge
	}
	return e
}

// A Refusal is the reason why a destination did not take a row.
type Refusal struct {
	Code    string
	Message i18n.Message
	// Fields says what is wrong with each faulty field. Problems has the rules behind those that Satchel found.
	Fields   map[string]i18n.Message
	Problems map[string]model.Problem
}

// A cellError is what is wrong with the cell of one column.
type cellError struct {
	column          int
	message, option string
	// noSuchRecord is set if the cell names a record that does not exist, or not yet.
	noSuchRecord bool
}

// cellErrors are those of one row.
type cellErrors []cellError

func (e cellErrors) Error() string { return e[0].message }

// A conflict is the error of a cell whose value must be unique, and is not.
type conflict cellError

func (c conflict) Error() string { return c.message }

// report adds the faults for a row's error. It returns an error that is not the row's fault.
func (im *Import) report(row sheet.Row, err error) error {
	if cells, ok := errors.AsType[cellErrors](err); ok {
		im.reportCells(row, codeValidationFailed, cells...)
		return nil
	}
	if cell, ok := errors.AsType[conflict](err); ok {
		im.reportCells(row, codeConflict, cellError(cell))
		return nil
	}
	return im.reportRefusal(row, err, nil)
}

func (im *Import) reportCells(row sheet.Row, code string, cells ...cellError) {
	for _, e := range cells {
		im.faults.add(code, Fault{
			Row: row.Number, Column: im.columns[e.column].header, Value: row.Cells[e.column].Text, Message: e.message, Option: e.option,
		})
	}
}

// cellProblems has, for the rules that the API words for programmers, what to say of a cell instead.
var cellProblems = map[string]string{"uuid": "importer.not_an_id", "null": "field.required"}

// reportRefusal is report for an error of the destination. It skips the cells that have been reported.
func (im *Import) reportRefusal(row sheet.Row, err error, reported cellErrors) error {
	refusal := im.to.Explain(err)
	if refusal == nil {
		return err
	}
	if len(refusal.Fields) == 0 {
		im.faults.add(refusal.Code, Fault{Row: row.Number, Message: refusal.Message.In(im.language)})
	}
	for _, name := range slices.Sorted(maps.Keys(refusal.Fields)) {
		problem, field := refusal.Fields[name], i18n.Text("field", name)
		if id, reworded := cellProblems[refusal.Problems[name].Rule]; reworded {
			problem = i18n.New(id)
		}
		switch column := im.columnFor(name); {
		case slices.ContainsFunc(reported, func(e cellError) bool { return e.column == column }):
		case column >= 0:
			im.reportCells(row, refusal.Code, cellError{column: column, message: problem.In(im.language)})
		case refusal.Problems[name].Rule == "required":
			im.faults.add(refusal.Code, Fault{Message: im.text("importer.required_column", field)})
		default:
			im.faults.add(refusal.Code, Fault{Row: row.Number, Message: im.text("importer.field", field, i18n.Nested("problem", problem))})
		}
	}
	return nil
}

// quote returns the start of a text in quotes, for a message.
func quote(text string) string { return fmt.Sprintf("%.80q", text) }
