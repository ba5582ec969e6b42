// Package importer turns the rows of a spreadsheet into writes. It matches columns to
// fields, finds the records that cells name, tells edited cells from the others, orders
// rows that refer to each other, and collects what is wrong, in the language of the import's context.
//
// It has no rules of access and no SQL. Each read and write goes to a [Destination],
// which package crud implements with its pipeline.
package importer

import (
	"context"
	"io"

	"github.com/satchel/satchel/crud/internal/importlog"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// Options are those of crud.ImportOptions, with the limits that are in force.
type Options struct {
	Reading          sheet.Options
	Columns          map[string]string
	Match            []string
	Upsert, DryRun   bool
	Trashed          string
	InParts, Restart bool
	Progress         func(done, total int64)

	// Log has the caller's imports in parts. InTransaction is set if the import joins a transaction of the caller's.
	Log           *importlog.Log
	InTransaction bool

	// RowBytes and UnpackedBytes are as in [sheet.Expectations].
	RowBytes, UnpackedBytes int64
	// MaxWaiting bounds the rows that wait in memory for a later row's record.
	MaxWaiting int
	// ListsCutAt is how many records an export has of a list that it names as cut.
	ListsCutAt int
}

// An Import is one file on its way into a destination. Call [Import.Check], and then [Import.Write].
type Import struct {
	// Rows, Columns and Notes say how the file is understood.
	Rows    int
	Columns []ColumnLayout
	Notes   []string
	// Keys, Match and HasExisting are as in crud.ImportLayout.
	Keys        [][]string
	Match       []string
	HasExisting bool
	// AssignsKeys is set by Check if some row has no key of its own.
	AssignsKeys bool

	to       Destination
	resource Resource
	options  Options
	language *i18n.Language

	file    *sheet.File
	columns []column
	// match has the fields by which an upsert finds a record.
	match   []*model.Field
	damaged damagedKeys
	// suspectRows has the numbers of the rows with damaged keys, by the ids of the records that they are taken for.
	suspectRows map[string]int
	doubts      []doubt

	plans  planList
	tally  tally
	faults Error
	// dependent marks, by their indexes, the rows that need others of the file. It is nil before [Import.checkAhead].
	dependent []bool

	// resumed counts the rows that earlier runs in parts have imported. entry is
	// this run's in the log, if it has one, and end the position after the last row.
	resumed int
	entry   importlog.Entry
	end     importlog.Position
	// makesCopies is set if some row would create another record each time that the file is imported.
	makesCopies bool

	// serverOwned is the buffer that each row's [Input] uses in turn.
	serverOwned []FieldText
}

// Open reads a file, and matches its columns to the resource's targets. What is wrong
// with the file is an [*Error], here and in the methods. The caller must close the result.
func Open(ctx context.Context, content *io.SectionReader, to Destination, resource Resource, options Options) (*Import, error) {
	im := &Import{to: to, resource: resource, options: options, language: i18n.LanguageOf(ctx)}
	im.tally = tally{im: im, ignored: map[int]int{}}
	if options.DryRun {
		im.tally.preview = newPreview(im)
	}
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

// Close frees the temporary files that hold the rows.
func (im *Import) Close() {
	im.file.Close()
	im.plans.spool.Close()
}

// note tells the file's sender a message of the catalogue.
func (im *Import) note(id string, parts ...i18n.Part) {
	im.Notes = append(im.Notes, im.text(id, parts...))
}

// text returns a message of the catalogue in the import's language.
func (im *Import) text(id string, parts ...i18n.Part) string {
	return i18n.New(id, parts...).In(im.language)
}
