package draft

import (
	"database/sql/driver"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// An Entry is one key of a body.
type Entry struct {
	Name string
	// JSON is the value as sent. If it is nil, Text is, and if that is nil too
	// the value is NULL.
	JSON []byte
	Text *string
	// Unknown makes the name count as no field's.
	Unknown bool
	// Recorded is set if the value is from a revision, and not from a client.
	Recorded bool
	// Exact is set if a revision has the value as it was stored, which JSON would not give back.
	Exact *driver.Value
	// Fault is what [values.ParseRecord] has found wrong with the JSON.
	Fault error
}

func (e Entry) value(f *model.Field) (model.Value, error) {
	switch {
	case e.JSON != nil:
		return values.Decode(f, e.JSON)
	case e.Text != nil:
		return values.Parse(f, *e.Text)
	}
	return nil, nil
}

// Decode sets the fields that a caller sent. A key that is not a writable
// field's is a problem, unless serverOwned reports true for it.
func (d *Draft) Decode(entries []Entry, serverOwned func(Entry) bool) {
	for _, e := range entries {
		f := d.Model.Field(e.Name)
		if f == nil || !f.Writable() || e.Unknown {
			if e.Unknown || (e.Name != IDKey && !serverOwned(e)) {
				d.Note(e.Name, model.Problem{Rule: "unknown"})
			}
			continue
		}
		d.cells[f.Position].sent = true
		if d.old != nil && (f.Auto || d.Echoes(e, entries)) {
			continue
		}
		if d.old != nil && e.Exact != nil {
			d.restore(f, *e.Exact)
			continue
		}
		switch v, err := e.value(f); {
		case err != nil:
			d.Note(f.Name, err)
		case v != nil || !f.Auto:
			d.Offer(f, v)
		}
	}
}

// Offer is [Draft.Set] for a value that may not fit the field's Go type.
func (d *Draft) Offer(f *model.Field, v model.Value) {
	if v != nil && d.Binding != nil {
		var err error
		if v, err = d.Binding.Normalize(d.scratch, f, v); err != nil {
			d.Note(f.Name, err)
			return
		}
	}
	d.Set(f, v)
}
