package addon_test

import (
	"testing"

	"github.com/satchel/satchel/app/addon"
)

func TestPurgingAnAddonsRecordReachesItsChildrensHistory(t *testing.T) {
	h := newHost(t, addon.Code{})
	h.install(desk(`"table_name": "request_replies",`, `"table_name": "request_replies", "history": true,`,
		`"required": true, "references": "requests", "on_delete": "cascade"`, `"references": "requests", "on_delete": "set_null"`), "")
	request := h.owner.Post("/api/requests", titled("Kettle")).Want(201).Text("id")
	reply := h.owner.Post("/api/replies", map[string]any{"text": "kept", "request_id": request}).Want(201).Text("id")
	h.owner.Delete("/api/requests/" + request).Want(204)
	h.owner.Delete("/api/requests/" + request + "/_purge").Want(204)
	h.owner.Get("/api/replies/"+reply+"/_history").WantText("items.0.changes.0.label", "Kettle")
}
