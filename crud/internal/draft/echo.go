package draft

import (
	"bytes"
	"database/sql/driver"
	"slices"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// IDKey is the key under which a record has its ID, if that is not made of its key's values as they are shown.
const IDKey = "_key"

// Echoes reports whether one of a body's entries is the stored value as it was shown. That can be sent
// back even if it does not fit its column, and changes nothing even if showing it has lost some detail.
func (d *Draft) Echoes(e Entry, body []Entry) bool {
	f := d.Model.Field(e.Name)
	if d.old == nil || f == nil || !f.Visible() || e.Unknown || e.Exact != nil {
		return false
	}
	stored := d.old[f.Position]
	switch {
	case e.Text != nil:
		return stored != nil && values.IsTextOf(f.Format(values.Load(f, stored)), *e.Text)
	case e.JSON == nil:
		return false
	case e.Recorded: // it has been through no client
		return bytes.Equal(values.AppendStored(nil, f, stored), e.JSON)
	}
	return d.echoIn(body).Matches(values.AppendStored(nil, f, stored), e.JSON)
}

// echoIn takes a body for a whole record if it has the key, which no edit needs.
func (d *Draft) echoIn(body []Entry) values.Echo {
	isKey := func(e Entry) bool { return len(d.Model.Key) > 0 && e.Name == d.Model.Key[0].Name }
	return values.Echo{Whole: slices.ContainsFunc(body, isKey)}
}

// KeepEchoes undoes the changes that have come of passing what was shown through a write model.
func (d *Draft) KeepEchoes(body []Entry) {
	for _, e := range body {
		f := d.Model.Field(e.Name)
		if f == nil || e.JSON == nil || !d.Changed(f) || !d.Echoes(e, body) {
			continue
		}
		if d.echoIn(body).Matches(e.JSON, values.Append(nil, f, d.Value(f))) {
			d.restore(f, d.old[f.Position])
		}
	}
}

// restore gives a field a value that its column has held.
func (d *Draft) restore(f *model.Field, stored driver.Value) {
	c := &d.cells[f.Position]
	c.value, c.stored, c.state, c.given = values.Load(f, stored), stored, changed, true
	if values.Equal(stored, d.old[f.Position]) {
		c.state = untouched
	}
}
