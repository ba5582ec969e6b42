// Package files checks, stores and reads the content of files. It knows nothing
// of who may see them.
//
// Each file has a row in satchel_files. It starts as an upload, which has no table_name and expires. Attaching
// it binds it to a column for good, and only a record with its description in that column leads to it.
package files

import (
	"context"
	"database/sql/driver"
	"errors"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/model"
)

// uploadLifetime is how long an upload can be attached.
const uploadLifetime = 24 * time.Hour

func describe(file model.File) string { return new(model.Field).Format(file) }

// Put stores a spooled file as an upload. Nobody knows the file's ID until it returns,
// so nobody reads a file that is only partly stored.
func Put(ctx context.Context, s *store.Store, storage Storage, spool *Spool, uploader string) error {
	expires := time.Now().Add(uploadLifetime).Unix()
	insert := s.SQL("INSERT INTO satchel_files VALUES (").
		Bind(spool.ID, describe(spool.File), spool.Size, uploader, expires, "", "").Write(")")
	return storage.Put(ctx, spool, func(ctx context.Context) error {
		_, err := write(ctx, s, insert.Statement())
		return err
	})
}

// Find returns the description that one of a holder's files was uploaded with. The one in a record may have been edited.
func Find(ctx context.Context, s *store.Store, id string, from Holder) (model.File, error) {
	return find(ctx, s, from.where(s.SQL("SELECT description FROM satchel_files")).Write(" AND id = ").Bind(id).Statement())
}

// FindUpload is [Find] for a file that the claimant could attach.
func FindUpload(ctx context.Context, s *store.Store, file model.File, by Claimant) (model.File, error) {
	return find(ctx, s, by.where(s.SQL("SELECT description FROM satchel_files"), file))
}

func find(ctx context.Context, s *store.Store, query store.Statement) (model.File, error) {
	description, err := lookUp(ctx, s, query)
	if err != nil {
		return model.File{}, err
	}
	file, ok := In(description)
	if !ok {
		return model.File{}, ErrNoFile
	}
	return file, nil
}

// lookUp returns the one value that a query finds, or [ErrNoFile].
func lookUp(ctx context.Context, s *store.Store, query store.Statement) (driver.Value, error) {
	rows, err := s.Lookup(ctx, query)
	if err != nil {
		return nil, err
	}
	if len(rows.Values) == 0 {
		return nil, ErrNoFile
	}
	return rows.Values[0][0], nil
}

// write runs a statement, and returns how many rows it wrote.
func write(ctx context.Context, s *store.Store, statement store.Statement) (rows int64, err error) {
	err = s.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		result, err := tx.Exec(ctx, statement)
		if err != nil {
			return err
		}
		rows, err = result.RowsAffected()
		return err
	})
	return rows, err
}

// Waiting returns the size of the uploads that someone has yet to attach.
func Waiting(ctx context.Context, s *store.Store, uploader string) (bytes int64, err error) {
	rows, err := s.Query(ctx, Holder{}.where(s.SQL("SELECT CAST(coalesce(sum(size), 0) AS BIGINT) FROM satchel_files")).
		Write(" AND uploader = ").Bind(uploader).Write(" AND expires > ").Bind(time.Now().Unix()).Statement())
	return store.Int(rows.First()), err
}

// A Holder is the column to which files are attached. The zero Holder has the uploads.
type Holder struct{ Table, Column string }

// where chooses the holder's files. Names are kept in lower case, as SQLite takes them in any.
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
	Holder{}.where(b).Write(" AND id = ").Bind(file.ID).Write(" AND description = ").Bind(describe(file)).
		Write(" AND expires > ").Bind(time.Now().Unix())
	if !c.System {
		b.Write(" AND uploader IN ('', ").Bind(c.User).Write(")")
	}
	return b.Statement()
}

// ErrNoFile is the error for a file that is not, or no longer, where it is sought.
var ErrNoFile = errors.New("there is no such file")

// Attach binds an upload to a column. Of two who try, one gets [ErrNoFile].
func Attach(ctx context.Context, s *store.Store, file model.File, by Claimant, to Holder) error {
	update := s.SQL("UPDATE satchel_files SET table_name = ").Bind(strings.ToLower(to.Table)).
		Write(", column_name = ").Bind(strings.ToLower(to.Column))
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
	return b.Write("UPDATE satchel_files SET table_name = ").Bind(strings.ToLower(name)).
		Write(" WHERE table_name = ").Bind(strings.ToLower(old))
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
