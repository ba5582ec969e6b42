package apidocs

import (
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/sheet"
)

// sheetRoutes move records in and out as files.
var sheetRoutes = []route{
	{
		method: http.MethodGet, path: "/_export", id: "export{many}", summary: "Export {many}",
		description: "Sends all the records that match as a file.",
		needs:       needs{crud.ActionList},
		takes:       takes{exportFormat, exportedList}, answers: exportedFile,
	}, {
		method: http.MethodPost, path: "/_export", id: "exportQueried{many}", summary: "Export a query of {many}",
		description: "Sends all the records or groups of a structured query as a file.",
		needs:       needs{crud.ActionList},
		takes:       takes{exportFormat}, body: (*resource).query, answers: exportedFile,
	}, {
		method: http.MethodPost, path: "/_import", id: "import{many}", summary: "Import {many}",
		description: "Creates a record for each row of a file: all of them or none, unless it is in `parts`. " +
			"The error's `rows` says what is wrong.",
		needs: needs{crud.ActionCreate}, neverPublic: true,
		takes: takes{importing, idempotency}, body: importedFile, answers: importResult, fails: []int{http.StatusConflict},
	},
}

func exportFormat(*resource) parameters {
	return parameters{
		inQuery("format", enum(sheet.CSV, sheet.XLSX, sheet.NDJSON), "The kind of file: `csv` by default."),
		inQuery("bom", boolean(), "Starts CSV with the byte-order mark by which Excel knows UTF-8."),
	}
}

func exportedList(r *resource) parameters {
	all := slices.Concat(filtering(r), sorting(r), shaping(r), parameters{
		inQuery("limit", integerFrom(1), "The most records to send: all by default."),
		inQuery("offset", integerFrom(0), "How many records to skip."),
	})
	// A field with one of these names has no shorthand here.
	return slices.DeleteFunc(all, func(p *openapi3.Parameter) bool { return p.Name == "format" || p.Name == "bom" })
}

func exportedFile(*resource) answers {
	content := binary(sheet.CSV.ContentType(), sheet.XLSX.ContentType(), sheet.NDJSON.ContentType())
	const description = "The file. If it cannot be finished, the connection is broken. " +
		"An `Export-Note` header says what a spreadsheet program will not keep of it."
	return answers{http.StatusOK: answerWith(description, content)}
}

func importedFile(*resource, *crud.ActionMeta) *openapi3.RequestBodyRef {
	body := openapi3.NewRequestBody().WithRequired(true).WithContent(binary(sheet.Format("").ContentType()))
	return &openapi3.RequestBodyRef{Value: body.WithDescription("A CSV, TSV, XLSX, JSON or NDJSON file, which is known by its content.")}
}

func importing(r *resource) parameters {
	all := parameters{
		inQuery("dry_run", boolean(), "Does everything, undoes it, and lists the changes."),
		inQuery("parts", boolean(), "Commits a few rows at a time. If it stops, the same request goes on from there."),
		inQuery("restart", boolean(), "Forgets an earlier import of the file in parts, and imports all its rows again."),
		inQuery("map", array(text()), "The field that a column is for, each as `COLUMN=FIELD`."),
		inQuery("skip", array(text()), "The columns to leave out."),
	}
	if r.may(crud.ActionUpdate) {
		all = append(all,
			inQuery("upsert", boolean(), "Updates the records that exist."),
			inQuery("match", text(), "The unique fields by which an upsert finds them, with commas between."))
		if r.meta.Trash {
			all = append(all, inQuery("trashed", enum(crud.TrashedRestore, crud.TrashedSkip, crud.TrashedCreate),
				"What an upsert does with a row whose record is in the trash. By default it refuses the file."))
		}
		if r.meta.RequiresVersion {
			all = append(all, parameter(openapi3.ParameterInHeader, ifMatch, enum("*"), "Needed for an upsert that is no dry run."))
		}
	}
	for _, option := range sheet.AllOptions() {
		all = append(all, inQuery(option.Name, enum(option.Values...), strings.ToUpper(option.Help[:1])+option.Help[1:]+"."))
	}
	return all
}

func importResult(r *resource) answers {
	result := r.shownType(reflect.TypeFor[crud.ImportResult]())
	return answers{http.StatusOK: answer("What was done, and how the file was understood.", result)}
}

func rowErrors() *schema {
	return about(array(object(properties{
		"row": integer(), "column": text(), "value": text(), "message": text(),
		"option": about(text(), "The parameter that may settle it."),
	}, "message")), "In an import, what is wrong with the file.")
}
