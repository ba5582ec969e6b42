package crud

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"

	"github.com/satchel/satchel/crud/internal/files"
	"github.com/satchel/satchel/crud/model"
)

// A File is a field that holds a file, whose content the database keeps. The zero
// File is none. The only other value that a field can be given is a new upload.
type File = model.File

func isFile(f *model.Field) bool { return f.Kind == model.KindFile }

// checkFiles reports the wrong declarations of file fields: in the model, the write models and the actions.
func (c *Collection) checkFiles() (faults []error) {
	fields := slices.Clone(c.model.Fields)
	for _, action := range c.declaredActions() {
		fields = append(fields, c.InputFields(action)...)
	}
	for _, f := range distinct(fields) {
		if err := files.CheckField(f); err != nil {
			faults = append(faults, fmt.Errorf("%s: the field %s %w", c.declaredAs(), f.Name, err))
		}
	}
	return faults
}

func (c *Collection) fileRules(f *model.Field) files.Rules {
	rules := files.Rules{MaxBytes: c.db.settings.limits.FileBytes, Accept: f.Accept}
	if f.MaxBytes > 0 {
		rules.MaxBytes = min(rules.MaxBytes, f.MaxBytes)
	}
	return rules
}

func (c *Collection) holderOf(f *model.Field) files.Holder {
	return files.Holder{Table: c.model.Table, Column: f.Column}
}

func (id identity) claimant() files.Claimant {
	return files.Claimant{User: id.caller.UserID, System: id.system}
}

// fileIn returns the file in a row, which is nil where there is no record.
func fileIn(row []driver.Value, f *model.Field) (file File) {
	if row != nil {
		file, _ = files.In(row[f.Position])
	}
	return file
}

// attachFiles attaches the files that a write has given a record, and deletes those
// that it has taken away. Every write passes here, whoever has set the field.
func (c *Collection) attachFiles(ctx context.Context, a access, old, row []driver.Value) error {
	if len(c.fileFields) == 0 {
		return nil
	}
	problems := map[string]model.Problem{}
	for _, f := range c.fileFields {
		err := c.replaceFile(ctx, a, f, fileIn(old, f), fileIn(row, f))
		if problem, ok := errors.AsType[model.Problem](err); ok {
			problems[f.Name] = problem
		} else if err != nil {
			return err
		}
	}
	return c.invalid(a, problems)
}

func (c *Collection) replaceFile(ctx context.Context, a access, f *model.Field, old, file File) error {
	if old == file {
		return nil
	}
	if !file.IsZero() {
		// Someone else's upload gets the same answer as one that does not exist.
		err := files.Attach(ctx, c.db.store, file, a.claimant(), c.holderOf(f))
		if errors.Is(err, files.ErrNoFile) {
			return model.Problem{Rule: "upload"}
		}
		if err != nil {
			return err
		}
		// It may have been uploaded for a field with other rules.
		if err := c.fileRules(f).Check(file); err != nil {
			return err
		}
	}
	if old.IsZero() {
		return nil
	}
	_, err := files.Remove(ctx, c.db.store, old.ID, c.holderOf(f))
	return err
}

// SweepFiles deletes the content that nothing leads to any more: uploads that were
// not attached within a day, and the files of records that a cascade or SQL has
// deleted or changed. It returns the number of files. An app calls it every hour.
//
// It reads every file column whole, while reads and writes go on.
func (db *DB) SweepFiles(ctx context.Context) (int, error) {
	// A transaction may see only one tenant's records, and the others' files would seem stray.
	if db.store.Tx(ctx) != nil {
		return 0, errors.New("files cannot be swept inside a transaction")
	}
	return files.Sweep(ctx, db.store)
}
