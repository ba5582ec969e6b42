// Package importer turns the rows of a spreadsheet into writes. It matches columns to
// fields, finds the records that cells name, orders rows that refer to each other,
// and collects what is wrong, in the language of the import's context.
//
// It has no rules of access and no SQL. Each read and write goes to a [Destination],
// which package crud implements with its pipeline.
package importer

import (
	"context"
	"database/sql/driver"
	"io"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// A Destination reads and writes one resource's records with the rights of the import's caller.
type Destination interface {
	// InTx runs fn in a transaction, or in a savepoint of the context's transaction.
	InTx(ctx context.Context, fn func(context.Context) error) error
	// Validate returns what is wrong with a new record, without storing it or running hooks.
	Validate(ctx context.Context, in Input) error
	// Invalid returns the error for problems with fields, or nil if there are none.
	Invalid(problems map[string]model.Problem) error
	// Create and Update return the row as it was stored.
	Create(ctx context.Context, in Input) ([]driver.Value, error)
	Update(ctx context.Context, old []driver.Value, in Input) ([]driver.Value, error)
	// AuthorizeUpdate must succeed before an import that is no upsert calls Update.
	AuthorizeUpdate(ctx context.Context) error
	// Find returns the row that an upsert is to update, or nil.
	Find(ctx context.Context, fields []*model.Field, values []model.Value) ([]driver.Value, error)
	// Related returns the records of a model, or nil if the caller cannot list their labels and keys.
	Related(ctx context.Context, target *model.Model, key []*model.Field) *Related
	// Explain describes an error of the other methods. It returns nil for a failure of the server.
	Explain(err error) *Refusal
}

// An Input is what one row gives a record.
type Input struct {
	// Entries are what a client would send.
	Entries []draft.Entry
	// ServerOwned has the cells for fields that no client can send. It is valid only during the call.
	ServerOwned []FieldText
	// SharesSavepoint is set if the write needs no savepoint of its own, as a failure undoes its whole batch.
	SharesSavepoint bool
}

// A FieldText is the text of a cell, with its field.
type FieldText struct {
	Field *model.Field
	Text  string
}

// A Resource describes the destination as the caller may use it.
type Resource struct {
	Model   *model.Model
	Targets []*Target
	// UniqueKeys lists the sets of fields by which an upsert can find a record.
	UniqueKeys [][]*model.Field
	// Immutable lists the fields that the caller sees, and that an update does not take.
	Immutable []*model.Field
	// Readable is set if the caller may read the records.
	Readable bool
	// HasWriteModel is set if a function of the app's builds each new record.
	HasWriteModel bool
}

// Options are those of crud.ImportOptions, with the limits that are in force.
type Options struct {
	Reading        sheet.Options
	Columns        map[string]string
	Match          []string
	Upsert, DryRun bool
	Progress       func(done, total int64)

	// RowBytes and UnpackedBytes are as in [sheet.Expectations].
	RowBytes, UnpackedBytes int64
	// MaxWaiting bounds the rows that wait in memory for a later row's record.
	MaxWaiting int
}

// An Import is one file on its way into a destination. Call [Import.Check], and then [Import.Write].
type Import struct {
	// Rows, Columns and Notes say how the file is understood.
	Rows    int
	Columns []ColumnLayout
	Notes   []string
	// AssignsKeys is set by Check if some row has no key of its own.
	AssignsKeys bool

	to       Destination
	resource Resource
	options  Options
	language *i18n.Language

	file    *sheet.File
	columns []column
	// match has the fields by which an upsert finds a record.
	match  []*model.Field
	faults Error
	// serverOwned is the buffer that each row's [Input] uses in turn.
	serverOwned []FieldText
}

// Open reads a file, and matches its columns to the resource's targets. What is wrong
// with the file is an [*Error], here and in the methods. The caller must close the result.
func Open(ctx context.Context, content *io.SectionReader, to Destination, resource Resource, options Options) (*Import, error) {
	im := &Import{to: to, resource: resource, options: options, language: i18n.LanguageOf(ctx)}
	expected := sheet.Expectations{Known: im.isColumnName, RowBytes: options.RowBytes, UnpackedBytes: options.UnpackedBytes}
	file, err := sheet.Open(ctx, content, options.Reading, expected)
	if err != nil {
		return nil, fileError(err)
	}
	im.file = file
	if err := im.matchColumns(ctx); err != nil {
		im.Close()
		return nil, err
	}
	return im, nil
}

// Close frees the temporary file that holds the rows.
func (im *Import) Close() { im.file.Close() }

// text returns a message of the catalogue in the import's language.
func (im *Import) text(id string, parts ...i18n.Part) string {
	return i18n.New(id, parts...).In(im.language)
}
