package web

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/budget"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/internal/tempfile"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/view"
)

// importFieldBytes bounds what the form has beside its file.
const importFieldBytes = 1 << 20

// An importForm is one step of an import as it was sent, with its file on disk.
type importForm struct {
	values url.Values
	file   *tempfile.File
	size   int64
	// digest tells the file from any other.
	digest string
}

// receiveImport reads a form whose file has at most limit bytes. The caller must close the result.
func receiveImport(w http.ResponseWriter, r *http.Request, limit int64) (*importForm, error) {
	r.Body = http.MaxBytesReader(w, r.Body, limit+importFieldBytes)
	defer budget.Spool(r.Context())() // all but a few fields goes to a file
	f := &importForm{values: url.Values{}}
	err := f.readParts(r)
	if err == nil && f.file != nil {
		// An import may take longer than a server allows other answers.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // not every writer has one
		return f, nil
	}
	f.close()
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, pagekit.Error(r.Context(), crud.CodeTooLarge, "import_page.too_large", i18n.Nested("size", display.Size(limit)))
	}
	if _, ok := errors.AsType[*fs.PathError](err); ok || crud.CodeOf(err) == crud.CodeUnavailable {
		return nil, err
	}
	if err != nil {
		return nil, pagekit.Error(r.Context(), crud.CodeInvalidRequest, "import_page.incomplete")
	}
	return nil, pagekit.Error(r.Context(), crud.CodeInvalidRequest, "import_page.no_file")
}

func (f *importForm) readParts(r *http.Request) error {
	parts, err := r.MultipartReader()
	if err != nil {
		return err
	}
	for left := int64(importFieldBytes); left > 0; {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a body that was cut short gives a wrapped one
			return nil
		}
		if err != nil {
			return err
		}
		if part.FileName() != "" && f.file == nil {
			err = f.keep(part)
		} else {
			var text []byte
			text, err = io.ReadAll(io.LimitReader(part, left))
			left -= int64(len(part.FormName()) + len(text) + 1)
			f.values.Add(part.FormName(), string(text))
		}
		if err != nil {
			return err
		}
	}
	return multipart.ErrMessageTooLarge
}

func (f *importForm) keep(content io.Reader) (err error) {
	if f.file, err = tempfile.New("satchel-import-"); err != nil {
		return err
	}
	hash := sha256.New()
	f.size, err = io.Copy(io.MultiWriter(f.file, hash), content)
	f.digest = hex.EncodeToString(hash.Sum(nil))
	return err
}

func (f *importForm) content() io.Reader { return io.NewSectionReader(f.file, 0, f.size) }

func (f *importForm) close() {
	if f.file != nil {
		f.file.Close()
	}
}

// takeAnswer sets the option that a button has answered a question with, and asks for a new preview.
func (f *importForm) takeAnswer() {
	if !f.values.Has("answer") {
		return
	}
	name, value, found := strings.Cut(f.values.Get("answer"), "=")
	if found {
		f.values.Set(name, value)
	}
	if name == "restart" {
		f.values.Set("parts", "true")
	}
	f.values.Del("answer")
	f.values.Set("step", view.StepPreview)
}

func (f *importForm) options() (o crud.ImportOptions, err error) {
	o.Want = crud.AnyVersion
	o.Columns = f.matches()
	o.Restart = f.values.Has("restart")
	o.InParts = f.values.Has("parts")
	o.Upsert = f.values.Has("upsert")
	var names []string
	if o.Upsert {
		o.Match = keyFields(f.values.Get("match"))
		names = append(names, "trashed")
	}
	for _, option := range sheet.AllOptions() {
		names = append(names, option.Name)
	}
	for _, name := range names {
		if value := f.values.Get(name); value != "" {
			// The options after a wrong one are still set, as the file is inspected with them.
			fault := o.Set(name, value)
			err = cmp.Or(err, fault)
		}
	}
	return o, err
}

// matches returns the field that has been chosen for each column that the file had when it was last read.
func (f *importForm) matches() map[string]string {
	chosen := f.pairs("column", "field")
	maps.DeleteFunc(chosen, func(_, field string) bool { return field == view.NoChoice })
	return chosen
}

// allMatches also has those of the columns that an earlier version of the file had.
func (f *importForm) allMatches() map[string]string {
	chosen := f.pairs("earlier_column", "earlier_field")
	maps.Copy(chosen, f.matches())
	return chosen
}

// pairs returns the fields in one list of the form, by the columns in another.
func (f *importForm) pairs(columnsName, fieldsName string) map[string]string {
	keys, fields, chosen := f.values[columnsName], f.values[fieldsName], map[string]string{}
	for i := range min(len(keys), len(fields)) {
		if name, err := url.QueryUnescape(keys[i]); err == nil {
			chosen[name] = fields[i]
		}
	}
	return chosen
}

// keyText writes the fields of a key as one value of a form. Their names may have commas.
func keyText(fields []string) string {
	escaped := make([]string, len(fields))
	for i, name := range fields {
		escaped[i] = url.QueryEscape(name)
	}
	return strings.Join(escaped, ",")
}

// keyFields undoes [keyText].
func keyFields(text string) (fields []string) {
	for escaped := range strings.SplitSeq(text, ",") {
		if name, err := url.QueryUnescape(escaped); err == nil && name != "" {
			fields = append(fields, name)
		}
	}
	return fields
}
