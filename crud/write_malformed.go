package crud

import "github.com/satchel/satchel/crud/internal/draft"

// refuseMalformed returns the error for a value that no body may bring in, such as text with a NUL.
// Another program may have stored one, and then its record can still be sent back, with what it includes.
func (c *Collection) refuseMalformed(d *draft.Draft, entries []draft.Entry) error {
	for _, e := range entries {
		if e.Fault == nil || d.Echoes(e, entries) {
			continue
		}
		isIncluded := c.model.Relation(e.Name) != nil && holdsRecords(e.JSON)
		if d.IsNew() || !isIncluded {
			return Errorf(CodeInvalidRequest, "the body %v", e.Fault)
		}
	}
	return nil
}
