package sheet

import (
	"encoding/xml"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/satchel/satchel/internal/i18n"
)

// placeholder is the kind, until the whole sheet has been read, of a formula's result
// of 0 in a workbook that asks to be computed. Some libraries give every formula that result.
const placeholder = Failed + 1

// A sheetReader reads the rows of a worksheet.
type sheetReader struct {
	*workbook
	part   *xmlPart
	merges merges
	line   line
	// total is the size of the rows so far.
	total int64

	hiddenColumns, percentages [maxColumns]bool
	// computed is set once a formula has had a result that is no placeholder.
	computed bool
}

// next is a [lineSource].
func (r *sheetReader) next() (line, error) {
	start, err := r.seekRow()
	if err != nil {
		return line{}, err
	}
	number, _ := strconv.ParseInt(attribute(start, "r"), 10, 32) // it is optional
	r.line = line{
		Row:    Row{Number: max(int(number), r.line.Number+1), Cells: r.line.Cells[:0]},
		hidden: isTrue(attribute(start, "hidden")),
	}
	err = r.readRow()
	if r.total > r.unpacked {
		return line{}, r.tooLarge()
	}
	if fault, ok := errors.AsType[*Error](err); ok {
		return line{}, fault.in(r.line.Number)
	}
	return r.line, err
}

// seekRow reads up to the next row, past the descriptions of the columns.
func (r *sheetReader) seekRow() (xml.StartElement, error) {
	for {
		start, err := r.part.seek("row", "col")
		if err = errors.Join(err, r.ctx.Err()); err != nil || start.Name.Local == "row" {
			return start, err
		}
		if isTrue(attribute(start, "hidden")) {
			first, _ := strconv.Atoi(attribute(start, "min")) // without them it hides nothing
			last, _ := strconv.Atoi(attribute(start, "max"))
			for i := max(first, 1); i <= min(last, maxColumns); i++ {
				r.hiddenColumns[i-1] = true
			}
		}
	}
}

func (r *sheetReader) readRow() error {
	size, err := r.readCells()
	if err != nil {
		return err
	}
	repeated, err := r.merges.apply(&r.line)
	// A shared string or a merged value counts each time that it is used.
	r.total += size + repeated
	if size+repeated > r.rowBytes {
		return rowTooLarge(r.rowBytes)
	}
	return err
}

// readCells reads the rest of a row, and returns its size.
func (r *sheetReader) readCells() (size int64, err error) {
	for column := -1; size <= r.rowBytes; {
		token, err := r.part.RawToken()
		if err != nil {
			return size, damaged(err)
		}
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "row" {
			return size + int64(len(r.line.Cells)), nil
		}
		start, ok := token.(xml.StartElement)
		if !ok || start.Name.Local != "c" {
			continue
		}
		column++
		if at := placeOf(attribute(start, "r")); at.column >= 0 {
			column = at.column
			r.line.Number = max(r.line.Number, at.row)
		}
		cell, err := r.readCell(start, column)
		switch {
		case err != nil:
			return size, err
		case cell.Kind == Empty:
		case column >= maxColumns:
			return size, tooManyColumns()
		case r.line.cell(column).Kind != Absent:
			return size, damaged(new(i18n.New("sheet.repeated_cell", i18n.Text("column", columnLetters(column)))))
		default:
			r.line.set(column, cell)
			size += int64(len(cell.Text))
		}
	}
	return size, rowTooLarge(r.rowBytes)
}

// A place is that of a cell. Columns count from 0, and rows from 1.
type place struct{ column, row int }

// placeOf reads a reference such as "AB7" or "$AB$7". Without letters its column is -1, and without digits its row is 0.
func placeOf(reference string) place {
	reference = strings.ToUpper(strings.ReplaceAll(reference, "$", ""))
	column, i := 0, 0
	for ; i < min(len(reference), 3) && 'A' <= reference[i] && reference[i] <= 'Z'; i++ {
		column = 26*column + int(reference[i]-'A') + 1
	}
	row, _ := strconv.ParseInt(reference[i:], 10, 32)
	return place{column: column - 1, row: int(row)}
}

func (r *sheetReader) readCell(start xml.StartElement, column int) (Cell, error) {
	c, err := r.part.content("c")
	if err != nil {
		return Cell{}, err
	}
	cell, err := r.cellOf(start, c, column)
	if !c.hasFormula {
		r.line.entered = r.line.entered || !cell.Blank()
		return cell, err
	}
	r.line.sums = r.line.sums || sumsRowsAbove(c.formula, place{column: column, row: r.line.Number})
	if r.asksToBeComputed && cell == (Cell{Kind: Number, Text: "0"}) {
		cell.Kind = placeholder
	} else if cell.Kind != Failed && c.text != "0" {
		r.computed = true
	}
	return cell, err
}

func (r *sheetReader) cellOf(start xml.StartElement, c content, column int) (Cell, error) {
	kind, value := attribute(start, "t"), strings.TrimSpace(c.text)
	isText := kind == "str" || kind == "inlineStr"
	switch {
	case c.hasFormula && value == "" && (!isText || !c.hasValue):
		return Cell{Kind: Failed, Text: i18n.T(r.ctx, "sheet.uncomputed_formula")}, nil
	case kind == "inlineStr", isText && c.text != "":
		return Cell{Kind: Text, Text: c.text}, nil
	case value == "":
		return Cell{Kind: Empty}, nil
	case kind == "s":
		text, err := r.sharedText(value)
		return Cell{Kind: Text, Text: text}, err
	case kind == "b":
		return Cell{Kind: Bool, Text: strconv.FormatBool(isTrue(value))}, nil
	case kind == "d":
		return Cell{Kind: Time, Text: r.formatOf(start).styleFor("1").isoMoment(value, r.from1904)}, nil
	case kind == "e":
		return Cell{Kind: Failed, Text: value}, nil
	}
	shown := r.formatOf(start).styleFor(value)
	if shown.shows == showsPercentage && column < maxColumns {
		r.percentages[column] = true
	}
	return shown.cell(value, r.from1904), nil
}

// totalFormula matches one that sums up a range, or the column of a table, and may round the result.
var totalFormula = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^[=+\s]*(?:ROUND\()?(?:SUM|SUBTOTAL|(?:_xlfn\.)?AGGREGATE|AVERAGE|COUNTA?)\((?:\d+,\s*)*` +
		`(?:([A-Z$]+\d+):([A-Z$]+\d+)|[^()\[\],]*\[[^()\[\]@]+\])\)(?:,\s*\d+\))?\s*$`)
})

// sumsRowsAbove reports whether a formula is a total of the cells above its own, such as SUM(C2:C9) in C10.
func sumsRowsAbove(formula string, at place) bool {
	found := totalFormula().FindStringSubmatch(formula)
	if found == nil {
		return false
	}
	if found[1] == "" {
		return strings.Contains(strings.ToUpper(formula), "SUBTOTAL(")
	}
	first, last := placeOf(found[1]), placeOf(found[2])
	return first.column == at.column && last.column == at.column && last.row < at.row
}
