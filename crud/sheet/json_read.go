package sheet

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"sync"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/internal/i18n"
)

// maxDepth bounds the nesting of a record.
const maxDepth = 64

var (
	jsonStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*(\[\s*[{\]]|\{\s*["}])`) })
	// listStart matches an answer of the API, whose records are under "items", or in a dialect "data".
	listStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*\{\s*"(items|data)"\s*:\s*\[`) })
)

func looksLikeJSON(sample []byte) bool { return jsonStart().Match(sample) }

// looksLikeWrappedJSON reports whether a comment or a Markdown fence is all that keeps a file from starting as JSON.
func looksLikeWrappedJSON(sample []byte) bool {
	first, rest, _ := bytes.Cut(bytes.TrimSpace(sample), []byte("\n"))
	return len(first) > 0 && bytes.ContainsAny(first[:1], "`/#") && looksLikeJSON(rest)
}

// readJSON reads objects: one after another, in an array, or in a page of the API.
func (f *File) readJSON(ctx context.Context, text io.Reader, sample []byte) error {
	input := limitRows(text, f.expect.RowBytes)
	decoder := json.NewDecoder(input)
	var opening int
	if bytes.HasPrefix(bytes.TrimSpace(sample), []byte("[")) {
		opening = 1
	} else if list := listStart().FindSubmatch(sample); list != nil && !f.expect.Known(string(list[1])) {
		opening = 3
	}
	for range opening {
		if _, err := decoder.Token(); err != nil {
			return f.jsonError(err)
		}
	}
	places := map[string]int{}
	for decoder.More() {
		var object json.RawMessage
		if err := decoder.Decode(&object); err != nil {
			return f.jsonError(err)
		}
		if err := f.addObject(object, places); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		input.reset()
	}
	return f.checkJSONEnd(decoder, min(opening, 2))
}

// checkJSONEnd reads the brackets that are open, after which nothing may follow.
func (f *File) checkJSONEnd(decoder *json.Decoder, depth int) error {
	for {
		token, err := decoder.Token()
		switch {
		case depth == 0 && errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return f.jsonError(err)
		case depth == 0:
			return newError("sheet.json_goes_on")
		case token == json.Delim('[') || token == json.Delim('{'):
			depth++
		case token == json.Delim(']') || token == json.Delim('}'):
			depth--
		}
	}
}

func (f *File) jsonError(err error) error {
	if fault, ok := errors.AsType[*Error](err); ok {
		return fault.in(f.Len + 1)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return newError("sheet.json_cut_short").in(f.Len + 1)
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return newError("sheet.json_invalid", i18n.Text("detail", err.Error())).in(f.Len + 1)
	}
	return err
}

// addObject adds a row, and a column for each key that is new.
func (f *File) addObject(object []byte, places map[string]int) error {
	row := Row{Number: f.Len + 1, Cells: make([]Cell, len(f.Header))}
	members, err := values.ParseObject(object, maxDepth)
	if err != nil {
		return newError("sheet.json_record", i18n.Nested("problem", messageOf(err))).in(row.Number)
	}
	for _, member := range members {
		at, known := places[member.Name]
		if !known {
			at = len(f.Header)
			if at == maxColumns {
				return tooManyColumns().in(row.Number)
			}
			places[member.Name] = at
			f.Header = append(f.Header, member.Name)
			row.Cells = append(row.Cells, Cell{})
		}
		row.Cells[at] = jsonCell(member.Raw)
	}
	return f.add(row)
}

func jsonCell(raw []byte) Cell {
	text, _ := values.Scalar(raw)
	switch raw[0] {
	case 'n':
		return Cell{Kind: Empty}
	case '"':
		return Cell{Kind: Text, Text: text}
	case 't', 'f':
		return Cell{Kind: Bool, Text: text}
	case '{', '[':
		return Cell{Kind: Nested, Text: string(raw)}
	}
	return Cell{Kind: Number, Text: text}
}
