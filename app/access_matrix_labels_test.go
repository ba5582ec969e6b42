package app_test

import (
	"maps"
	"strings"
)

func init() { maps.Copy(entryPoints, labelEntryPoints) }

var labelEntryPoints = map[string]entryPoint{
	"admin export of labels": {action: list, request: "GET /admin/memos/_export?_format=csv", spans: true, send: withoutKeys},
	"admin export of groups' labels": {
		action: list, request: "GET /admin/memos/_export?_format=csv&group=dossier_id&q=" + linkedMemo, spans: true, send: withoutKeys,
	},
}

// withoutKeys is for an export of memos, which rightly has the key of a dossier whose label it lacks.
func withoutKeys(a attempt) answer {
	got := a.do()
	got.text = strings.ReplaceAll(got.text, dossierID, "")
	return got
}
