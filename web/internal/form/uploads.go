package form

import (
	"io"
	"mime/multipart"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
)

// Uploads says what becomes of the files for a form's [Upload] controls, which are
// never held in memory.
type Uploads struct {
	// Fields names those that take a file, of at most MaxBytes each.
	Fields   []string
	MaxBytes int64
	// Store keeps one. Its errors can be shown to the caller.
	Store func(field, name string, content io.Reader) (crud.File, error)
}

// An upload is what has become of one file.
type upload struct {
	file crud.File
	err  error
}

// take stores a part if it is the first file for one of the fields.
func (u Uploads) take(part *multipart.Part, s Submission) (taken bool) {
	i := slices.IndexFunc(u.Fields, func(field string) bool { return partName(FilePart, field) == part.FormName() })
	if i < 0 || part.FileName() == "" {
		return false
	}
	if _, repeated := s.uploads[u.Fields[i]]; !repeated {
		// Browsers write a quote in a file's name as %22.
		file, err := u.Store(u.Fields[i], strings.ReplaceAll(part.FileName(), "%22", `"`), part)
		s.uploads[u.Fields[i]] = upload{file, err}
	}
	return true
}

// uploadProblem says why the control's file was not taken, or is "".
func (c *Control) uploadProblem(s Submission) string {
	err := s.uploads[c.Field.Name].err
	if err == nil {
		return ""
	}
	e := crud.ErrorOf(err)
	if problem, ok := e.Fields[c.Field.Name]; ok {
		return problem
	}
	return c.locale.T("upload.failed", i18n.Text("reason", e.Message))
}

// Waiting shows the upload of a form that has come back unsaved.
func (c *Control) Waiting() display.Value {
	value, _ := c.Field.Parse(c.Text) // a text that was tampered with fails the write
	return c.locale.Full(&c.FieldMeta, value)
}

// FileRules says which files an [Upload] takes.
func (c *Control) FileRules() string {
	size := i18n.Nested("size", display.Size(c.MaxBytes))
	if len(c.Accept) == 0 {
		return c.locale.T("upload.limit", size)
	}
	var kinds []string
	for _, mediaType := range c.Accept {
		if family, subtype, _ := strings.Cut(mediaType, "/"); subtype == "*" {
			mediaType = c.locale.T("upload.any_of_family", i18n.Text("family", family))
		} else if len(subtype) <= len("jpeg") {
			mediaType = strings.ToUpper(subtype)
		}
		kinds = append(kinds, mediaType)
	}
	return c.locale.T("upload.types_and_limit", i18n.Text("types", strings.Join(kinds, ", ")), size)
}
