package exporter

import (
	"mime"
	"net/http"
	"time"

	"github.com/satchel/satchel/crud/sheet"
)

// stallTimeout bounds each write, in place of a server's limit on the whole of an answer.
const stallTimeout = 2 * time.Minute

// A Download sends a file as an answer. The headers wait for the first bytes, so an earlier error can still be answered.
type Download struct {
	To     http.ResponseWriter
	Name   string
	Format sheet.Format
	// Started is set once the headers are.
	Started bool
}

// Start sets the headers, unless they have been set.
func (d *Download) Start() {
	if d.Started {
		return
	}
	d.Started = true
	contentType := d.Format.ContentType()
	if d.Format == sheet.CSV {
		contentType += "; charset=utf-8"
	}
	header := d.To.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": d.Name + "." + string(d.Format)}))
	header.Set("X-Content-Type-Options", "nosniff")
}

func (d *Download) Write(p []byte) (int, error) {
	d.Start()
	_ = http.NewResponseController(d.To).SetWriteDeadline(time.Now().Add(stallTimeout)) // not every writer has one
	return d.To.Write(p)
}
