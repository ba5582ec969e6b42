package importer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/sheet"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/internal/suggest"
)

// sampleRows is how many rows a [ColumnLayout] shows.
const sampleRows = 8

// A ColumnLayout describes a column to the file's sender, as crud.ImportColumn does.
type ColumnLayout struct {
	Name, Field string
	Reading     string
	Changed     int64
	Key         string
	Unknown     bool
	Samples     []string
}

// A column is a column of the file, and what it is for.
type column struct {
	// at is its index among the file's.
	at int
	// header has the column's number added if it is empty or repeated.
	header string
	// Target has no Field if the column is not imported.
	Target
	// unnamed marks a column without a header, which must then be empty.
	unnamed bool
	// matches marks one by which an upsert finds records.
	matches bool
	reader  *sheet.Column
	// labels is nil unless the cells name records.
	labels *labelIndex
	// labelsBeside is, for a column of keys, the one with the same records' labels that is left out for it, or nil.
	labelsBeside *column
}

func (c *column) refersToOwnResource() bool { return c.labels != nil && c.labels.selfReferring }

// columnFor returns the index of the column for a field, or -1.
func (im *Import) columnFor(field string) int {
	for i := range im.columns {
		if f := im.columns[i].Field; f != nil && f.Name == field {
			return i
		}
	}
	return -1
}

// matchColumns finds each column's target. A column that has none is a fault.
func (im *Import) matchColumns(ctx context.Context) error {
	im.Rows = im.file.Len
	for i, header := range im.file.Header {
		im.addColumn(i, header)
	}
	for _, name := range slices.Sorted(maps.Keys(im.options.Columns)) {
		if !slices.ContainsFunc(im.columns, func(c column) bool { return c.header == name }) {
			im.faults.add(codeInvalidRequest, Fault{Column: name, Message: im.text("importer.absent_column")})
		}
	}
	im.dropDuplicates()
	keys := im.listKeys()
	if im.options.Upsert && im.Rows > 0 {
		im.chooseMatch(keys)
	}
	if len(im.faults.Faults) == 0 && im.Rows > 0 && !slices.ContainsFunc(im.columns, func(c column) bool { return c.Field != nil }) {
		im.faults.add(codeInvalidRequest, Fault{Message: im.text("importer.no_columns")})
	}
	if err := im.prepareReaders(ctx); err != nil {
		return err
	}
	im.Notes = append(append([]string{}, im.file.Notes...), im.Notes...)
	if !im.options.Upsert {
		if err := im.noteExisting(ctx, keys); err != nil {
			return err
		}
	}
	return im.sample(ctx)
}

func (im *Import) addColumn(i int, header string) {
	c := column{at: i, header: header}
	if header == "" || slices.Contains(im.file.Header[:i], header) {
		c.header = strings.TrimSpace(fmt.Sprintf("%s #%d", header, i+1))
	}
	wanted, given := im.options.Columns[c.header]
	t := im.resource.Target(wanted)
	if !given {
		wanted, t = header, im.resource.targetOf(header)
	}
	layout := ColumnLayout{Name: c.header}
	switch {
	case given && wanted == "": // it is skipped
		if named := im.resource.targetOf(header); named != nil && named.Key {
			layout.Key = named.Name
		}
	case t != nil && t.Field != nil:
		c.Target = *t
	case t != nil:
		im.note("importer.unsettable_column", i18n.Text("column", quote(c.header)))
		if t.Key {
			layout.Key = t.Name
		}
	case wanted == "":
		c.unnamed = true
	default:
		layout.Unknown = true
		im.faults.add(codeInvalidRequest, Fault{Column: c.header, Message: im.unknownColumn(wanted), Option: "map"})
	}
	im.columns = append(im.columns, c)
	im.Columns = append(im.Columns, layout)
}

// unknownColumn returns the message for a name that no target has.
func (im *Import) unknownColumn(name string) string {
	var names []string
	for _, t := range im.resource.Targets {
		if t.Field != nil {
			names = append(names, t.Name)
		}
	}
	if meant := suggest.Nearest(fmt.Sprintf("%.80s", name), names); meant != "" {
		return im.text("importer.mistyped_column", i18n.Text("field", fmt.Sprintf("%q", meant)))
	}
	if len(names) == 0 {
		return im.text("importer.no_fields")
	}
	return im.text("importer.unknown_column", i18n.Text("fields", strings.Join(names, ", ")))
}

// dropDuplicates refuses two columns for one field. Of a related record's label and its key, it takes the key.
func (im *Import) dropDuplicates() {
	for i := range im.columns {
		c := &im.columns[i]
		for j, other := range im.columns {
			if i == j || c.Field == nil || other.Field == nil || c.Field.Name != other.Field.Name {
				continue
			}
			otherName := i18n.Text("other", quote(other.header))
			if c.ByLabel && !other.ByLabel {
				im.note("importer.labels_left_out", i18n.Text("column", quote(c.header)), otherName)
				im.columns[j].labelsBeside = new(*c)
				c.Target = Target{}
			} else if j < i && c.ByLabel == other.ByLabel {
				message := im.text("importer.same_field", otherName)
				im.faults.add(codeInvalidRequest, Fault{Column: c.header, Message: message, Option: "skip"})
			}
		}
	}
}

func (im *Import) prepareReaders(ctx context.Context) error {
	fields := make([]*model.Field, len(im.columns))
	for i := range im.columns {
		c := &im.columns[i]
		fields[i] = c.Field
		im.Columns[i].Field = c.Name
		if c.Relation != nil {
			c.labels = im.newLabelIndex(ctx, c.Relation)
			fields[i] = &model.Field{Kind: model.KindText}
		}
	}
	readers, err := im.file.Columns(ctx, fields)
	for i := range readers {
		c := &im.columns[i]
		c.reader = &readers[i]
		im.Columns[i].Reading = im.readingOf(c)
		if beside := c.labelsBeside; beside != nil {
			beside.reader, beside.labels = c.reader, c.labels
		}
	}
	return err
}

// readingOf says how a column's cells are read.
func (im *Import) readingOf(c *column) string {
	if c.Field == nil {
		return ""
	}
	reading := i18n.Verbatim(c.reader.Reading())
	if c.choices != nil {
		reading = i18n.New("importer.reading_choices")
	}
	if c.labels != nil {
		reading = c.labels.reading(c.ByLabel, c.Relation.Link != nil)
	}
	if c.matches {
		reading = i18n.New("importer.reading_match", i18n.Nested("reading", reading))
	}
	return reading.In(im.language)
}

// sample keeps the first cells of each column as they are read, or as they stand if they cannot be.
func (im *Import) sample(ctx context.Context) error {
	n := 0
	for row, err := range im.file.Rows(ctx) {
		if err != nil || n == sampleRows {
			return err
		}
		n++
		for i, c := range im.columns {
			cell := row.Cells[i]
			if c.Field != nil {
				if read, err := c.read(cell); err == nil {
					cell = read
				}
			}
			im.Columns[i].Samples = append(im.Columns[i].Samples, fmt.Sprintf("%.200s", cell.Text))
		}
	}
	return nil
}
