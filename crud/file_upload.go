package crud

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/satchel/satchel/crud/internal/files"
	"github.com/satchel/satchel/crud/internal/spool"
	"github.com/satchel/satchel/crud/model"
)

// Upload stores content for a file field that the caller may send with some action.
// The caller then has a day to make the result that field's value in one write.
//
// The content is checked and spooled to a temporary file before any write begins,
// so a slow reader holds up nobody, unless ctx carries a transaction.
func (c *Collection) Upload(ctx context.Context, field, name string, content io.Reader) (File, error) {
	return c.upload(ctx, outside, field, name, content)
}

// Upload is [Collection.Upload] for a typed call.
func (r *Resource[T]) Upload(ctx context.Context, field, name string, content io.Reader) (File, error) {
	return r.c.upload(ctx, inside, field, name, content)
}

func (c *Collection) upload(ctx context.Context, from entrance, field, name string, content io.Reader) (File, error) {
	f, err := c.uploadField(ctx, from, field, c.declaredActions()...)
	if err != nil {
		return File{}, err
	}
	spool, err := c.spool(ctx, f, name, content)
	if err != nil {
		return File{}, err
	}
	defer spool.Close()
	if err := c.db.keepUpload(ctx, spool); err != nil {
		return File{}, err
	}
	return spool.File, nil
}

// uploadField returns a file field that the caller may send with one of some actions.
func (c *Collection) uploadField(ctx context.Context, from entrance, name string, actions ...Action) (*model.Field, error) {
	var refusal error
	authorized := false
	for _, action := range actions {
		if action == ActionList || action == ActionGet || action == ActionDelete {
			continue
		}
		a, err := c.authorize(ctx, action, from)
		if err != nil && !isDenial(err) {
			return nil, err
		}
		if err != nil {
			if refusal == nil || CodeOf(refusal) == CodeMethodNotAllowed {
				refusal = err
			}
			continue
		}
		authorized = true
		if f := c.sendableFile(a, name); f != nil {
			return f, c.checkUnlocked(a, name)
		}
	}
	if authorized {
		return nil, Errorf(CodeNotFound, "%s has no file field %.80q", c.Name(), name)
	}
	return nil, refusal
}

// sendableFile returns the file field that a call knows by a name, or nil.
func (c *Collection) sendableFile(a access, name string) *model.Field {
	fields := c.InputFields(a.action)
	if a.entrance == inside {
		fields = c.model.Where(a.knows)
	}
	if f := fieldNamed(fields, name); f != nil && isFile(f) && fieldNamed(a.withheld, name) == nil {
		return f
	}
	return nil
}

func (c *Collection) checkUnlocked(a access, name string) error {
	if f := c.model.Field(name); slices.Contains(a.locked, f) && c.customAction(a.action) == nil {
		return c.lockedError(f)
	}
	return nil
}

// spool reads content for a field. The caller must close the result.
func (c *Collection) spool(ctx context.Context, f *model.Field, name string, content io.Reader) (*files.Spool, error) {
	limits, id := c.db.settings.limits, identityOf(ctx)
	waiting, err := files.Waiting(ctx, c.db.store, id.caller.UserID)
	if err != nil {
		return nil, err
	}
	if waiting >= limits.WaitingFileBytes && !id.system {
		return nil, Errorf(CodeTooLarge, "the uploads that no record has yet are at the limit of %s; "+
			"attach some, or wait until they expire", files.FormatSize(limits.WaitingFileBytes))
	}
	images := files.Images{MaxPixels: limits.ImagePixels, Party: partyOf(ctx), Memory: c.db.memory}
	spool, err := files.Receive(ctx, name, content, c.fileRules(f), images)
	return spool, uploadError(f, err)
}

// uploadError tells a caller why a field has not taken a file.
func uploadError(f *model.Field, err error) error {
	problem, broken := errors.AsType[model.Problem](err)
	switch {
	case errors.Is(err, spool.ErrCutShort):
		return &Error{Code: CodeInvalidRequest, Message: spool.ErrCutShort.Error(), cause: err}
	case !broken:
		return err
	case problem.Rule == files.TooLarge:
		return problemsError(CodeTooLarge, "the file is too large", map[string]model.Problem{f.Name: problem})
	}
	return problemsError(CodeValidationFailed, invalidFields, map[string]model.Problem{f.Name: problem})
}

func (db *DB) keepUpload(ctx context.Context, spool *files.Spool) error {
	// What one transaction stores is in memory.
	if err := db.memory.Hold(ctx, min(spool.Size, files.BytesPerWrite)); err != nil {
		return err
	}
	err := files.Put(ctx, db.store, db.files, spool, identityOf(ctx).caller.UserID)
	if err != nil {
		db.discardUpload(ctx, spool.File)
	}
	return err
}

// discardUpload deletes an upload that will not be attached. If it cannot, the upload expires.
func (db *DB) discardUpload(ctx context.Context, file File) {
	_, _ = files.Remove(context.WithoutCancel(ctx), db.store, file.ID, files.Holder{})
}
