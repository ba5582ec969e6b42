package crud

import (
	"database/sql/driver"
	"encoding/hex"
	"net/url"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// An ID is a record's key as text. The parts of a composite key are joined by
// commas, with a comma inside a part written %2C and a percent sign %25.
//
// An existing table may have keys that their text does not identify, such as NULL, or '1' beside 1.
// Such a part has an exact form, which starts with ~~. [Record.ID] always gives the right one.
type ID = string

var partEscaper = strings.NewReplacer("%", "%25", ",", "%2C")

// Key returns the ID for a key's values: Key(7), or Key(1, 3402).
func Key(parts ...model.Value) ID {
	texts := make([]string, len(parts))
	for i, part := range parts {
		texts[i] = new(model.Field).Format(part)
		if len(parts) > 1 {
			texts[i] = partEscaper.Replace(texts[i])
		}
	}
	return strings.Join(texts, ",")
}

func (c *Collection) idOf(row []driver.Value) ID { return c.idOfKey(c.storedKey(row)) }

func (c *Collection) idOfKey(stored []driver.Value) ID { return Key(c.table.IDOf(stored)...) }

// parseID returns the text of each part of an ID, or nil if it is malformed.
func (c *Collection) parseID(id ID) []model.Value {
	if len(c.model.Key) == 1 {
		return []model.Value{id}
	}
	var parts []model.Value
	for part := range strings.SplitSeq(id, ",") {
		text, err := url.PathUnescape(part)
		if err != nil {
			return nil
		}
		parts = append(parts, text)
	}
	if len(parts) != len(c.model.Key) {
		return nil
	}
	return parts
}

// storedKey returns a row's key as its columns hold it.
func (c *Collection) storedKey(row []driver.Value) []driver.Value { return c.table.KeyOf(row) }

// isUnique reports whether a stored key can only be one row's. One with a NULL needs the rowid, which columns can hide.
func (c *Collection) isUnique(key []driver.Value) bool {
	return c.model.RowID != "" || !slices.Contains(key, nil)
}

// PathSegment returns an ID as it is written in a URL's path.
func (c *Collection) PathSegment(id ID) string {
	parts := c.parseID(id)
	segments := make([]string, len(parts))
	for i, part := range parts {
		segments[i] = url.PathEscape(part.(string))
	}
	segment := strings.Join(segments, ",")
	// Segments that start with _ are routes of Satchel's own.
	if rest, ok := strings.CutPrefix(segment, "_"); ok {
		return "%5F" + rest
	}
	if segment == "." || segment == ".." {
		return strings.ReplaceAll(segment, ".", "%2E")
	}
	return segment
}

// ParsePathSegment returns the ID that a still escaped segment of a path stands for.
func (c *Collection) ParsePathSegment(segment string) ID {
	if len(c.model.Key) > 1 && c.parseID(segment) != nil {
		return segment
	}
	// Some clients escape the commas between the parts too.
	if id, err := url.PathUnescape(segment); err == nil {
		return id
	}
	return segment
}

// A Version is a record's ETag, quotes included. It is a keyed hash of the
// stored row and its writable links, so it changes whoever the writer was, and
// reveals nothing.
//
// As a condition on a write it is what an If-Match header holds: one version,
// several with commas between them, or [AnyVersion]. "" is no condition.
type Version string

// AnyVersion matches every record that exists.
const AnyVersion Version = "*"

const versionBytes = 16

func (c *Collection) versionOf(row []driver.Value) Version {
	content := values.AppendBinary(make([]byte, 0, 1024), row[:c.table.Versioned])
	sum := keyedHash(c.db.versionKey, []byte(c.model.Table), []byte{0}, content)
	return Version(`"` + hex.EncodeToString(sum[:versionBytes]) + `"`)
}

// matches reports whether want, a header's value, names the version. A proxy
// that compresses an answer makes its tag weak or adds a suffix to it, and the
// version is no less exact for that.
func (want Version) matches(have Version) bool {
	return slices.ContainsFunc(strings.Split(string(want), ","), func(tag string) bool {
		tag = strings.TrimSpace(tag)
		hash, _, _ := strings.Cut(strings.Trim(strings.TrimPrefix(tag, "W/"), `"`), "-")
		return Version(tag) == AnyVersion || hash == strings.Trim(string(have), `"`)
	})
}
