package crud_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestAFileIsUploadedReplacedAndDeletedWithItsRecord(t *testing.T) {
	db := open(t)
	parcels := declare[Parcel](t, db, crud.WithHistory())
	first := parcelWith(t, parcels, "a.txt", "first").has(`{"photo":null}`)
	path, file := first.path(), first.document()
	equal(t, "the file", file, crud.File{ID: file.ID, Name: "a.txt", Size: 5, Type: "text/plain"})
	equal(t, "a record that is sent back", call(t, parcels, "PUT "+path, first.body).is(200).etag(), first.etag())
	equal(t, "the records with a file", len(list(t, parcels, "filter=document:not_null").column("id")), 1)
	list(t, parcels, "filter=document:contains:a.txt").fails(400, "invalid_query")
	call(t, parcels, "POST /_query", `{"group_by":["document"]}`).fails(400, "invalid_query")
	mentions(t, call(t, parcels, "PATCH "+path, `{"document":"a.txt"}`).fails(400, "validation_failed", "document").body, "an upload has returned")

	second := call(t, parcels, "PUT "+path+"/_files/document?name=b.txt", "second", "If-Match: "+first.etag()).is(200)
	call(t, parcels, "PUT "+path+"/_files/document", "third", "If-Match: "+first.etag()).fails(412, "precondition_failed")
	call(t, parcels, "PUT /01900000-0000-7000-8000-000000000001/_files/document", "third").fails(404, "not_found")
	equal(t, "the content", call(t, parcels, "GET "+path+"/_files/document", "").is(200).body, "second")
	keeps(t, db, 1)

	history := call(t, parcels, "GET "+path+"/_history", "")
	mentions(t, history.body, `"name":"a.txt"`, `"name":"b.txt"`)
	reverted := call(t, parcels, "POST "+path+"/_revert?revision="+history.column("id")[1], "").is(200)
	equal(t, "the file after a revert", reverted.document(), second.document())

	call(t, parcels, "PATCH "+path, `{"document":null}`).is(200)
	call(t, parcels, "GET "+path+"/_files/document", "").fails(404, "not_found")
	keeps(t, db, 0)
	for range 2 {
		call(t, parcels, "PUT "+path+"/_files/document", "again", "Idempotency-Key: k").is(200)
	}
	call(t, parcels, "PUT "+path+"/_files/document", "other", "Idempotency-Key: k").fails(409, "conflict")
	keeps(t, db, 1)
	call(t, parcels, "DELETE "+path, "").is(204)
	keeps(t, db, 0)
}

func TestAFileCannotBeTakenByNamingIt(t *testing.T) {
	db := open(t)
	parcels := declare[Parcel](t, db)
	ann, bob := as(crud.Caller{UserID: "ann"}, parcels), as(crud.Caller{UserID: "bob"}, parcels)
	taken := upload(t, ann, "document", "taken.txt", "Ann's")
	anns, bobs := create(t, ann, `{"document":`+taken+`}`), create(t, bob, `{}`)
	own := upload(t, bob, "document", "own.txt", "Bob's")
	expired := upload(t, bob, "document", "expired.txt", "Bob's")
	execute(t, db, "UPDATE satchel_files SET expires = 1 WHERE description LIKE '%expired%'")

	unknown := call(t, bob, "POST /", `{"document":{"id":"NONE"}}`).fails(400, "validation_failed", "document").body
	for what, file := range map[string]string{
		"another record's file": taken, "another's upload": upload(t, ann, "document", "waiting.txt", "Ann's"), "an expired upload": expired,
		"another size": strings.Replace(own, `"size":5`, `"size":1`, 1), "another type": strings.Replace(own, "text/plain", "image/png", 1),
	} {
		equal(t, what+" in a new record", call(t, bob, "POST /", `{"document":`+file+`}`).body, unknown)
		equal(t, what+" in an old record", call(t, bob, "PATCH "+bobs.path(), `{"document":`+file+`}`).body, unknown)
	}
	call(t, ann, "POST /", `{"document":`+taken+`}`).fails(400, "validation_failed", "document")
	call(t, ann, "PATCH "+anns.path(), `{"log":`+taken+`}`).fails(400, "validation_failed", "log")

	// None of these uses the upload up.
	call(t, bob, "PATCH /?filter=id:not_null", `{"document":`+own+`}`).fails(400, "validation_failed", "document")
	call(t, bob, "POST /", `{"photo":`+own+`}`).fails(400, "validation_failed", "photo")
	call(t, bob, "POST /", `{"title":"far too long","document":`+own+`}`).fails(400, "validation_failed", "title")
	call(t, bob, "PATCH "+bobs.path(), `{"document":`+own+`}`).is(200)

	// A description that has got into another column neither opens the file nor deletes it.
	execute(t, db, "UPDATE parcels SET log = '"+taken+"' WHERE id = '"+bobs.field("id")+"'")
	call(t, bob, "GET "+bobs.path()+"/_files/log", "").fails(404, "not_found")
	call(t, bob, "DELETE "+bobs.path(), "").is(204)
	equal(t, "Ann's file", call(t, ann, "GET "+anns.path()+"/_files/document", "").body, "Ann's")
}

func TestConcurrentWritesCannotShareAnUpload(t *testing.T) {
	parcels := declare[Parcel](t, open(t))
	file, err := parcels.Upload(t.Context(), "document", "a.txt", strings.NewReader("once"))
	check(t, err)
	var writers sync.WaitGroup
	var winners atomic.Int32
	for range 6 {
		writers.Go(func() {
			if _, err := parcels.Create(t.Context(), &Parcel{Document: file}); err == nil {
				winners.Add(1)
			} else {
				equal(t, "the refusal", crud.CodeOf(err), crud.CodeValidationFailed)
			}
		})
	}
	testwait.Call(t, "the writes", writers.Wait)
	equal(t, "the records with the file", winners.Load(), 1)
}

// readerFunc makes a function an [io.Reader].
type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestUploadsAreJudgedByTheirContent(t *testing.T) {
	db := open(t, crud.WithLimits(crud.Limits{FileBytes: 200_000, WaitingFileBytes: 200_000}))
	parcels, ctx := declare[Parcel](t, db), t.Context()
	picture := asPNG(t, pennant(4, 4))
	mentions(t, call(t, parcels, "POST /_files/photo?name=a.png", "<html></html>", "Content-Type: image/png").fails(400, "validation_failed", "photo").body, "image/png, image/jpeg")
	mentions(t, call(t, parcels, "POST /_files/photo", picture+noise(100<<10)).fails(413, "too_large", "photo").body, "100 KiB")
	call(t, parcels, "POST /_files/log", noise(100)).fails(400, "validation_failed", "log")
	call(t, parcels, "POST /_files/title", "x").fails(404, "not_found")
	call(t, parcels, "POST /_files/document", "--b--", "Content-Type: multipart/form-data; boundary=b").fails(400, "invalid_request")

	_, err := parcels.Upload(ctx, "document", "", readerFunc(func(p []byte) (int, error) { return len(p), nil }))
	mentions(t, err, "document must be no larger than 200 KB")
	for _, size := range []int{10, 10_000} {
		_, err = parcels.Upload(ctx, "document", "", io.MultiReader(strings.NewReader(noise(size)), iotest.ErrReader(io.ErrUnexpectedEOF)))
		mentions(t, err, "did not arrive whole")
	}
	keeps(t, db, 0)

	mentions(t, upload(t, parcels, "photo", "a.txt", picture), `"type":"image/png"`)
	mentions(t, upload(t, parcels, "log", "a.json", `{"a": 1}`), `"type":"text/plain"`)
	for name, want := range map[string]string{
		"../../etc/a.txt": "a.txt", `C:\x\a.txt`: "a.txt", "a\r\n\x00b\u202etxt.exe": "abtxt.exe", "..": "file.png", "": "file.png", "a\xffb": "a\ufffdb",
		strings.Repeat("é", 300) + ".png": strings.Repeat("é", 125) + ".png",
	} {
		file, err := parcels.Upload(ctx, "document", name, strings.NewReader(picture))
		check(t, err)
		equal(t, "the name", file.Name, want)
	}

	ann := as(crud.Caller{UserID: "ann"}, parcels)
	largest := upload(t, ann, "document", "", noise(200_000))
	mentions(t, call(t, ann, "POST /_files/document", "x").fails(413, "too_large").body, "attach some")
	create(t, ann, `{"document":`+largest+`}`)
	upload(t, ann, "document", "", "x")

	meta, err := parcels.Collection().Meta(ctx)
	check(t, err)
	equal(t, "the limit of a field", meta.Field("photo").MaxBytes, 100<<10)
	equal(t, "the limit of all others", meta.Field("log").MaxBytes, 200_000)
	sameList(t, "the types", meta.Field("photo").Accept, "image/png", "image/jpeg")
}

func TestAStalledUploadHoldsUpNoWriter(t *testing.T) {
	parcels := declare[Parcel](t, open(t))
	stall := readerFunc(func([]byte) (int, error) {
		create(t, parcels, `{}`)
		return 0, io.EOF
	})
	file, err := parcels.Upload(t.Context(), "document", "", io.MultiReader(strings.NewReader(noise(600_000)), stall, strings.NewReader("end")))
	check(t, err)
	equal(t, "the size", file.Size, 600_003)
}

func TestGoCodeReadsAndWritesFiles(t *testing.T) {
	type patch struct {
		Title    string    `json:"title"`
		Document crud.File `json:"document"`
	}
	type note struct {
		Text crud.File `json:"text" validate:"required"`
	}
	db, ctx := open(t), t.Context()
	parcels := declare[Parcel](t, db,
		crud.WithUpdate(func(_ context.Context, in patch, p *Parcel) error {
			p.Title, p.Document = in.Title, in.Document
			return nil
		}),
		crud.WithActionInput("name", func(ctx context.Context, in note, p *Parcel) error {
			content, err := db.OpenUpload(ctx, in.Text)
			if err != nil {
				return err
			}
			text, err := io.ReadAll(content)
			p.Title = string(text)
			return err
		}))
	// It is more than one transaction stores.
	large := noise(4<<20 + 300_000)
	file, err := parcels.Upload(ctx, "document", "large.bin", strings.NewReader(large))
	check(t, err)
	parcel, err := parcels.Create(ctx, &Parcel{Document: file})
	check(t, err)
	equal(t, "the stored file", parcel.Document, file)
	_, err = db.OpenUpload(ctx, file)
	equal(t, "opening an attached file as an upload", crud.CodeOf(err), crud.CodeNotFound)

	path := "/" + parcel.ID
	equal(t, "the file after a change through a write model", call(t, parcels, "PATCH "+path, `{"title":"x"}`).is(200).document(), file)
	call(t, parcels, "PUT "+path+"/_files/log", "x").fails(404, "not_found")
	call(t, parcels, "POST "+path+"/name", `{}`).fails(400, "validation_failed", "text")
	call(t, parcels, "POST "+path+"/name", `{"text":`+upload(t, parcels, "text", "", "Read")+`}`).has(`{"title":"Read"}`)

	undone := errors.New("undone")
	remove := func(ctx context.Context) error {
		_, err := parcels.Update(ctx, parcel.ID, func(_ context.Context, p *Parcel) error { p.Document = crud.File{}; return nil })
		return err
	}
	equal(t, "the transaction", errors.Is(db.InTx(ctx, func(ctx context.Context) error { check(t, remove(ctx)); return undone }), undone), true)
	content, err := parcels.OpenFile(ctx, parcel.ID, "document")
	check(t, err)
	read, err := io.ReadAll(content)
	check(t, err)
	equal(t, "the content is the same", string(read) == large, true)

	check(t, remove(ctx))
	_, err = content.Seek(0, io.SeekStart)
	check(t, err)
	_, err = io.ReadAll(content)
	mentions(t, err, "no such file")
}

func TestAPresenterOffersTheFilesThatItShows(t *testing.T) {
	parcels := declare[Parcel](t, open(t), crud.WithPresenter(func(_ context.Context, p *Parcel) map[string]any {
		return map[string]any{"id": p.ID, "renamed": p.Document}
	}))
	path := create(t, parcels, `{}`).has(`{"renamed":null}`).path()
	for field, status := range map[string]int{"document": 200, "log": 404} {
		call(t, parcels, "PUT "+path+"/_files/"+field, "text").is(200)
		call(t, parcels, "GET "+path+"/_files/"+field, "").is(status)
	}
}

func TestWrongFileFieldsStopTheStart(t *testing.T) {
	type Tags struct {
		crud.Base
		Size  crud.File `json:"size" crud:"maxsize=5"`
		Label crud.File `json:"label" crud:"label"`
	}
	type Rules struct {
		crud.Base
		Text   string    `json:"text" crud:"accept=image/*"`
		Sorted crud.File `json:"sorted" crud:"sort"`
		Long   crud.File `json:"long" validate:"max=5"`
		Typo   crud.File `json:"typo" crud:"accept=image/jpg"`
	}
	db := open(t)
	crud.NewResource[Tags](db)
	crud.NewResource[Rules](db)
	mentions(t, db.Migrate(t.Context()), "Tags.Size: maxsize=5 must be a whole number with a unit", "Tags.Label: holds a file",
		"text holds no files", "sorted holds a file", `rule "max=5" does not apply`, `typo accepts "image/jpg"`)
}
