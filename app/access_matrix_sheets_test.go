package app_test

import (
	"bytes"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/sheet"
)

const (
	plantingRows   = "{field}\nplanted\n"
	replantingRows = "id,{field}\n{id},planted\n"
	// Only a dossier that can be found by its title lets this through.
	memoByTitle = "subject,dossier\nFiled," + dossierTitle + "\n"
)

func init() { maps.Copy(entryPoints, sheetEntryPoints) }

var sheetEntryPoints = map[string]entryPoint{
	"export":            {action: list, request: "GET /api/dossiers/_export"},
	"export sorted":     {action: list, request: "GET /api/dossiers/_export?format=ndjson&sort={field}&select=title,{field}"},
	"export a workbook": {action: list, request: "GET /api/dossiers/_export?format=xlsx", send: asCells},
	"export the trash":  {action: list, request: "GET /api/dossiers/_export?deleted=only", inTrash: true},
	"export groups":     {action: list, request: "POST /api/dossiers/_export", body: `{"group_by": ["title", "{field}"]}`},
	"export included":   {action: get, byRelation: true, request: "GET /api/memos/_export?select=subject&include=dossier", send: rowsOnly},

	"import":                {action: create, request: "POST /api/dossiers/_import", body: plantingRows, plants: true},
	"import in parts":       {action: create, request: "POST /api/dossiers/_import?parts=true&restart=true", body: plantingRows, plants: true},
	"import dry run":        {action: create, request: "POST /api/dossiers/_import?dry_run=true", body: "title\nx\n", shows: `"created":1`},
	"upsert":                {action: update, request: "POST /api/dossiers/_import?upsert=true", body: replantingRows, plants: true, eitherSide: true},
	"upsert preview":        {action: update, request: "POST /api/dossiers/_import?upsert=true", body: replantingRows, plants: true, eitherSide: true, send: afterPreview},
	"upsert from the trash": {action: remove, request: "POST /api/dossiers/_import?upsert=true&trashed=restore", body: replantingRows, plants: true, inTrash: true, send: onlyIfRestoring},
	"import by label":       {action: list, request: "POST /api/memos/_import?dry_run=true", body: memoByTitle, send: acceptedOrNot, shows: "accepted", spans: true},

	"admin export":        {action: list, request: "GET /admin/dossiers/_export?_format=csv&column=title&column={field}"},
	"admin export groups": {action: list, request: "GET /admin/dossiers/_export?_format=csv&group={field}", shows: ",1\n"},
	"admin import form":   {action: create, request: "GET /admin/dossiers/_import", shows: `name="file"`},
	"admin import":        {action: create, request: "POST /admin/dossiers/_import", body: plantingRows, plants: true, send: uploading("step")},
	"admin upsert":        {action: update, request: "POST /admin/dossiers/_import", body: replantingRows, plants: true, eitherSide: true, send: uploading("step", "upsert")},

	"Collection.Export": untyped(list, func(a attempt, c *crud.Collection) (any, error) {
		var file strings.Builder
		err := c.Export(a.ctx, &file, a.query(), crud.ExportOptions{})
		return file.String(), err
	}),
	"Collection.Import": untyped(create, func(a attempt, c *crud.Collection) (any, error) {
		return c.Import(a.ctx, strings.NewReader(a.fill(plantingRows)), crud.ImportOptions{})
	}).planting(),
}

// asCells unpacks a workbook, so that what it shows can be found.
func asCells(a attempt) answer {
	got := a.do()
	if file, err := sheet.Open(a.ctx, io.NewSectionReader(strings.NewReader(got.text), 0, int64(len(got.text))), sheet.Options{Format: sheet.XLSX}, sheet.Expectations{}); err == nil {
		defer file.Close()
		got.text = strings.Join(file.Header, ",")
		for row, err := range file.Rows(a.ctx) {
			for _, cell := range must(row, err).Cells {
				got.text += "," + cell.Text
			}
		}
	}
	return got
}

// rowsOnly leaves out the header, which behind a presenter follows from the records.
func rowsOnly(a attempt) answer {
	got := a.do()
	_, got.text, _ = strings.Cut(got.text, "\n")
	return got
}

// afterPreview answers with what a dry run shows, and then sends the import.
func afterPreview(a attempt) answer {
	trial := a
	trial.request += "&dry_run=true"
	got := trial.do()
	a.do()
	return got
}

// onlyIfRestoring sends the import only if its dry run finds the dossier in the trash.
func onlyIfRestoring(a attempt) answer {
	trial := a
	trial.request += "&dry_run=true"
	if got := trial.do(); got.status == http.StatusOK && !strings.Contains(got.text, `"restored":1`) {
		return answer{status: http.StatusOK}
	}
	return a.do()
}

// acceptedOrNot takes a refused row for an answer like any other.
func acceptedOrNot(a attempt) answer {
	got := a.do()
	switch got.status {
	case http.StatusOK:
		got.text = "accepted"
	case http.StatusBadRequest:
		got = answer{status: http.StatusOK, text: strings.ReplaceAll(got.text, dossierTitle, "")}
	}
	return got
}

// uploading sends the admin's form to import the body, with some inputs set.
func uploading(inputs ...string) func(attempt) answer {
	return func(a attempt) answer {
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		must(io.WriteString(must(form.CreateFormFile("file", "rows.csv")), a.fill(a.body)))
		for _, name := range inputs {
			must(form, form.WriteField(name, "import"))
		}
		must(form, form.Close())
		a.client, a.body = a.client.With("Content-Type", form.FormDataContentType()), body.String()
		return a.do()
	}
}
