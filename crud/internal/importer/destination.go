package importer

import (
	"context"
	"database/sql/driver"

	"github.com/satchel/satchel/crud/internal/draft"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/query"
)

// A Destination reads and writes one resource's records with the rights of the import's caller.
type Destination interface {
	Reader
	// InTx runs fn in a transaction, or in a savepoint of the context's transaction.
	InTx(ctx context.Context, fn func(context.Context) error) error
	// Validate returns the draft of a new record, or of a change to the row old, and what is wrong with it.
	// It stores nothing and runs no function of the app's, so the draft is nil where a write model makes it.
	Validate(ctx context.Context, old []driver.Value, in Input) (*draft.Draft, error)
	// Create returns the row as it was stored, and Update also as it was before.
	Create(ctx context.Context, in Input) ([]driver.Value, error)
	Update(ctx context.Context, id string, in Input) (old, stored []driver.Value, err error)
	// Restore takes a record out of the trash.
	Restore(ctx context.Context, id string) error
	// AuthorizeUpdate must succeed before an import that is no upsert calls Update.
	AuthorizeUpdate(ctx context.Context) error
	// Explain describes an error of the other methods. It returns nil for a failure of the server.
	Explain(err error) *Refusal
}

// A Reader is the half of a [Destination] that looks at stored records.
type Reader interface {
	// Find returns the row with some values among those that the caller may update, or nil.
	Find(ctx context.Context, fields []*model.Field, values []model.Value, trash query.Trash) ([]driver.Value, error)
	// Load returns the row with a key, even in the trash.
	Load(ctx context.Context, id string) ([]driver.Value, error)
	// Holder returns the row, whoever may see it, that has some values in the fields of a unique index, or nil.
	Holder(ctx context.Context, fields []*model.Field, values []model.Value) ([]driver.Value, error)
	// MissingParents names the fields and the relations by which a draft refers to records that a write would not find.
	MissingParents(ctx context.Context, d *draft.Draft) ([]string, error)
	// Scan visits the rows that Find looks among, of which only some fields are read.
	Scan(ctx context.Context, fields []*model.Field, trash query.Trash, visit func(row []driver.Value)) error
	// ID returns a row's key as text.
	ID(row []driver.Value) string
	// Show returns what the caller would get by reading a row, which may be nil. A row's values
	// must reach the caller in no other way, and not even decide what the caller is told.
	Show(ctx context.Context, row []driver.Value) View
	// Links returns the keys of the records that a row is linked to, and false if the caller cannot read them.
	Links(ctx context.Context, r *model.Relation, row []driver.Value) (keys []string, shown bool, err error)
	// KeysIn returns the keys in a JSON list of a relation's keys or records, and false if it is none.
	KeysIn(r *model.Relation, list string) ([]string, bool)
	// Related returns the records of a model, or nil if the caller cannot list their labels and keys.
	Related(ctx context.Context, target *model.Model, key []*model.Field) *Related
}

// A View returns the value of a record's field, and false if the caller is not shown one.
type View func(name string) (model.Value, bool)

// Related is the records of a related resource that the caller can list.
type Related struct {
	// Scan visits the row of each, of which only the key and the label are read.
	Scan func(ctx context.Context, visit func(row []driver.Value)) error
	// Find returns the row with a key, or nil. It looks into the trash only if the caller may.
	Find func(ctx context.Context, key string, trash query.Trash) ([]driver.Value, error)
	// KeyOf returns a row's key as text.
	KeyOf func(row []driver.Value) string
}

// An Input is what one row gives a record.
type Input struct {
	// Entries are what a client would send.
	Entries []draft.Entry
	// ServerOwned has the cells for fields that no client can send. It is valid only during the call.
	ServerOwned []FieldText
	// SharesSavepoint is set if the write needs no savepoint of its own, as a failure undoes its whole batch.
	SharesSavepoint bool
	// Check, unless it is nil, can refuse an update, given the record as the update finds it.
	Check func(old []driver.Value) error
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
	// UniqueKeys lists the sets of fields by which an upsert can find a record. It is empty if the caller may not update.
	UniqueKeys [][]*model.Field
	// Immutable lists the fields that the caller sees, and that an update does not take.
	Immutable []*model.Field
	// Required names the fields of a write model that each update must have, changed or not.
	// Optional names those that are nil to the app's function unless they are sent.
	Required, Optional []string
	// Readable is set if the caller may read the records, and Presented if a function of the app's decides what that shows.
	Readable, Presented bool
	// HasHooks is set if functions of the app's may change a record before it is stored.
	HasHooks bool
	// MayDefer is set if the table may have foreign keys that only a commit checks.
	MayDefer bool
	// SeesTrash is set if there is a trash, and the caller may look into it.
	SeesTrash bool
	// TakesServerOwned is set if a new record takes the cells that no client can send.
	TakesServerOwned bool
}
