package files

import (
	"context"
	"io"

	"github.com/satchel/satchel/crud/internal/store"
)

// A Storage keeps the content of files. The rows of satchel_files say which files
// there are and whose they are; content whose row is gone is the storage's to delete.
type Storage interface {
	// Put stores a file's content and its thumbnail. It calls addRow once, with the
	// context of the transaction in which it wants the row, if it wants any.
	Put(ctx context.Context, spool *Spool, addRow func(context.Context) error) error
	// Open returns a reader for an [io.SectionReader] of the file's size. That works
	// until ctx ends, and returns [ErrNoFile] if the file has been deleted meanwhile.
	Open(ctx context.Context, id string) io.ReaderAt
	// Thumbnail returns a JPEG or a PNG, or [ErrNoFile] if the file has no thumbnail.
	Thumbnail(ctx context.Context, id string) ([]byte, error)
}

// BytesPerWrite is how much of a file one transaction stores, so that other writers never wait for long.
const BytesPerWrite = 4 * chunkBytes

const (
	chunkBytes = 256 << 10
	// thumbnailChunk is the number under which a thumbnail is stored.
	thumbnailChunk = int64(-1)
)

// InDatabase is the [Storage] that keeps content in satchel_file_chunks, where it is
// deleted with its file's row.
type InDatabase struct{ Store *store.Store }

// Put implements [Storage]. A small file takes one transaction, with its row.
func (d InDatabase) Put(ctx context.Context, spool *Spool, addRow func(context.Context) error) error {
	if spool.Size > chunkBytes {
		ctx = store.Large(ctx)
	}
	content := spool.reader()
	for at := int64(0); at == 0 || at < spool.Size; at += BytesPerWrite {
		var inserts []store.Statement
		if at == 0 && spool.thumbnail != nil {
			inserts = append(inserts, d.insert(spool.ID, thumbnailChunk, spool.thumbnail))
		}
		for start := at; start < min(at+BytesPerWrite, spool.Size); start += chunkBytes {
			chunk := make([]byte, min(chunkBytes, spool.Size-start))
			if _, err := io.ReadFull(content, chunk); err != nil {
				return err
			}
			inserts = append(inserts, d.insert(spool.ID, start/chunkBytes, chunk))
		}
		err := d.Store.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			if at == 0 {
				if err := addRow(d.Store.Inline(ctx)); err != nil {
					return err
				}
			}
			return store.ExecAll(ctx, tx, inserts...)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (d InDatabase) insert(id string, number int64, content []byte) store.Statement {
	return d.Store.SQL("INSERT INTO satchel_file_chunks VALUES (").Bind(id, number, content).Write(")").Statement()
}

// Open implements [Storage].
func (d InDatabase) Open(ctx context.Context, id string) io.ReaderAt {
	return &chunkReader{load: func(number int64) ([]byte, error) { return d.chunk(ctx, id, number) }}
}

// Thumbnail implements [Storage].
func (d InDatabase) Thumbnail(ctx context.Context, id string) ([]byte, error) {
	return d.chunk(ctx, id, thumbnailChunk)
}

func (d InDatabase) chunk(ctx context.Context, id string, number int64) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	query := d.Store.SQL("SELECT content FROM satchel_file_chunks WHERE file = ").Bind(id).Write(" AND number = ").Bind(number)
	content, err := lookUp(ctx, d.Store, query.Statement())
	chunk, _ := content.([]byte)
	return chunk, err
}

// A chunkReader reads a chunk at a time, and holds no connection in between. It is
// not safe for concurrent use.
type chunkReader struct {
	load func(number int64) ([]byte, error)
	// chunk, unless it is nil, is the last one that was read.
	chunk  []byte
	number int64
}

func (r *chunkReader) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		if r.chunk == nil || r.number != at/chunkBytes {
			r.number = at / chunkBytes
			if r.chunk, err = r.load(r.number); err != nil {
				return n, err
			}
		}
		if at%chunkBytes >= int64(len(r.chunk)) {
			return n, io.ErrUnexpectedEOF
		}
		n += copy(p[n:], r.chunk[at%chunkBytes:])
	}
	return n, nil
}
