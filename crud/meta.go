package crud

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/labels"
)

// Meta describes a resource as one caller may use it. What the caller may not
// use is absent. Each is made anew, so it can be changed.
type Meta struct {
	Name string `json:"name"`
	// Title names the resource to people, and Singular one of its records.
	Title       string `json:"title"`
	Singular    string `json:"singular"`
	Description string `json:"description,omitempty"`
	Icon        string `json:"icon,omitempty"`
	// Key names the fields that identify a record, and Label the one that names it.
	Key   []string `json:"key"`
	Label string   `json:"label,omitempty"`

	Fields    []FieldMeta    `json:"fields"`
	Relations []RelationMeta `json:"relations"`
	Actions   []ActionMeta   `json:"actions"`
	Table     TableMeta      `json:"table"`
	Form      FormMeta       `json:"form"`

	// Search is set if the resource takes q, and Trash if deleting can be undone.
	Search bool `json:"search"`
	Trash  bool `json:"trash"`
	// Purge is set if the caller can delete the records in the trash for good.
	Purge bool `json:"purge,omitempty"`
	// History is set if the caller can see revisions.
	History bool `json:"history"`
	// Live is set if the caller can follow the records in a feed.
	Live bool `json:"live"`
	// Presented is set if records have a presenter's shape, and not the fields.
	Presented bool `json:"presented"`
	// RequiresVersion is set if updating and deleting need If-Match.
	RequiresVersion bool `json:"requires_version"`

	// Tag and Security are what [WithTag] and [WithSecurity] say, if anything.
	Tag      string   `json:"-"`
	Security []string `json:"-"`
	// Searched names the record's own fields that a search looks at.
	Searched []string `json:"-"`
	// Extra is as in [Hints], and so may name fields that are not for the caller.
	Extra json.RawMessage `json:"-"`

	metaInternals `json:"-"` //nolint:unused // package labels reaches it through its promoted method
}

type metaInternals = labels.Meta //nolint:unused // see above

// FieldMeta describes a field of a record, or of an action's input.
type FieldMeta struct {
	Name string     `json:"name"`
	Type model.Kind `json:"type"`
	// Holds is what an existing column's values stand for, where that is not its Type.
	Holds    model.Kind `json:"holds,omitempty"`
	Nullable bool       `json:"nullable"`
	// Required fields must be sent with a new record.
	Required bool            `json:"required"`
	Default  json.RawMessage `json:"default,omitempty"`
	// Rules is the field's validate tag.
	Rules string `json:"rules,omitempty"`
	// Scale is a decimal's digits after the point, if they are fixed.
	Scale *int `json:"scale,omitempty"`
	// MaxBytes bounds a file. Accept, unless it is empty, lists the types that it may have.
	MaxBytes int64    `json:"max_bytes,omitempty"`
	Accept   []string `json:"accept,omitempty"`

	Label       string   `json:"label"`
	Help        string   `json:"help,omitempty"`
	Placeholder string   `json:"placeholder,omitempty"`
	Widget      string   `json:"widget,omitempty"`
	Options     []Choice `json:"options,omitempty"`
	// Relation names the relation through which the field refers to a record.
	Relation string `json:"relation,omitempty"`
	NarrowBy string `json:"narrow_by,omitempty"`

	Can FieldPermissions `json:"can"`

	// Field is the model's own description, which must not be changed.
	Field *model.Field `json:"-"`
}

// FieldPermissions say what a caller may do with a field.
type FieldPermissions struct {
	Read   bool `json:"read"`
	Create bool `json:"create"`
	Update bool `json:"update"`
	Filter bool `json:"filter"`
	Sort   bool `json:"sort"`
}

// RelationMeta describes a relation that a caller may follow.
type RelationMeta struct {
	Name  string             `json:"name"`
	Label string             `json:"label"`
	Kind  model.RelationKind `json:"kind"`
	// Resource names the related resource.
	Resource string `json:"resource"`
	// Fields equal TargetFields in related records, or are linked to them.
	Fields       []string `json:"fields"`
	TargetFields []string `json:"target_fields"`
	// Include is set if the related records can be included, and Write if they
	// can be set by sending a list of their keys.
	Include bool `json:"include"`
	Write   bool `json:"write"`
	// NarrowBy is as in [FieldHints].
	NarrowBy string `json:"narrow_by,omitempty"`
}

// ActionMeta describes an action that a caller may take.
type ActionMeta struct {
	Name    Action `json:"name"`
	Label   string `json:"label"`
	Icon    string `json:"icon,omitempty"`
	Confirm string `json:"confirm,omitempty"`
	// Summary and Description are what [WithActionDoc] says.
	Summary     string `json:"summary,omitempty"`
	Description string `json:"description,omitempty"`
	// Custom is set unless it is one of the six, and Public if it needs no sign-in.
	Custom bool `json:"custom"`
	Public bool `json:"public"`
	// Input lists what the caller may send.
	Input []FieldMeta `json:"input,omitempty"`
}

// TableMeta says how to list records.
type TableMeta struct {
	Columns []string `json:"columns"`
	// Sort is the default order, as in "created_at:desc". Empty is by key.
	Sort     []string `json:"sort"`
	PageSize int      `json:"page_size"`
	// ByCursor is set if lists page by cursor unless they ask for a page.
	ByCursor bool `json:"by_cursor"`
}

// FormMeta says how to edit a record.
type FormMeta struct {
	// Fields names all that can be set, relations too, in order.
	Fields []string `json:"fields"`
}

// Field returns the field with a name, or nil.
func (m *Meta) Field(name string) *FieldMeta {
	return findIn(m.Fields, func(f FieldMeta) bool { return f.Name == name })
}

// Relation returns the relation with a name, or nil.
func (m *Meta) Relation(name string) *RelationMeta {
	return findIn(m.Relations, func(r RelationMeta) bool { return r.Name == name })
}

// Action returns an action, or nil if the caller may not take it.
func (m *Meta) Action(name Action) *ActionMeta {
	return findIn(m.Actions, func(a ActionMeta) bool { return a.Name == name })
}

func findIn[T any](all []T, match func(T) bool) *T {
	if i := slices.IndexFunc(all, match); i >= 0 {
		return &all[i]
	}
	return nil
}

// OnMeta adds a function that may change each [Meta] before it is handed out, for
// instance by the caller's organisation. That changes what clients and the admin
// show, and not what is allowed.
func (db *DB) OnMeta(change func(ctx context.Context, meta *Meta)) {
	db.hooksMu.Lock()
	defer db.hooksMu.Unlock()
	db.onMeta = append(slices.Clip(db.onMeta), change)
}

func (db *DB) changeMeta(ctx context.Context, meta *Meta) {
	db.hooksMu.Lock()
	hooks := db.onMeta
	db.hooksMu.Unlock()
	for _, change := range hooks {
		change(ctx, meta)
	}
}
