package qornix

import (
	"encoding/xml"
	"errors"
	"fmt"

	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/crud/schema"
)

// These are the types of package schema, as schema.xml has them.
type (
	xmlSchema struct {
		XMLName xml.Name   `xml:"schema"`
		Tables  []xmlTable `xml:"table"`
		unknownXML
	}
	xmlTable struct {
		Name        string          `xml:"name,attr"`
		RenamedFrom string          `xml:"renamed_from,attr,omitempty"`
		Columns     []xmlColumn     `xml:"column"`
		Key         []string        `xml:"key"`
		ForeignKeys []xmlForeignKey `xml:"foreign_key"`
		Indexes     []xmlIndex      `xml:"index"`
		unknownXML
	}
	xmlColumn struct {
		Name        string `xml:"name,attr"`
		RenamedFrom string `xml:"renamed_from,attr,omitempty"`
		Type        string `xml:"type,attr"`
		NotNull     bool   `xml:"not_null,attr,omitempty"`
		Default     string `xml:"default,attr,omitempty"`
		Auto        bool   `xml:"auto,attr,omitempty"`
		Generated   bool   `xml:"generated,attr,omitempty"`
		unknownXML
	}
	xmlForeignKey struct {
		Table      string         `xml:"table,attr"`
		OnDelete   model.OnDelete `xml:"on_delete,attr,omitempty"`
		Columns    []string       `xml:"column"`
		References []string       `xml:"references"`
		unknownXML
	}
	xmlIndex struct {
		Name      string   `xml:"name,attr,omitempty"`
		Unique    bool     `xml:"unique,attr,omitempty"`
		WhereNull string   `xml:"where_null,attr,omitempty"`
		Custom    bool     `xml:"custom,attr,omitempty"`
		Columns   []string `xml:"column"`
		unknownXML
	}
)

// unknownXML holds what encoding/xml would skip. A table or a column that is
// misspelt must be an error, or it would be dropped.
type unknownXML struct {
	Elements   []struct{ XMLName xml.Name } `xml:",any"`
	Attributes []xml.Attr                   `xml:",any,attr"`
}

func (s unknownXML) check(parent string) error {
	if len(s.Elements) > 0 {
		return fmt.Errorf("<%s> has no element <%.80s>; compare it with schema.xml", parent, s.Elements[0].XMLName.Local)
	}
	if len(s.Attributes) > 0 {
		return fmt.Errorf("<%s> has no attribute %.80q; compare it with schema.xml", parent, s.Attributes[0].Name.Local)
	}
	return nil
}

func marshalXML(s *schema.Schema) ([]byte, error) {
	var doc xmlSchema
	for _, t := range s.Tables {
		table := xmlTable{Name: t.Name, RenamedFrom: t.RenamedFrom, Key: t.Key}
		for _, c := range t.Columns {
			table.Columns = append(table.Columns, xmlColumn{
				Name: c.Name, RenamedFrom: c.RenamedFrom, Type: c.Type, NotNull: c.NotNull,
				Default: c.Default, Auto: c.Auto, Generated: c.Generated,
			})
		}
		for _, k := range t.ForeignKeys {
			table.ForeignKeys = append(table.ForeignKeys, xmlForeignKey{
				Table: k.Table, OnDelete: k.OnDelete, Columns: k.Columns, References: k.References,
			})
		}
		for _, i := range t.Indexes {
			table.Indexes = append(table.Indexes, xmlIndex{
				Name: i.Name, Unique: i.Unique, WhereNull: i.WhereNull, Custom: i.Custom, Columns: i.Columns,
			})
		}
		doc.Tables = append(doc.Tables, table)
	}
	encoded, err := xml.MarshalIndent(doc, "", "  ")
	return fmt.Appendf(nil, "%s%s\n", xml.Header, encoded), err
}

func parseXML(data []byte) (*schema.Schema, error) {
	var doc xmlSchema
	if err := xml.Unmarshal(data, &doc); err != nil {
		return nil, fmt.Errorf("it is not a schema: %w; start from schema.xml", err)
	}
	s := &schema.Schema{Tables: []*schema.Table{}}
	faults := []error{doc.check("schema")}
	for _, t := range doc.Tables {
		table := &schema.Table{Name: t.Name, RenamedFrom: t.RenamedFrom, Key: t.Key}
		for _, c := range t.Columns {
			faults = append(faults, c.check("column"))
			table.Columns = append(table.Columns, &schema.Column{
				Name: c.Name, RenamedFrom: c.RenamedFrom, Type: c.Type, NotNull: c.NotNull,
				Default: c.Default, Auto: c.Auto, Generated: c.Generated,
			})
		}
		for _, k := range t.ForeignKeys {
			faults = append(faults, k.check("foreign_key"))
			table.ForeignKeys = append(table.ForeignKeys, schema.ForeignKey{
				Table: k.Table, OnDelete: k.OnDelete, Columns: k.Columns, References: k.References,
			})
		}
		for _, i := range t.Indexes {
			faults = append(faults, i.check("index"))
			table.Indexes = append(table.Indexes, schema.Index{
				Name: i.Name, Unique: i.Unique, WhereNull: i.WhereNull, Custom: i.Custom, Columns: i.Columns,
			})
		}
		s.Tables = append(s.Tables, table)
		faults = append(faults, t.check("table"))
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	return s, s.Validate()
}
