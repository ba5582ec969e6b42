package sheet

import (
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/satchel/satchel/internal/i18n"
)

// seek reads up to the start of the next element that has one of some names. At the end of the part it returns [io.EOF].
func (p *xmlPart) seek(names ...string) (xml.StartElement, error) {
	for {
		p.reset()
		token, err := p.RawToken()
		if err == io.EOF { //nolint:errorlint // a wrapped one is no clean end
			return xml.StartElement{}, err
		}
		if err != nil {
			return xml.StartElement{}, damaged(err)
		}
		if start, ok := token.(xml.StartElement); ok && slices.Contains(names, start.Name.Local) {
			return start, nil
		}
	}
}

// A content is what a cell or a shared string holds.
type content struct {
	// text is that of all the runs, without their phonetic readings, or else that of the value.
	text, formula string
	// hasFormula is set with no formula in a cell that shares another's.
	hasValue, hasFormula bool
}

// content reads the rest of an element.
func (p *xmlPart) content(name string) (c content, err error) {
	var runs, value, formula []byte
	var within string
	var inPhonetics bool
	for {
		token, err := p.RawToken()
		if err != nil {
			return c, damaged(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			within = token.Name.Local
			inPhonetics = inPhonetics || within == "rPh"
			c.hasValue = c.hasValue || within == "v" || within == "t"
			c.hasFormula = c.hasFormula || within == "f"
		case xml.CharData:
			switch {
			case within == "v":
				value = append(value, token...)
			case within == "t" && !inPhonetics:
				runs = append(runs, token...)
			case within == "f":
				formula = append(formula, token...)
			}
		case xml.EndElement:
			if token.Name.Local != name {
				within, inPhonetics = "", inPhonetics && token.Name.Local != "rPh"
				continue
			}
			if len(runs) > 0 {
				value = runs
			}
			c.text, c.formula = unescapeText(string(value)), string(formula)
			return c, nil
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

func isTrue(text string) bool { return text == "1" || strings.EqualFold(text, "true") }

const escapeLength = len("_x000D_")

// unescapeText reads the _x000D_ by which a workbook holds what XML cannot. Each is a
// unit of UTF-16. Half of a pair is no character, and is left as it is written.
func unescapeText(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	var out strings.Builder
	for text != "" {
		r, ok := escapeAt(text)
		size := escapeLength
		if ok && utf16.IsSurrogate(r) {
			low, _ := escapeAt(text[size:])
			r, size = utf16.DecodeRune(r, low), 2*size
			ok = r != unicode.ReplacementChar
		}
		if ok {
			out.WriteRune(r)
		} else {
			out.WriteByte(text[0])
			size = 1
		}
		text = text[size:]
	}
	return out.String()
}

func escapeAt(text string) (rune, bool) {
	if len(text) < escapeLength || text[:2] != "_x" || text[6] != '_' {
		return 0, false
	}
	code, err := strconv.ParseUint(text[2:6], 16, 16)
	return rune(code), err == nil
}

func (b *workbook) readShared(name string) error {
	if !b.has(name) {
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
			c, err := part.content("si")
			if err := errors.Join(err, b.ctx.Err()); err != nil {
				return err
			}
			if _, err := io.WriteString(&b.shared, c.text); err != nil {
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
