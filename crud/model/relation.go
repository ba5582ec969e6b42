package model

// A Relation connects a model's records to those of another.
type Relation struct {
	// Name is the relation's name in JSON and in queries.
	Name   string
	Kind   RelationKind
	Target *Model
	// Fields, of the model that has the relation, equal TargetFields in
	// related records, or are paired with them by Link.
	Fields, TargetFields []*Field
	// Link is nil unless the relation is many-to-many.
	Link *Link
	// OnDelete is what happens to the referring record when the record it
	// refers to is deleted.
	OnDelete OnDelete
	// Unindexed is set when no index finds a record's related records, or its links.
	Unindexed bool

	// Expandable lets callers include the related records.
	Expandable bool
	// ReadOnly keeps callers from setting the links of a many-to-many relation.
	ReadOnly bool
	// Hidden relations do not exist for anyone but the system.
	Hidden bool
}

// Many reports whether a record can have several related ones.
func (r *Relation) Many() bool { return r.Kind == HasMany || r.Kind == ManyToMany }

// Writable reports whether callers may set the relation by sending a list of keys.
func (r *Relation) Writable() bool { return r.Link != nil && !r.ReadOnly && !r.Hidden }

// A Link is the table whose rows pair the records of a many-to-many relation.
type Link struct {
	Model *Model
	// Fields and TargetFields, both of the link's model, equal those of the relation.
	Fields, TargetFields []*Field
}

// A RelationKind says which side of a relation refers to the other.
type RelationKind string

// The kinds of relation.
const (
	BelongsTo  RelationKind = "belongs_to"
	HasOne     RelationKind = "has_one"
	HasMany    RelationKind = "has_many"
	ManyToMany RelationKind = "many_to_many"
)

// OnDelete is the rule of a foreign key.
type OnDelete string

// The rules of a foreign key.
const (
	Restrict OnDelete = "restrict"
	Cascade  OnDelete = "cascade"
	SetNull  OnDelete = "set_null"
)
