// Package manifest reads an addon's manifest.json, checks it, and turns it into
// the models and hints that package crud takes.
package manifest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// A Manifest declares an addon. One that [Read] returns has no faults.
type Manifest struct {
	Schema      string `json:"$schema,omitempty"`
	Key         string `json:"key"`
	Name        string `json:"name,omitempty"`
	Description string `json:"description,omitempty"`
	Version     string `json:"version"`
	// Kernel is the range of kernel versions that the addon works with.
	Kernel       string       `json:"kernel,omitempty"`
	Isolation    string       `json:"tenant_isolation,omitempty"`
	Models       []Model      `json:"model_definitions,omitempty"`
	Actions      []Action     `json:"actions,omitempty"`
	Capabilities []Capability `json:"capabilities,omitempty"`
}

// The ways to keep organisations apart.
const (
	Shared            = "shared"
	SchemaPerTenant   = "schema-per-tenant"
	databasePerTenant = "database-per-tenant"
)

// A Model declares a table, and the resource that serves it.
type Model struct {
	Table       string     `json:"table_name"`
	RenamedFrom string     `json:"renamed_from,omitempty"`
	Key         string     `json:"model_key,omitempty"`
	Label       string     `json:"label,omitempty"`
	Icon        string     `json:"icon,omitempty"`
	OrgScoped   bool       `json:"org_scoped,omitempty"`
	SoftDelete  bool       `json:"soft_delete,omitempty"`
	History     bool       `json:"history,omitempty"`
	Live        bool       `json:"live,omitempty"`
	Columns     []Column   `json:"columns"`
	Actions     []Action   `json:"actions,omitempty"`
	List        TableHints `json:"table,omitzero"`
	Form        FormHints  `json:"modal,omitzero"`
}

// A Column declares a field.
type Column struct {
	Name        string          `json:"name"`
	Type        string          `json:"type"`
	Size        int             `json:"size,omitempty"`
	Scale       *int            `json:"scale,omitempty"`
	Accept      []string        `json:"accept,omitempty"`
	Required    bool            `json:"required,omitempty"`
	Index       bool            `json:"index,omitempty"`
	Unique      bool            `json:"unique,omitempty"`
	Hidden      bool            `json:"hidden,omitempty"`
	Default     json.RawMessage `json:"default,omitempty"`
	Validate    string          `json:"validate,omitempty"`
	References  string          `json:"references,omitempty"`
	OnDelete    string          `json:"on_delete,omitempty"`
	RenamedFrom string          `json:"renamed_from,omitempty"`
}

// An Action declares something to do with a record.
type Action struct {
	Key string `json:"key"`
	// Model is the key of the action's model, for one that is not listed under it.
	Model   string `json:"model,omitempty"`
	Name    string `json:"name,omitempty"`
	Label   string `json:"label,omitempty"`
	Icon    string `json:"icon,omitempty"`
	Confirm string `json:"confirm,omitempty"`
	// Set holds the values that the action writes, by column.
	Set map[string]json.RawMessage `json:"set,omitempty"`
}

// A Capability is something that the addon asks to be allowed.
type Capability struct {
	Kind   string `json:"kind"`
	Target string `json:"target"`
	Reason string `json:"reason,omitempty"`
}

// The kinds of capability.
const (
	DBRead         = "db:read"
	DBWrite        = "db:write"
	HTTPFetch      = "http:fetch"
	EventEmit      = "event:emit"
	EventSubscribe = "event:subscribe"
)

// Read reads a manifest for a version of the kernel. It reports all faults
// together, each with its path and its fix.
func Read(data []byte, kernel string) (*Manifest, error) {
	text, err := decodeText(data)
	if err != nil {
		return nil, err
	}
	if err := checkSyntax(text); err != nil {
		return nil, err
	}
	var m Manifest
	var found faults
	found.decode("", bytes.TrimSpace(text), reflect.ValueOf(&m).Elem())
	// What could not be decoded would be reported again as missing.
	if len(found) == 0 {
		m.fillDefaults()
		found.checkManifest(&m, kernel)
	}
	if len(found) > 0 {
		return nil, errors.Join(found...)
	}
	m.gatherActions()
	return &m, nil
}

func (m *Manifest) fillDefaults() {
	m.Name = cmp.Or(m.Name, m.Key)
	m.Isolation = cmp.Or(m.Isolation, Shared)
	for i := range m.Models {
		d := &m.Models[i]
		d.Key = cmp.Or(d.Key, d.Table)
		// An organisation's owners get capabilities only for models that are scoped to organisations.
		d.OrgScoped = d.OrgScoped || m.Isolation == SchemaPerTenant
	}
	if len(m.Models) == 1 {
		for i := range m.Actions {
			m.Actions[i].Model = cmp.Or(m.Actions[i].Model, m.Models[0].Key)
		}
	}
}

// gatherActions moves every action into its model's Actions.
func (m *Manifest) gatherActions() {
	for i := range m.Models {
		d := &m.Models[i]
		d.Actions = append(d.Actions, d.List.Actions...)
		d.List.Actions = nil
	}
	for _, action := range m.Actions {
		d := m.Model(action.Model)
		d.Actions = append(d.Actions, action)
	}
	m.Actions = nil
}

// Model returns the model with a key, or nil.
func (m *Manifest) Model(key string) *Model {
	if i := slices.IndexFunc(m.Models, func(d Model) bool { return d.Key == key }); i >= 0 {
		return &m.Models[i]
	}
	return nil
}

// ModelKeys lists the names of the addon's resources.
func (m *Manifest) ModelKeys() []string {
	keys := make([]string, len(m.Models))
	for i, d := range m.Models {
		keys[i] = d.Key
	}
	return keys
}

// Namespace returns what the addon's capabilities and migrations call its
// tables' schema, such as "addon_tickets".
func (m *Manifest) Namespace() string { return "addon_" + m.Key }

// faults collects what is wrong with a manifest.
type faults []error

func (fs *faults) addf(at path, format string, args ...any) {
	if at == "" {
		at = "the manifest"
	}
	*fs = append(*fs, fmt.Errorf("%s: %s", at, fmt.Sprintf(format, args...)))
}

// A path leads to a value, as in model_definitions[0].columns[2].type.
type path string

func (p path) key(name string) path {
	if p == "" {
		return path(name)
	}
	return p + "." + path(name)
}

func (p path) item(i int) path { return path(fmt.Sprintf("%s[%d]", p, i)) }
