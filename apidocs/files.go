package apidocs

import (
	"net/http"
	"slices"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
)

func (b *builder) file() *schema {
	return b.shared("StoredFile", func() *schema {
		return about(object(properties{
			"id": text(), "name": text(),
			"size":   about(integer(), "In bytes."),
			"type":   about(text(), "The media type that the content was found to have."),
			"width":  about(integer(), "In pixels, for an image that has a thumbnail."),
			"height": about(integer(), "In pixels, for an image that has a thumbnail."),
		}, "id", "name", "size", "type"), "A file. To set a field, send what an upload has returned, unchanged.")
	})
}

// fileRoutes returns the routes for the file fields that the caller may set or read.
func (r *resource) fileRoutes() (routes []route) {
	if field := oneOfFiles(r.meta.Actions...); field != nil {
		isOpen := func(action crud.ActionMeta) bool { return action.Public && oneOfFiles(action) != nil }
		routes = append(routes, route{
			method: http.MethodPost, path: "/_files/{field}", id: "upload{one}File", summary: "Upload a file for {many}",
			description: "Stores the body, and returns a value for the field. Send that with one write, within a day.",
			field:       field, neverPublic: !slices.ContainsFunc(r.meta.Actions, isOpen),
			takes: takes{fileName, idempotency}, body: rawBody, answers: uploadedFile, fails: []int{http.StatusNotFound},
		})
	}
	if update := r.meta.Action(crud.ActionUpdate); update != nil && oneOfFiles(*update) != nil {
		routes = append(routes, route{
			method: http.MethodPut, path: "/{id}/_files/{field}", id: "set{one}File", summary: "Set a file of {one}",
			description: "Makes the body the field's file, and deletes the one that it had.",
			needs:       needs{crud.ActionUpdate}, field: oneOfFiles(*update),
			takes: takes{fileName, neededVersion, idempotency}, body: rawBody, answers: changedRecord, fails: changeFailures,
		})
	}
	if field := r.shownFiles(); field != nil {
		download := route{
			method: http.MethodGet, path: "/{id}/_files/{field}", id: "download{one}File", summary: "Download a file of {one}",
			needs: needs{crud.ActionGet}, field: field,
			takes: takes{downloading, revalidation}, answers: fileContent, fails: []int{http.StatusNotFound},
		}
		thumbnail := download
		thumbnail.path, thumbnail.id, thumbnail.summary = download.path+"/thumbnail", "get{one}Thumbnail", "Get a thumbnail of {one}"
		thumbnail.description = "A JPEG or a PNG of at most 320 by 320 pixels, for a file that has a `width`."
		routes = append(routes, download, thumbnail)
	}
	return routes
}

// oneOfFiles lists the file fields that some actions take. It is nil if there are none.
func oneOfFiles(actions ...crud.ActionMeta) *schema {
	var names []string
	for _, action := range actions {
		for _, f := range action.Input {
			if f.Type == model.KindFile && !slices.Contains(names, f.Name) {
				names = append(names, f.Name)
			}
		}
	}
	if names == nil {
		return nil
	}
	return enum(names...)
}

// shownFiles lists the file fields that the caller may read. Only a presenter knows which it shows.
func (r *resource) shownFiles() *schema {
	isShown := func(f *model.Field) bool { return f.Kind == model.KindFile && f.Visible() }
	if r.meta.Presented && slices.ContainsFunc(r.collection.Model().Fields, isShown) {
		return text()
	}
	readable := slices.DeleteFunc(slices.Clone(r.meta.Fields), func(f crud.FieldMeta) bool { return !f.Can.Read })
	return oneOfFiles(crud.ActionMeta{Input: readable})
}

func binary(mediaTypes ...string) openapi3.Content {
	return openapi3.NewContentWithSchemaRef(typed(openapi3.TypeString, "binary"), mediaTypes)
}

func rawBody(*resource, *crud.ActionMeta) *openapi3.RequestBodyRef {
	return &openapi3.RequestBodyRef{Value: openapi3.NewRequestBody().WithContent(binary("application/octet-stream")).WithRequired(true)}
}

func fileName(*resource) parameters { return parameters{inQuery("name", text(), "The file's name.")} }

func downloading(r *resource) parameters {
	all := parameters{
		inHeader("Range", "One range, such as `bytes=0-1023`."),
		inHeader("If-Range", "The ETag of the file of which the caller has a part."),
	}
	if r.meta.Trash && r.may(crud.ActionDelete) {
		all = append(all, inQuery("deleted", enum("only", "with"), "Looks for the record in the trash."))
	}
	return all
}

func uploadedFile(r *resource) answers {
	return answers{http.StatusCreated: answer("The upload.", r.file())}
}

func fileContent(*resource) answers {
	all := versioned("The content.", nil)
	all[http.StatusOK].Value.Content = binary("*/*")
	all[http.StatusPartialContent] = answerWith("The range that was asked for.", binary("*/*"), "ETag")
	return all
}
