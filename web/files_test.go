package web_test

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/satchel/satchel/crud"
)

type Claim struct {
	ID      int64     `json:"id" bun:"id,pk,autoincrement"`
	Title   string    `json:"title" validate:"required"`
	Receipt crud.File `json:"receipt" crud:"maxsize=100KiB,accept=image/* text/*"`
}

func gradient(t *testing.T) string {
	picture := image.NewRGBA(image.Rect(0, 0, 120, 90))
	for i := range 120 * 90 {
		picture.Set(i%120, i/120, color.RGBA{R: uint8(i % 120 * 2), G: uint8(i / 120 * 2), B: 200, A: 255})
	}
	var encoded bytes.Buffer
	must(t, png.Encode(&encoded, picture))
	return encoded.String()
}

func TestFormsTakeFilesWithoutAScript(t *testing.T) {
	s := serveResource[Claim](t, "claims", crud.WithHistory())
	admin := s.admin()
	holds := func(want string) {
		t.Helper()
		equal(t, "the content", string(s.owner.Get("/api/claims/1/_files/receipt").Want(200).Body), want)
	}

	// An upload outlasts the refusal of another field, and what was typed that of an upload.
	admin.open("/admin/claims/_new").upload("Receipt", "first").press("Create").want(400).says("Title is required", "upload.html").
		fill("Title", "Taxi").press("Create").want(200).says("5 bytes")
	for content, fault := range map[string]string{"%PDF-1.7": "one of these types: image/*, text/*", strings.Repeat("x", 200<<10): "no larger than 100 KiB"} {
		refused := admin.open("/admin/claims/1").fill("Title", "Typed").upload("Receipt", content).press("Save").want(400).says(fault)
		equal(t, "the title", refused.value("Title"), "Typed")
	}
	admin.open("/admin/claims/1").fill("Title", "Cab").press("Save").want(200)
	holds("first")
	admin.open("/admin/claims/1").follow("Duplicate").lacks("upload.html").press("Create").want(200)

	stale := admin.open("/admin/claims/1")
	admin.open("/admin/claims/1").upload("Receipt", "second").press("Save").want(200)
	conflict := stale.upload("Receipt", "third").press("Save").want(409).says("Their value")
	holds("second")
	conflict.press("Save").want(200)
	holds("third")

	admin.open("/admin/claims/1").tick("Remove Receipt", true).press("Save").want(200).lacks("upload.html")
	equal(t, "the stored files", s.sql("SELECT count(*) FROM satchel_files"), "0")
	admin.open("/admin/claims/1/_history").says("upload.html", "no file").press("Revert to this").says("earlier files are not kept")
	equal(t, "the title from before the latest change that can be undone", s.owner.Get("/api/claims/1").Text("title"), "Taxi")
}

func TestFileNamesAreTextAndMarkupIsDownloaded(t *testing.T) {
	s := serveResource[Claim](t, "claims", crud.WithHistory())
	s.owner.Post("/api/claims", `{"title": "Taxi"}`).Want(201)
	s.owner.Put(`/api/claims/1/_files/receipt?name=%22%3E%3Cimg+src=x+onerror=alert(1)%3E.svg`, `<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>`).Want(200)
	for _, path := range []string{"/admin/claims", "/admin/claims/1", "/admin/claims/1/_history"} {
		s.admin().open(path).says(`"><img src=x onerror=alert(1)>.svg`)
	}
	header := s.owner.Get("/admin/claims/1/_download?field=receipt").Want(200).Header
	equal(t, "the type", header.Get("Content-Type"), "application/octet-stream")
	equal(t, "it is an attachment", strings.HasPrefix(header.Get("Content-Disposition"), "attachment;"), true)
}

// drop lets go of a file over the drop zone, as a person would who drags it in from their desktop.
func (b *tab) drop(name, content string) *tab {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), name)
	must(b.t, os.WriteFile(path, []byte(content), 0o600))
	at := evaluate[[]float64](b, `(({x, y}) => [x + 20, y + 20])(document.querySelector(".drop").getBoundingClientRect())`)
	for _, kind := range []input.DispatchDragEventType{input.DispatchDragEventTypeDragEnter, input.DispatchDragEventTypeDragOver, input.DispatchDragEventTypeDrop} {
		_, err := chromedp.Call(b.limited(), input.DispatchDragEvent, input.DispatchDragEventParams{
			Type: kind, X: at[0], Y: at[1], Data: &input.DragData{Items: []*input.DragDataItem{}, Files: []string{path}, DragOperationsMask: 1},
		})
		must(b.t, err)
	}
	return b
}

func TestADroppedImageIsPreviewedAndSaved(t *testing.T) {
	b := serveResource[Claim](t, "claims").browse().open("/admin/claims/_new").fill("Title", "Taxi")
	b.drop("huge.txt", strings.Repeat("x", 200<<10)).await(".too-large", "larger than 100.0 KiB")
	b.drop("wrong.txt", "x").await(".dropped", "wrong.txt").press("Undo")
	equal(t, "the files left", evaluate[int](b, `document.querySelector(".drop input").files.length`), 0)

	b.drop("taxi.png", gradient(t)).await(".dropped:has(canvas)", "taxi.png")
	b.follow("Create").await(".stored", "taxi.png")
	equal(t, "the thumbnail's width", evaluate[int](b, `((img) => img.decode().then(() => img.naturalWidth))(document.querySelector(".stored img"))`), 120)
	b.drop("next.png", gradient(t)).await(".dropped:has(canvas)", "next.png")
	inspect(b).check("upload")
}
