package crud

import (
	"time"

	"github.com/satchel/satchel/crud/model"
)

// Base gives a struct a key and its times of creation and change.
// The key is a UUIDv7.
type Base struct {
	ID        string    `json:"id" bun:"id,pk,type:uuid" crud:"readonly"`
	CreatedAt time.Time `json:"created_at" bun:"created_at,notnull" crud:"filter,sort" satchel:"created_at"`
	UpdatedAt time.Time `json:"updated_at" bun:"updated_at,notnull" crud:"filter,sort" satchel:"updated_at"`
}

// Tenant makes each record belong to the organisation of the caller who creates
// it. No caller from another organisation can see it, or learn that it exists.
type Tenant struct {
	OrganizationID string `json:"organization_id" bun:"organization_id,notnull" satchel:"tenant"`
}

// Authored records the user who created a record. It is empty, and NULL in the
// database, when there was none.
type Authored struct {
	CreatedByID string `json:"created_by_id" bun:"created_by_id,nullzero" crud:"filter" satchel:"author"`
}

// SoftDelete makes deleting move a record to the trash, from where it can be restored.
type SoftDelete struct {
	DeletedAt *time.Time `json:"deleted_at" bun:"deleted_at,soft_delete,nullzero"`
}

// A Date is a day of the calendar, with no time and no zone.
type Date = model.Date

// NewDate returns the given day.
func NewDate(year int, month time.Month, day int) Date { return model.NewDate(year, month, day) }
