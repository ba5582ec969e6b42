package apidocs

import (
	"net/http"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
)

func (b *builder) changes() operation {
	events := openapi3.NewContentWithSchemaRef(b.shared("ChangeEvent", changeEvent), []string{"text/event-stream"})
	return operation{
		method: http.MethodGet, path: "/_changes", id: "followChanges", summary: "Follow changes",
		description: "Tells of the committed changes to live resources that the caller may list, and of the messages to the caller. " +
			"A request for a WebSocket gets the same events, each as one text message.",
		parameters: parameters{
			inQuery("resources", text(), "The names of live resources, with commas between them. The default is all."),
			inQuery("after", text(), "The `id` of the last event that the caller has had. The default is the present."),
			inQuery("follow", boolean(), "With `false`, the feed ends when it has reached the present."),
			inHeader("Last-Event-ID", "Takes the place of `after`."),
		},
		answers: answers{http.StatusOK: answerWith("Server-sent events. The data of each is one event as JSON.", events)},
		fails:   []int{http.StatusBadRequest, http.StatusNotFound},
	}
}

func changeEvent() *schema {
	return object(properties{
		"id": about(text(), "Resumes the feed after this event."),
		"type": enum(crud.EventReady, crud.EventCreate, crud.EventUpdate, crud.EventDelete, crud.EventMessage,
			crud.EventReload, crud.EventPing, crud.EventEnd),
		"at":        typed(openapi3.TypeString, "date-time"),
		"resource":  text(),
		"record_id": text(),
		"record":    about(anyObject(), "The record after a creation or an update."),
		"name":      about(text(), "The name of a message."),
		"data":      about(new(openapi3.Schema).NewRef(), "The content of a message."),
		"error":     about(object(properties{"code": text(), "message": text()}, "code", "message"), "Why the feed ends."),
	}, "id", "type")
}
