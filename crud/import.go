package crud

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/satchel/satchel/crud/internal/importer"
	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
)

// An ImportResult says what an import has done, or would do.
type ImportResult struct {
	Created int64 `json:"created"`
	// Updated counts the rows that matched a record, whether or not they changed it.
	Updated int64 `json:"updated"`
	DryRun  bool  `json:"dry_run"`
	ImportLayout
}

// An ImportLayout says how a file is understood.
type ImportLayout struct {
	Rows    int            `json:"rows"`
	Columns []ImportColumn `json:"columns"`
	// Notes says what was assumed or left out, such as a code page or a title row.
	Notes []string `json:"notes"`
	// Targets lists all that a column can be for, each with its name as the value.
	Targets []Choice `json:"-"`
}

// An ImportColumn is one column of a file.
type ImportColumn struct {
	Name string `json:"name"`
	// Field names its field or relation. It is empty if the column is not imported.
	Field string `json:"field"`
	// Unknown is set if nothing has its name, and it has not been skipped.
	Unknown bool `json:"-"`
	// Samples has its first few cells, as they are read for the field.
	Samples []string `json:"-"`
}

// A RowError is one thing that is wrong with an imported file.
type RowError struct {
	// Row counts as a spreadsheet program does, and in JSON counts the records.
	// It is zero, and Column is empty, where the fault is not in one.
	Row    int    `json:"row,omitempty"`
	Column string `json:"column,omitempty"`
	// Value is the start of what the cell holds. Message follows it, as in "must be a number".
	Value   string `json:"value,omitempty"`
	Message string `json:"message"`
	// Option names the option of the import that may correct it.
	Option string `json:"option,omitempty"`

	// language is that of Message. It is nil for English, so that the error equals a literal.
	language *i18n.Language
}

func (e RowError) String() string {
	fault := importer.Fault{Row: e.Row, Column: e.Column, Value: e.Value, Message: e.Message}
	return fault.Describe().In(cmp.Or(e.language, i18n.English))
}

// Import creates a record for each row of a CSV, TSV, XLSX, JSON or NDJSON file, as
// [Collection.Create] would: all of them, or none. What is wrong with the file is
// listed in the Rows of an [*Error]. It needs the capability even where creating is [Public].
//
// The file is read to its end and checked before other writers are made to wait.
// Fields that the server owns, such as the id and the times of [Base], are taken
// from the file only for the system.
func (c *Collection) Import(ctx context.Context, file io.Reader, options ImportOptions) (ImportResult, error) {
	im, err := c.openImport(ctx, file, options)
	if err != nil {
		return ImportResult{}, err
	}
	defer im.Close()
	if err := im.Check(ctx); err != nil {
		return ImportResult{}, importError(ctx, err)
	}
	return im.write(importContext(ctx))
}

// InspectImport returns how [Collection.Import] would understand a file, without
// checking its rows. Columns that match nothing are no error.
func (c *Collection) InspectImport(ctx context.Context, file io.Reader, options ImportOptions) (ImportLayout, error) {
	im, err := c.openImport(ctx, file, options)
	if err != nil {
		return ImportLayout{}, err
	}
	im.Close()
	return im.result.ImportLayout, nil
}

// An openImport is a file whose columns have been matched.
type openImport struct {
	*importer.Import
	to     *importDestination
	result ImportResult
}

// openImport authorizes an import, reads its file and matches the columns. The caller must close the result.
func (c *Collection) openImport(ctx context.Context, file io.Reader, o ImportOptions) (*openImport, error) {
	to, err := c.authorizeImport(ctx, o.Upsert)
	if err != nil {
		return nil, err
	}
	if err := c.checkImportOptions(ctx, o); err != nil {
		return nil, err
	}
	resource, err := to.describe(ctx, o.Upsert)
	if err != nil {
		return nil, err
	}
	limits, upload := c.db.settings.limits, new(spool.Spool)
	defer upload.Close()
	content, err := receiveImport(ctx, file, upload, limits.ImportBytes)
	if err != nil {
		return nil, err
	}
	im, err := importer.Open(ctx, content, to, resource, importer.Options{
		Reading: o.Options, Columns: o.Columns, Match: o.Match, Upsert: o.Upsert, DryRun: o.DryRun, Progress: o.Progress,
		RowBytes: limits.BodyBytes, UnpackedBytes: 4 * limits.ImportBytes, MaxWaiting: limits.BulkRows,
	})
	if err != nil {
		return nil, importError(ctx, err)
	}
	layout := ImportLayout{Rows: im.Rows, Columns: []ImportColumn{}, Notes: im.Notes}
	for _, column := range im.Columns {
		layout.Columns = append(layout.Columns, ImportColumn(column))
	}
	for _, t := range resource.Targets {
		if t.Field != nil {
			layout.Targets = append(layout.Targets, Choice{Value: t.Name, Label: t.Label})
		}
	}
	return &openImport{Import: im, to: to, result: ImportResult{DryRun: o.DryRun, ImportLayout: layout}}, nil
}

// write takes a context from [importContext].
func (im *openImport) write(ctx context.Context) (ImportResult, error) {
	// Where the database assigns some keys, even a dry run must keep it from assigning the file's.
	im.to.creating.dryRun = im.result.DryRun && !im.AssignsKeys
	counts, err := im.Write(ctx)
	if err != nil {
		return ImportResult{}, importError(ctx, err)
	}
	im.result.Created, im.result.Updated = counts.Created, counts.Updated
	return im.result, nil
}

// importContext returns the context for an import's transaction, which is large and has no time limit.
func importContext(ctx context.Context) context.Context {
	return store.Large(store.WithoutTimeLimit(ctx))
}

func (c *Collection) authorizeImport(ctx context.Context, upsert bool) (*importDestination, error) {
	creating, err := c.authorize(ctx, ActionCreate, outside)
	if err != nil {
		return nil, err
	}
	to := &importDestination{c: c, creating: creating}
	if upsert {
		if err := to.AuthorizeUpdate(ctx); err != nil {
			return nil, err
		}
	}
	// Public opens an action to everyone for one record at a time, and not for a million at once.
	for _, a := range []access{to.creating, to.updating} {
		if c.isPublic(a.action) {
			if err := c.requireHeld(ctx, a.identity, a.action.verb()); err != nil {
				return nil, err
			}
		}
	}
	return to, nil
}

func (c *Collection) checkImportOptions(ctx context.Context, o ImportOptions) error {
	switch {
	case len(o.Match) > 0 && !o.Upsert:
		return &Error{Code: CodeInvalidRequest, Message: i18n.T(ctx, "importer.match_without_upsert")}
	case o.Want != "" && o.Want != AnyVersion:
		return &Error{Code: CodePreconditionFailed, Message: i18n.T(ctx, "importer.one_version")}
	case o.Want == "" && o.Upsert && c.requireVersion && !o.DryRun:
		return &Error{Code: CodePreconditionRequired, Message: i18n.T(ctx, "importer.version_required", i18n.Text("resource", c.Name()))}
	}
	return nil
}

// receiveImport is [spool.Spool.Receive] with errors for the file's sender.
func receiveImport(ctx context.Context, file io.Reader, into *spool.Spool, limit int64) (*io.SectionReader, error) {
	content, err := into.Receive(file, limit)
	if explained, ok := errors.AsType[*Error](err); ok {
		return nil, explained
	}
	switch {
	case errors.Is(err, spool.ErrCutShort):
		return nil, &Error{Code: CodeInvalidRequest, Message: i18n.T(ctx, "importer.cut_short"), cause: err}
	case err != nil:
		return nil, err
	case content.Size() > limit:
		return nil, importTooLarge(ctx, limit)
	}
	return content, nil
}

func importTooLarge(ctx context.Context, limit int64) error {
	return &Error{Code: CodeTooLarge, Message: i18n.T(ctx, "importer.too_large", i18n.Text("limit", strconv.FormatInt(limit, 10)))}
}

// importError returns a file's faults as an [*Error] in the context's language. Other errors pass through.
func importError(ctx context.Context, err error) error {
	refused, ok := errors.AsType[*importer.Error](err)
	if !ok {
		return err
	}
	language := i18n.LanguageOf(ctx)
	e := &Error{Code: Code(refused.Code), Message: refused.Summary().In(language)}
	for _, f := range refused.Faults {
		row := RowError{Row: f.Row, Column: f.Column, Value: f.Value, Message: f.Message, Option: f.Option}
		if language != i18n.English {
			row.language = language
		}
		e.Rows = append(e.Rows, row)
	}
	return e
}

// ImportOptions say how [Collection.Import] reads a file, and what it does with the rows.
type ImportOptions struct {
	sheet.Options
	// Columns gives a column's field or relation, where its name does not. "" skips it.
	Columns map[string]string
	// Upsert updates the records that exist. They are found by the fields in Match,
	// which must be the key or be unique. By default it is whichever of those the file has.
	Upsert bool
	Match  []string
	// Want is "" or [AnyVersion], which [WithOptimisticConcurrency] requires of an upsert.
	Want Version
	// DryRun does everything, and then undoes it.
	DryRun bool
	// Progress, unless it is nil, is told how many rows have been written. It must not wait.
	Progress func(done, total int64)
}

// Set sets an option from text, by its name in a URL: dry_run, upsert, match, map
// (as COLUMN=FIELD), skip, or one of [sheet.AllOptions]. Map and skip add up.
func (o *ImportOptions) Set(name, value string) (err error) {
	switch name {
	case "dry_run":
		o.DryRun, err = strconv.ParseBool(value)
	case "upsert":
		o.Upsert, err = strconv.ParseBool(value)
	case "match":
		o.Match = strings.FieldsFunc(value, func(r rune) bool { return r == ',' })
	case "skip":
		o.setColumn(value, "")
	case "map":
		at := strings.LastIndex(value, "=")
		if at < 0 {
			return query.Errorf("map must be COLUMN=FIELD, not %.80q", value)
		}
		o.setColumn(value[:at], value[at+1:])
	default:
		return o.setReading(name, value)
	}
	if err != nil {
		return query.Errorf("%s must be true or false, not %.80q", name, value)
	}
	return nil
}

func (o *ImportOptions) setColumn(column, field string) {
	if o.Columns == nil {
		o.Columns = map[string]string{}
	}
	o.Columns[column] = field
}

func (o *ImportOptions) setReading(name, value string) error {
	names := []string{"dry_run", "upsert", "match", "map", "skip"}
	for _, option := range sheet.AllOptions() {
		names = append(names, option.Name)
	}
	if !slices.Contains(names, name) {
		return query.Errorf("%.80q is not an option of an import; they are %s", name, strings.Join(names, ", "))
	}
	if err := o.Options.Set(name, value); err != nil {
		return query.Errorf("%s: %v", name, err)
	}
	return nil
}
