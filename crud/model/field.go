package model

// A Field is one stored value of a record.
type Field struct {
	// Name is the field's name in JSON and in queries.
	Name   string
	Column string
	// RenamedFrom is the name that the database may still have for the column.
	RenamedFrom string
	// Position is the field's index in its model's Fields.
	Position int
	Kind     Kind
	Role     Role
	Nullable bool

	// Key marks a part of the model's key.
	Key bool
	// Auto marks a key that is assigned when a new record has none.
	Auto bool
	// Generated marks a value that only the database can set.
	Generated bool

	// ReadOnly fields are shown, and ignored when sent.
	ReadOnly bool
	// Fixed fields keep the value that their record was created with.
	Fixed bool
	// WriteOnly fields are accepted and never shown.
	WriteOnly bool
	// Hidden fields do not exist for anyone but the system.
	Hidden bool

	// Filter and Sort allow the field in a caller's conditions and orders.
	Filter, Sort bool
	// Search puts the field's text among what a search looks at.
	Search bool
	// Weight is how much a match in the field counts in a ranking. Zero means 1.
	Weight float64

	// ReadWith and WriteWith name the capability without which a caller cannot
	// see the field, or cannot change it: a verb of the field's own resource,
	// or a whole name. They are empty if none is needed.
	ReadWith, WriteWith string

	// Required fields must be sent with a new record, and never as null.
	Required bool
	// Default, if not nil, fills the field when it is absent.
	Default Value
	// SQLDefault is the expression that the database fills it with otherwise.
	SQLDefault string
	// Rules holds the field's validate tag.
	Rules string
	// Choices lists the allowed values, if Rules limits them to a set.
	Choices []string

	// Precision and Scale are a decimal's digits in all and after the point.
	// A Precision of zero means that neither is declared.
	Precision, Scale int
	// MaxBytes, unless it is zero, bounds the size of a file. Accept, unless it is
	// empty, lists the media types that a file may have, or families such as "image/*".
	MaxBytes int64
	Accept   []string
	// Spelling is how an existing column writes its times or dates.
	Spelling Spelling
	// Storage is what else is known of how an existing column holds its values.
	Storage Storage
	// NullColumn is set when an existing column allows NULL, and the field does not.
	NullColumn bool
	// Codec is nil unless the column may hold another form than that of the field's kind.
	Codec Codec
	// Collation names the rules by which an existing unique column compares its
	// text. It is empty for the usual ones.
	Collation string
	// Bytewise is set when an existing column's own collation is not available,
	// so that its text is compared byte by byte.
	Bytewise bool
}

// Visible reports whether the field's values are shown to callers.
func (f *Field) Visible() bool { return !f.Hidden && !f.WriteOnly }

// Writable reports whether callers may send the field.
func (f *Field) Writable() bool { return !f.Hidden && !f.ReadOnly }

// Filterable reports whether callers may filter on the field.
func (f *Field) Filterable() bool { return f.Filter && f.Visible() }

// Sortable reports whether callers may sort by the field.
func (f *Field) Sortable() bool { return f.Sort && f.Visible() }

// Searchable reports whether callers' searches look at the field.
func (f *Field) Searchable() bool { return f.Search && f.Visible() }

// A Kind is the type of a field's values.
type Kind string

// The kinds, each with the Go type of its [Value].
const (
	KindText    Kind = "text"    // string
	KindUUID    Kind = "uuid"    // string, in lower case
	KindInt     Kind = "integer" // int64
	KindFloat   Kind = "float"   // float64
	KindDecimal Kind = "decimal" // decimal.Decimal
	KindBool    Kind = "boolean" // bool
	KindTime    Kind = "time"    // time.Time, in UTC, to the microsecond
	KindDate    Kind = "date"    // Date
	KindJSON    Kind = "json"    // json.RawMessage
	KindBytes   Kind = "bytes"   // []byte
	KindFile    Kind = "file"    // File
	KindAny     Kind = "any"     // a column without a type: string, int64, float64 or []byte
)

// A Role marks a field that Satchel fills and gives a meaning to.
type Role string

// The roles. Ordinary fields have none.
const (
	RoleCreatedAt Role = "created_at"
	RoleUpdatedAt Role = "updated_at"
	RoleDeletedAt Role = "deleted_at"
	RoleTenant    Role = "tenant"
	RoleAuthor    Role = "author"
)
