package web_test

import (
	"strings"
	"testing"

	"github.com/satchel/satchel/internal/testwait"
)

func TestEveryExportOfChinookImportsAsAnUpdateOfNothing(t *testing.T) {
	testwait.SkipIfShort(t, "handles a great deal of data")
	v := serveChinook(t).admin()
	for _, view := range []string{
		"Album", "Customer", "Employee", "Invoice", "InvoiceLine", "Track", "Playlist?column=Track", "Track?column=Playlist&column=AlbumId",
	} {
		table, _, _ := strings.Cut(view, "?")
		p := v.importing(table, v.exported("/admin/"+view, "Excel workbook"), "step=preview", "upsert=true")
		p.want(200).says("will be left as they are").lacks("will be created", "will be updated")
	}
}
