package web

import (
	"io"
	"mime"
	"net/http"
	"net/url"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/form"
)

// readForm reads the form for an action. Its files are stored as uploads as they arrive,
// so they need not be sent again if the rest of the form is refused.
func (res resource) readForm(w http.ResponseWriter, r *http.Request, action crud.Action) (form.Submission, error) {
	uploads := form.Uploads{
		MaxBytes: res.visit.admin.api.DB().Limits().FileBytes,
		Store: func(field, name string, content io.Reader) (crud.File, error) {
			file, err := res.Upload(r.Context(), field, name, content)
			if err != nil {
				return file, res.visit.admin.publicError(w, r, err)
			}
			return file, nil
		},
	}
	if described := res.meta.Action(action); described != nil {
		for _, f := range described.Input {
			if f.Type == model.KindFile {
				uploads.Fields = append(uploads.Fields, f.Field.Name)
			}
		}
	}
	sent, err := uploads.Receive(w, r, res.visit.admin.formBytes())
	res.visit.useLocaleOf(sent)
	sent.Review = res.visit.mark.Review
	return sent, err
}

// downloads returns the URLs of a record's files and binary values, by field.
func (res resource) downloads(record crud.Record) map[string]string {
	urls := map[string]string{}
	for _, name := range record.Names() {
		switch value, _ := record.Value(name); value.(type) {
		case []byte, crud.File:
			urls[name] = res.downloadURL(record, name)
		}
	}
	return urls
}

func (res resource) downloadURL(record crud.Record, field string) string {
	return res.recordURL(record.ID()) + "/_download?field=" + url.QueryEscape(field)
}

// linkFile makes a cell that shows a file lead to its content.
func (res resource) linkFile(cell display.Value, record crud.Record, field string) display.Value {
	if cell.Style != display.File || !res.may(crud.ActionGet) {
		return cell
	}
	return cell.At(res.downloadURL(record, field))
}

// download sends a file or a binary value so that no browser will run it.
func (a *Admin) download(w http.ResponseWriter, r *http.Request, res resource) error {
	record, _, err := res.find(r.Context(), res.idOf(r))
	if err != nil {
		return err
	}
	name := r.URL.Query().Get("field")
	value, _ := record.Value(name)
	content, isBinary := value.([]byte)
	if !isBinary {
		return res.sendFile(w, r, name)
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name + ".bin"}))
	_, _ = w.Write(content) // it fails only if the client has gone
	return nil
}

func (res resource) sendFile(w http.ResponseWriter, r *http.Request, field string) error {
	deleted := query.WithoutDeleted
	if res.mayRestore() {
		deleted = query.WithDeleted
	}
	content, err := res.OpenFile(r.Context(), res.idOf(r), field, deleted)
	if err != nil {
		return err
	}
	if r.URL.Query().Has(display.ThumbnailParam) {
		if content, err = content.Thumbnail(); err != nil {
			return err
		}
	}
	content.ServeHTTP(w, r)
	return nil
}
