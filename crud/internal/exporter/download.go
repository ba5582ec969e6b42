package exporter

import (
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// stallTimeout bounds each write, in place of a server's limit on the whole of an answer.
const stallTimeout = 2 * time.Minute

// NoteHeader has one note of an export.
const NoteHeader = "Export-Note"

// heldBytes is how much of a table waits for its end, where its notes are known.
const heldBytes = 64 << 20

// A Download sends a file as an answer. The headers wait for the first bytes, or for the
// notes of a table, so an earlier error can still be answered. It must be closed.
type Download struct {
	To       http.ResponseWriter
	Name     string
	Format   sheet.Format
	Language *i18n.Language
	// Started is set once the headers are.
	Started bool

	held  spool.Spool
	notes []string
}

// Note keeps a note, to be sent by [Download.Finish].
func (d *Download) Note(note string) { d.notes = append(d.notes, note) }

func (d *Download) Write(p []byte) (int, error) {
	if d.Started {
		return deadlineWriter{d.To}.Write(p)
	}
	if _, err := d.held.Write(p); err != nil {
		return 0, err
	}
	switch {
	case d.Format == sheet.NDJSON:
	case d.held.Size() > heldBytes:
		d.To.Header().Set(NoteHeader, headerText(i18n.New("exporter.unchecked", i18n.Number("limit", sheetRows)).In(d.Language)))
	default:
		return len(p), nil
	}
	return len(p), d.start()
}

// Finish sends what has been held back. The notes are headers, or trailers if those have been sent.
func (d *Download) Finish() error {
	name := NoteHeader
	if d.Started {
		name = http.TrailerPrefix + name
	}
	for _, note := range d.notes {
		d.To.Header().Add(name, headerText(note))
	}
	if d.Started {
		return nil
	}
	return d.start()
}

// Close frees what has been held back.
func (d *Download) Close() { d.held.Close() }

// start sends the headers, and what has been held back.
func (d *Download) start() error {
	d.Started = true
	contentType := d.Format.ContentType()
	if d.Format == sheet.CSV {
		contentType += "; charset=utf-8"
	}
	header := d.To.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": d.Name + "." + string(d.Format)}))
	header.Set("X-Content-Type-Options", "nosniff")
	defer d.held.Close()
	_, err := io.Copy(deadlineWriter{d.To}, d.held.Reader())
	return err
}

// headerText escapes, as in a URL, what a header cannot hold. It adds a full stop,
// by which a client that has joined several notes with commas can part them.
func headerText(note string) string {
	var text strings.Builder
	for _, c := range []byte(note) {
		if c < ' ' || c > '~' || c == '%' {
			fmt.Fprintf(&text, "%%%02X", c)
		} else {
			text.WriteByte(c)
		}
	}
	return text.String() + "."
}

// A deadlineWriter gives each write [stallTimeout].
type deadlineWriter struct{ to http.ResponseWriter }

func (w deadlineWriter) Write(p []byte) (int, error) {
	_ = http.NewResponseController(w.to).SetWriteDeadline(time.Now().Add(stallTimeout)) // not every writer has one
	return w.to.Write(p)
}
