package sheet

import (
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/satchel/satchel/internal/i18n"
)

// seek reads up to the start of the next element with a name. At the end of the part it returns [io.EOF].
func (p *xmlPart) seek(name string) (xml.StartElement, error) {
	for {
		p.reset()
		token, err := p.RawToken()
		if err == io.EOF { //nolint:errorlint // a wrapped one is no clean end
			return xml.StartElement{}, err
		}
		if err != nil {
			return xml.StartElement{}, damaged(err)
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == name {
			return start, nil
		}
	}
}

// content reads the rest of a cell or a shared string, and returns its text.
// It reports whether that is still to be computed by a formula.
func (p *xmlPart) content(name string) (text string, uncomputed bool, err error) {
	var inText, inPhonetics, hasFormula bool
	var all []byte
	for {
		token, err := p.RawToken()
		if err != nil {
			return "", false, damaged(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			local := token.Name.Local
			inText = local == "v" || local == "t"
			inPhonetics = inPhonetics || local == "rPh"
			hasFormula = hasFormula || local == "f"
		case xml.CharData:
			if inText && !inPhonetics {
				all = append(all, token...)
			}
		case xml.EndElement:
			if token.Name.Local == name {
				return unescapeText(string(all)), hasFormula && len(all) == 0, nil
			}
			inText, inPhonetics = false, inPhonetics && token.Name.Local != "rPh"
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// unescapeText reads the _x000D_ by which a workbook holds what XML cannot.
func unescapeText(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	var out strings.Builder
	for i := 0; i < len(text); i++ {
		if r, ok := escapeAt(text[i:]); ok {
			out.WriteRune(r)
			i += len("_x000D_") - 1
		} else {
			out.WriteByte(text[i])
		}
	}
	return out.String()
}

func escapeAt(text string) (rune, bool) {
	if len(text) < len("_x000D_") || text[:2] != "_x" || text[6] != '_' {
		return 0, false
	}
	code, err := strconv.ParseUint(text[2:6], 16, 16)
	return rune(code), err == nil
}

func (b *workbook) readShared(name string) error {
	if name == "" {
		return nil
	}
	return b.withPart(name, b.rowBytes, func(part *xmlPart) error {
		for end := make([]byte, 8); ; {
			binary.LittleEndian.PutUint64(end, uint64(b.shared.Size()))
			if _, err := b.sharedEnds.Write(end); err != nil {
				return err
			}
			if _, err := part.seek("si"); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			text, _, err := part.content("si")
			if err := errors.Join(err, b.ctx.Err()); err != nil {
				return err
			}
			if _, err := io.WriteString(&b.shared, text); err != nil {
				return err
			}
		}
	})
}

func (b *workbook) sharedText(index string) (string, error) {
	var bounds [16]byte
	n, err := strconv.ParseUint(index, 10, 32)
	if err != nil || int64(n)*8+16 > b.sharedEnds.Size() {
		return "", damaged(new(i18n.New("sheet.missing_string", i18n.Text("index", fmt.Sprintf("%.20q", index)))))
	}
	if _, err := b.sharedEnds.ReadAt(bounds[:], int64(n)*8); err != nil {
		return "", err
	}
	start, end := binary.LittleEndian.Uint64(bounds[:]), binary.LittleEndian.Uint64(bounds[8:])
	text := make([]byte, end-start)
	_, err = b.shared.ReadAt(text, int64(start))
	return string(text), err
}

// rowsOf returns the source of a sheet's rows.
func (b *workbook) rowsOf(part *xmlPart) rowSource {
	var row Row
	var total int64
	return func() (Row, error) {
		start, err := part.seek("row")
		if err = errors.Join(err, b.ctx.Err()); err != nil {
			return Row{}, err
		}
		number, _ := strconv.ParseInt(attribute(start, "r"), 10, 32) // it is optional
		row.Number, row.Cells = max(int(number), row.Number+1), row.Cells[:0]
		size, err := b.readCells(part, &row)
		// A shared string counts each time that it is used.
		total += size
		if total > b.unpacked {
			return Row{}, b.tooLarge()
		}
		if fault, ok := errors.AsType[*Error](err); ok {
			return Row{}, fault.in(row.Number)
		}
		return row, err
	}
}

// readCells reads the rest of a row, and returns its size.
func (b *workbook) readCells(part *xmlPart, row *Row) (size int64, err error) {
	for column := -1; size <= b.rowBytes; {
		token, err := part.RawToken()
		if err != nil {
			return size, damaged(err)
		}
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "row" {
			return size + int64(len(row.Cells)), nil
		}
		start, ok := token.(xml.StartElement)
		if !ok || start.Name.Local != "c" {
			continue
		}
		column = max(column+1, columnIn(attribute(start, "r")))
		cell, err := b.readCell(part, start)
		switch {
		case err != nil:
			return size, err
		case cell.Kind == Empty:
		case column >= maxColumns:
			return size, tooManyColumns()
		default:
			row.Cells = append(append(row.Cells, make([]Cell, column-len(row.Cells))...), cell)
			size += int64(len(cell.Text))
		}
	}
	return size, rowTooLarge(b.rowBytes)
}

// columnIn returns the index of the column in a reference such as "AB7", or -1.
func columnIn(reference string) int {
	n := 0
	for i := 0; i < min(len(reference), 3) && 'A' <= reference[i] && reference[i] <= 'Z'; i++ {
		n = 26*n + int(reference[i]-'A') + 1
	}
	return n - 1
}

func (b *workbook) readCell(part *xmlPart, start xml.StartElement) (Cell, error) {
	text, uncomputed, err := part.content("c")
	switch kind := attribute(start, "t"); {
	case err != nil:
		return Cell{}, err
	case kind == "inlineStr":
		return Cell{Kind: Text, Text: text}, nil
	case uncomputed && kind != "str":
		return Cell{Kind: Failed, Text: i18n.T(b.ctx, "sheet.uncomputed_formula")}, nil
	case text == "":
		return Cell{Kind: Empty}, nil
	case kind == "str":
		return Cell{Kind: Text, Text: text}, nil
	case kind == "s":
		text, err = b.sharedText(text)
		return Cell{Kind: Text, Text: text}, err
	case kind == "b":
		return Cell{Kind: Bool, Text: strconv.FormatBool(text == "1" || text == "true")}, nil
	case kind == "d":
		return Cell{Kind: Time, Text: text}, nil
	case kind == "e":
		return Cell{Kind: Failed, Text: text}, nil
	}
	var shown style
	if i, err := strconv.Atoi(attribute(start, "s")); err == nil && i >= 0 && i < len(b.styles) {
		shown = b.styles[i]
	}
	return shown.cell(strings.TrimSpace(text), b.from1904), nil
}
