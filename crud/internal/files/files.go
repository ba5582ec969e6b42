// Package files checks, stores and reads the content of files. It knows nothing
// of who may see them.
//
// A file starts as an upload, which expires. Attaching it binds it to a column for
// good, and only a record with its description in that column leads to it.
package files

import (
	"context"
	"errors"
	"io"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// Table has a row for each file. An upload's table_name is empty.
const Table = "satchel_files"

// TurnBytes is how much of a file one transaction stores.
const TurnBytes = chunksInTurn * chunkBytes

const (
	chunkBytes = 256 << 10
	// chunksInTurn is how many one transaction stores, so that other writers never wait for long.
	chunksInTurn = 4
	// thumbnailChunk is the number under which a thumbnail is stored.
	thumbnailChunk = int64(-1)

	// uploadLifetime is how long an upload can be attached.
	uploadLifetime = 24 * time.Hour
)

// Ensure creates the tables, unless they exist or the database is read-only.
func Ensure(ctx context.Context, s *store.Store) error {
	_, err := s.Ensure(ctx, store.OwnTable{
		Name: Table, Indexes: []string{"table_name, column_name, uploader"},
		Columns: "id TEXT NOT NULL PRIMARY KEY, description TEXT NOT NULL, size BIGINT NOT NULL, uploader TEXT NOT NULL, " +
			"expires BIGINT NOT NULL, table_name TEXT NOT NULL, column_name TEXT NOT NULL",
	})
	if err == nil {
		_, err = s.Ensure(ctx, store.OwnTable{
			Name: "satchel_file_chunks",
			Columns: "file TEXT NOT NULL REFERENCES satchel_files (id) ON DELETE CASCADE, number BIGINT NOT NULL, content " +
				s.Catalog().TypeOf(&model.Field{Kind: model.KindBytes}) + " NOT NULL, PRIMARY KEY (file, number)",
		})
	}
	return err
}

func describe(file model.File) string { return new(model.Field).Format(file) }

// Put stores a spooled file as an upload. Until it returns nobody knows the file's
// ID, so nobody meets the part of it that is there between its transactions.
func Put(ctx context.Context, s *store.Store, spool *Spool, uploader string) error {
	turn := []store.Statement{s.SQL("INSERT INTO satchel_files VALUES (").
		Bind(spool.ID, describe(spool.File), spool.Size, uploader, time.Now().Add(uploadLifetime).Unix(), "", "").Write(")").Statement()}
	add := func(number int64, content []byte) {
		turn = append(turn, s.SQL("INSERT INTO satchel_file_chunks VALUES (").Bind(spool.ID, number, content).Write(")").Statement())
	}
	if spool.thumbnail != nil {
		add(thumbnailChunk, spool.thumbnail)
	}
	if spool.Size > chunkBytes {
		ctx = store.Large(ctx)
	}
	content := spool.reader()
	for at := int64(0); len(turn) > 0 || at < spool.Size; turn = nil {
		for ; at < spool.Size && len(turn) < chunksInTurn; at += chunkBytes {
			chunk := make([]byte, min(chunkBytes, spool.Size-at))
			if _, err := io.ReadFull(content, chunk); err != nil {
				return err
			}
			add(at/chunkBytes, chunk)
		}
		if _, err := write(ctx, s, turn...); err != nil {
			return err
		}
	}
	return nil
}

// write runs statements in one transaction, and returns how many rows the last one wrote.
func write(ctx context.Context, s *store.Store, statements ...store.Statement) (rows int64, err error) {
	err = s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		for _, statement := range statements {
			result, err := tx.Exec(ctx, statement)
			if err != nil {
				return err
			}
			if rows, err = result.RowsAffected(); err != nil {
				return err
			}
		}
		return nil
	})
	return rows, err
}

// Waiting returns the size of the uploads that someone has yet to attach.
func Waiting(ctx context.Context, s *store.Store, uploader string) (bytes int64, err error) {
	rows, err := s.Query(ctx, Holder{}.where(s.SQL("SELECT CAST(coalesce(sum(size), 0) AS BIGINT) FROM satchel_files")).
		Write(" AND uploader = ").Bind(uploader).Write(" AND expires > ").Bind(time.Now().Unix()).Statement())
	if err != nil {
		return 0, err
	}
	return store.Int(rows.Values[0][0]), nil
}

// A Holder is the column to which files are attached. The zero Holder has the uploads.
type Holder struct{ Table, Column string }

// Names are kept in lower case, as SQLite takes them in any.
func (h Holder) where(b *store.Builder) *store.Builder {
	return b.Write(" WHERE table_name = ").Bind(strings.ToLower(h.Table)).Write(" AND column_name = ").Bind(strings.ToLower(h.Column))
}

// A Claimant is who wants to use an upload.
type Claimant struct {
	// User is "" for a visitor. The upload of one is for whoever knows its ID.
	User string
	// System may use anyone's.
	System bool
}

// where chooses an upload that is the claimant's, and is just as they describe it.
func (c Claimant) where(b *store.Builder, file model.File) store.Statement {
	Holder{}.where(b).Write(" AND id = ").Bind(file.ID).Write(" AND description = ").Bind(describe(file)).Write(" AND expires > ").Bind(time.Now().Unix())
	if !c.System {
		b.Write(" AND uploader IN ('', ").Bind(c.User).Write(")")
	}
	return b.Statement()
}

// ErrNoFile is the error for a file that is not, or no longer, where it is sought.
var ErrNoFile = errors.New("there is no such file")

// Attach binds an upload to a column. Of two who try, one gets [ErrNoFile].
func Attach(ctx context.Context, s *store.Store, file model.File, by Claimant, to Holder) error {
	update := s.SQL("UPDATE satchel_files SET table_name = ").Bind(strings.ToLower(to.Table)).Write(", column_name = ").Bind(strings.ToLower(to.Column))
	n, err := write(ctx, s, by.where(update, file))
	if err == nil && n == 0 {
		return ErrNoFile
	}
	return err
}

// Remove deletes a file with its content, if it is the holder's, and reports whether it was.
func Remove(ctx context.Context, s *store.Store, id string, from Holder) (bool, error) {
	n, err := write(ctx, s, from.where(s.SQL("DELETE FROM satchel_files")).Write(" AND id = ").Bind(id).Statement())
	return n > 0, err
}

// RenameTable writes the statement that keeps a renamed table's files.
func RenameTable(b *store.Builder, old, name string) *store.Builder {
	return b.Write("UPDATE satchel_files SET table_name = ").Bind(strings.ToLower(name)).Write(" WHERE table_name = ").Bind(strings.ToLower(old))
}

// RenameColumn writes the statement that keeps a renamed column's files.
func RenameColumn(b *store.Builder, old Holder, name string) *store.Builder {
	return old.where(b.Write("UPDATE satchel_files SET column_name = ").Bind(strings.ToLower(name)))
}

// abandon makes expired uploads of files. A schema change must leave the deleting
// to [Sweep], since nothing cascades within it.
const abandon = "UPDATE satchel_files SET table_name = '', column_name = '', expires = 0"

// DropTable writes the statement that gives up a table's files.
func DropTable(b *store.Builder, name string) *store.Builder {
	return b.Write(abandon, " WHERE table_name = ").Bind(strings.ToLower(name))
}

// DropColumn writes the statement that gives up a column's files.
func DropColumn(b *store.Builder, h Holder) *store.Builder { return h.where(b.Write(abandon)) }
