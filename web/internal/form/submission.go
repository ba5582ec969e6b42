package form

import (
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/pagekit"
	"github.com/satchel/satchel/web/internal/display"
)

// A Submission is a form as a browser sent it.
type Submission struct {
	// Review is set if the form has lost its files and passwords on the way, and must be shown again before it is saved.
	Review bool

	values url.Values
	files  map[string][]byte
	// uploads is by field.
	uploads map[string]upload
}

// Receive reads a request's body, of at most limit bytes, in either of the
// encodings of a form. Its errors can be shown to the caller.
func Receive(w http.ResponseWriter, r *http.Request, limit int64) (Submission, error) {
	return Uploads{}.Receive(w, r, limit)
}

// Receive is [Receive] for a form that has uploads, which do not count towards the limit.
func (u Uploads) Receive(w http.ResponseWriter, r *http.Request, limit int64) (Submission, error) {
	whole := limit
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/") {
		whole += int64(len(u.Fields)) * u.MaxBytes
	}
	r.Body = http.MaxBytesReader(w, r.Body, whole)
	s := Submission{values: url.Values{}, files: map[string][]byte{}, uploads: map[string]upload{}}
	parts, err := r.MultipartReader()
	if err == nil {
		err = s.readParts(parts, u, limit)
	} else if errors.Is(err, http.ErrNotMultipart) {
		err = r.ParseForm()
		s.values = r.PostForm
	}
	if err == nil {
		return s, nil
	}
	if passed, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		size := i18n.Nested("size", display.Size(passed.Limit))
		return Submission{}, pagekit.Error(r.Context(), crud.CodeTooLarge, "error.form_too_large", size)
	}
	if public, ok := errors.AsType[*crud.Error](err); ok {
		return Submission{}, public
	}
	return Submission{}, pagekit.Error(r.Context(), crud.CodeInvalidRequest, "error.form_incomplete")
}

func (s Submission) readParts(parts *multipart.Reader, u Uploads, limit int64) error {
	for room := limit; ; {
		part, err := parts.NextPart()
		// Only the bare io.EOF is the end: a body that was cut short gives a wrapped one.
		if err == io.EOF { //nolint:errorlint // see above
			return nil
		}
		if err != nil {
			return err
		}
		if u.take(part, s) {
			continue
		}
		content, err := io.ReadAll(io.LimitReader(part, room+1))
		if err != nil {
			return err
		}
		room -= int64(len(part.FormName()) + len(content))
		if room < 0 {
			return &http.MaxBytesError{Limit: limit}
		}
		if part.FileName() != "" {
			s.files[part.FormName()] = content
		} else {
			s.values.Add(part.FormName(), string(content))
		}
	}
}

// HasControls reports whether some values were sent by a [Form].
func HasControls(values url.Values) bool {
	for name := range values {
		if strings.HasPrefix(name, partName(BaselinePart, "")) {
			return values.Has(ZoneName)
		}
	}
	return false
}

// Get returns the value of an input, or "". Of several with one name the last
// counts, which is how a ticked box overrides the hidden "false" before it.
func (s Submission) Get(name string) string {
	if values := s.values[name]; len(values) > 0 {
		return values[len(values)-1]
	}
	return ""
}

// All returns the values of the inputs with a name.
func (s Submission) All(name string) []string { return s.values[name] }
