package crud

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"path"
	"strings"

	"github.com/gabriel-vasile/mimetype"

	"github.com/satchel/satchel/crud/internal/files"
	"github.com/satchel/satchel/crud/query"
)

// A FileReader reads a file's content, until the context that it was opened with
// ends. It holds no connection, and so needs no closing; if the file is deleted
// meanwhile, reading fails. It is not safe for concurrent use.
type FileReader struct {
	ctx     context.Context
	db      *DB
	file    File
	section *io.SectionReader
}

// OpenFile returns the file in a record's field, to a caller who may get the record
// and see the field. Under a presenter, that must also show the file's ID.
func (c *Collection) OpenFile(ctx context.Context, id ID, field string, deleted query.Trash) (*FileReader, error) {
	return c.openFile(ctx, outside, id, field, deleted)
}

// OpenFile returns the file in a record's field, which is named as in JSON.
func (r *Resource[T]) OpenFile(ctx context.Context, id ID, field string) (*FileReader, error) {
	return r.c.openFile(ctx, inside, id, field, query.WithoutDeleted)
}

func (c *Collection) openFile(ctx context.Context, from entrance, id ID, field string, deleted query.Trash) (*FileReader, error) {
	row, shape, err := c.get(ctx, from, id, query.Query{Deleted: deleted})
	if err != nil {
		return nil, err
	}
	record, err := c.record(ctx, row, shape)
	if err != nil {
		return nil, err
	}
	// A field that is empty, one that is withheld and one that never was all look alike.
	absent := Errorf(CodeNotFound, "the record has no file in %.80q", field)
	f := shape.field(field)
	if f == nil || !isFile(f) {
		return nil, absent
	}
	file := fileIn(row, f)
	if file.IsZero() || (shape.presented && !bytes.Contains(record.presented, []byte(file.ID))) {
		return nil, absent
	}
	file, err = files.Find(ctx, c.db.store, file.ID, c.holderOf(f))
	if errors.Is(err, files.ErrNoFile) {
		return nil, absent
	}
	if err != nil {
		return nil, err
	}
	return c.db.fileReader(ctx, file), nil
}

// OpenUpload returns an upload that the caller could attach. With it a hook can
// look into a file before the write, and an action can read one that it does not keep.
func (db *DB) OpenUpload(ctx context.Context, file File) (*FileReader, error) {
	file, err := files.FindUpload(ctx, db.store, file, identityOf(ctx).claimant())
	if errors.Is(err, files.ErrNoFile) {
		return nil, Errorf(CodeNotFound, "there is no such upload; it may have expired, or been attached")
	}
	if err != nil {
		return nil, err
	}
	return db.fileReader(ctx, file), nil
}

func (db *DB) fileReader(ctx context.Context, file File) *FileReader {
	return &FileReader{ctx: ctx, db: db, file: file, section: io.NewSectionReader(db.files.Open(ctx, file.ID), 0, file.Size)}
}

// File describes what is being read.
func (r *FileReader) File() File { return r.file }

// Read implements [io.Reader].
func (r *FileReader) Read(p []byte) (int, error) { return r.section.Read(p) }

// Seek implements [io.Seeker].
func (r *FileReader) Seek(offset int64, whence int) (int64, error) {
	return r.section.Seek(offset, whence)
}

var errNoThumbnail = Errorf(CodeNotFound, "the file has no thumbnail: it is no GIF, JPEG, PNG or WebP image, or has too many pixels")

// Thumbnail returns the image as a JPEG or a PNG of at most 320 by 320 pixels.
// The error for a file without one has [CodeNotFound].
func (r *FileReader) Thumbnail() (*FileReader, error) {
	if !r.file.HasThumbnail() {
		return nil, errNoThumbnail
	}
	image, err := r.db.files.Thumbnail(r.ctx, r.file.ID)
	if errors.Is(err, files.ErrNoFile) {
		return nil, errNoThumbnail
	}
	if err != nil {
		return nil, err
	}
	kind := mimetype.Detect(image)
	file := File{
		ID: r.file.ID + "-thumbnail", Name: strings.TrimSuffix(r.file.Name, path.Ext(r.file.Name)) + kind.Extension(),
		Size: int64(len(image)), Type: kind.String(),
	}
	return &FileReader{ctx: r.ctx, db: r.db, file: file, section: io.NewSectionReader(bytes.NewReader(image), 0, file.Size)}, nil
}

// ServeHTTP sends the content, or the range that is asked for, and heeds conditions
// on its ETag. Browsers show plain images, and download all else without running it.
func (r *FileReader) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	switch files.Serve(w, req, r.file, r) {
	case http.StatusPreconditionFailed:
		r.db.WriteError(w, req, Errorf(CodePreconditionFailed, "the field holds another file by now"))
	case http.StatusRequestedRangeNotSatisfiable:
		r.db.WriteError(w, req, Errorf(CodeInvalidRange, "the range is malformed, or lies outside the file's %d bytes", r.file.Size))
	}
}
