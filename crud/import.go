package crud

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/satchel/satchel/crud/internal/importer"
	"github.com/satchel/satchel/crud/internal/importlog"
	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/internal/store"
	"github.com/satchel/satchel/internal/bridge"
	"github.com/satchel/satchel/internal/i18n"
)

// Import creates a record for each row of a CSV, TSV, XLSX, JSON or NDJSON file, as
// [Collection.Create] would: all of them, or none. What is wrong with the file is
// listed in the Rows of an [*Error]. It needs the capability even where creating is [Public].
//
// The file is read to its end and checked before other writers are made to wait. With
// [ImportOptions.InParts] they wait only briefly, and an error says how many rows are in.
// Fields that the server owns, such as the id and the times of [Base], are taken
// from the file only for the system.
func (c *Collection) Import(ctx context.Context, file io.Reader, options ImportOptions) (ImportResult, error) {
	im, err := c.openImport(ctx, file, options)
	if err != nil {
		return ImportResult{}, err
	}
	defer im.Close()
	if err := im.check(ctx); err != nil {
		return stoppedResult(err), err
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
	return im.layout(), nil
}

// An openImport is a file whose columns have been matched.
type openImport struct {
	*importer.Import
	to      *importDestination
	options ImportOptions
	targets []*importer.Target
}

// openImport authorizes an import, reads its file and matches the columns. The caller must close the result.
func (c *Collection) openImport(ctx context.Context, file io.Reader, o ImportOptions) (*openImport, error) {
	to, err := c.authorizeImport(ctx, o)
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
		InParts: o.InParts, Restart: o.Restart, Log: c.importLog(to.creating), InTransaction: c.db.store.Tx(ctx) != nil,
		Trashed: string(o.Trashed), ListsCutAt: limits.IncludedChildren,
		RowBytes: limits.BodyBytes, UnpackedBytes: 4 * limits.ImportBytes, MaxWaiting: limits.BulkRows,
	})
	if err != nil {
		return nil, importError(ctx, err)
	}
	return &openImport{Import: im, to: to, options: o, targets: resource.Targets}, nil
}

func (im *openImport) layout() ImportLayout {
	layout := ImportLayout{
		Rows: im.Rows, Columns: []ImportColumn{}, Notes: im.Notes, Match: im.Match, Keys: im.Keys, HasExisting: im.HasExisting,
	}
	for _, column := range im.Columns {
		layout.Columns = append(layout.Columns, ImportColumn(column))
	}
	for _, t := range im.targets {
		if t.Field != nil || t.Key {
			layout.Targets = append(layout.Targets, Choice{Value: t.Name, Label: t.Label})
		}
	}
	return layout
}

// check finds what is wrong with the rows, and warns of an import that will be long.
func (im *openImport) check(ctx context.Context) error {
	if err := im.Check(ctx); err != nil {
		return importError(ctx, err)
	}
	warning, long := im.Warning()
	if !long {
		return nil
	}
	c := im.to.c
	c.db.settings.logger.WarnContext(ctx, "a long import begins", "resource", c.Name(), "rows", im.Rows, "note", warning.String())
	if im.options.Warn != nil {
		im.options.Warn(warning.In(i18n.LanguageOf(ctx)))
	}
	return nil
}

// importLog returns the imports in parts that a caller has made into the collection.
func (c *Collection) importLog(a access) *importlog.Log {
	owner := keyedHash(c.db.Secret("crud imports"), fmt.Appendf(nil, "%q %q %q", c.model.Table, a.tenant, a.caller.UserID))
	return importlog.New(c.db.store, hex.EncodeToString(owner[:16]))
}

func (db *DB) pruneImports(ctx context.Context) error {
	return bridge.Background(db).DeleteRows(ctx, importlog.Table, "name", "expires <= ?", time.Now().Unix())
}

// stoppedResult returns the result that goes with an import's error.
func stoppedResult(err error) ImportResult {
	if stopped, ok := errors.AsType[*importer.Stopped](err); ok {
		return ImportResult{Imported: int64(stopped.Imported)}
	}
	return ImportResult{}
}

// write takes a context from [importContext].
func (im *openImport) write(ctx context.Context) (ImportResult, error) {
	// Where the database assigns some keys, even a dry run must keep it from assigning the file's.
	im.to.creating.dryRun = im.options.DryRun && !im.AssignsKeys
	report, err := im.Write(ctx)
	if err != nil {
		return stoppedResult(err), importError(ctx, err)
	}
	result := ImportResult{
		Created: report.Created, Updated: report.Updated, Unchanged: report.Unchanged, Restored: report.Restored, Skipped: report.Skipped,
		Resumed: report.Resumed, WaitSeconds: report.WaitSeconds, DryRun: im.options.DryRun, ImportLayout: im.layout(),
	}
	for _, change := range report.Changes {
		result.Changes = append(result.Changes, importChange(change))
	}
	if result.DryRun {
		result.Unlisted = result.Created + result.Updated + result.Skipped - int64(len(result.Changes))
	} else {
		result.Imported = int64(im.Rows)
	}
	return result, nil
}

// importContext returns the context for an import's transaction, which is large and has no time limit.
func importContext(ctx context.Context) context.Context {
	return store.Large(store.WithoutTimeLimit(ctx))
}

func (c *Collection) authorizeImport(ctx context.Context, o ImportOptions) (*importDestination, error) {
	creating, err := c.authorize(ctx, ActionCreate, outside)
	if err != nil {
		return nil, err
	}
	to := &importDestination{c: c, creating: creating}
	if o.Upsert {
		if err := to.AuthorizeUpdate(ctx); err != nil {
			return nil, err
		}
	}
	if c.trash != nil && o.Upsert && (o.Trashed == TrashedRestore || o.Trashed == TrashedSkip) {
		if err := to.authorizeTrash(ctx, o.Trashed == TrashedRestore); err != nil {
			return nil, err
		}
	}
	// Public opens an action to everyone for one record at a time, and not for a million at once.
	for _, a := range []access{to.creating, to.updating, to.restoring} {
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
	case o.Trashed != "" && !o.Upsert:
		return &Error{Code: CodeInvalidRequest, Message: i18n.T(ctx, "importer.trashed_without_upsert")}
	case o.InParts && c.db.store.Tx(ctx) != nil:
		return &Error{Code: CodeInvalidRequest, Message: i18n.T(ctx, "importer.parts_in_transaction")}
	case o.Want != "" && o.Want != AnyVersion:
		return &Error{Code: CodePreconditionFailed, Message: i18n.T(ctx, "importer.one_version")}
	case o.Want == "" && o.Upsert && c.requireVersion && !o.DryRun:
		return &Error{Code: CodePreconditionRequired, Message: i18n.T(ctx, "importer.version_required", i18n.Text("resource", c.Name()))}
	}
	return o.Trashed.check()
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
