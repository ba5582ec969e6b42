// Package addon installs and serves addons: models that a JSON manifest declares,
// with SQL migrations beside it and, if need be, Go code in the app.
//
// An installed addon is kept in the database, so every process serves it without
// its bundle. Its resources exist only for the organisations that have it enabled.
//
// The [Enforcer] holds an addon to the capabilities in its manifest. It is no
// sandbox: an addon's Go code is part of the app, and only what it does through
// its [Handle] is checked.
package addon

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

// Config says where addons are served.
type Config struct {
	// API gets their resources, and its database their tables.
	API  *crud.API
	Auth *auth.Service
	// ReadOnly says that the database cannot be written.
	ReadOnly bool
	// Logger is where violations and failures are logged. The default is [slog.Default].
	Logger *slog.Logger
}

// A Manager is the addons of one database. It is safe for concurrent use.
//
// Planning, installing, enabling, disabling and listing are for the system and for
// those who run the installation. They name an organisation by name or by ID, and
// the default one by "".
type Manager struct {
	db       *crud.DB
	api      *crud.API
	auth     *auth.Service
	readOnly bool
	logger   *slog.Logger

	enforcer    Enforcer
	subscribers subscribers
	// process identifies this manager in the events that it relays.
	process string
	// code holds a Code for each key that has been registered.
	code sync.Map

	// reloading is held while the snapshot is replaced.
	reloading sync.Mutex
	snapshot  atomic.Pointer[snapshot]
}

// Open returns the manager of a database's addons. Nothing is
// served until [Manager.Reload]. Package app calls both.
func Open(_ context.Context, config Config) (*Manager, error) {
	m := &Manager{db: config.API.DB(), api: config.API, auth: config.Auth, readOnly: config.ReadOnly, process: rand.Text()}
	m.logger = cmp.Or(config.Logger, slog.Default())
	m.enforcer.logger = m.logger
	m.snapshot.Store(&snapshot{})
	return m, nil
}

// Enforcer returns the enforcer of all addons. It starts in the mode [Enforce].
func (m *Manager) Enforcer() *Enforcer { return &m.enforcer }

// Register gives the addon with a key its Go code, whether or not it is installed
// yet. Call it during setup. It panics if the key already has code.
func (m *Manager) Register(key string, code Code) {
	if _, twice := m.code.LoadOrStore(key, code); twice {
		panic(fmt.Sprintf("addon: code for %q is registered twice", key))
	}
}

func (m *Manager) codeOf(key string) Code {
	stored, _ := m.code.Load(key)
	code, _ := stored.(Code)
	return code
}

// An Installation is an addon as one organisation has it.
type Installation struct {
	Key, Name, Version           string
	Organization, OrganizationID string
	Enabled                      bool
	InstalledAt                  time.Time
	// Resources names the addon's resources.
	Resources []string
	// Problem says why this program cannot serve the addon, if it cannot.
	Problem string
}

// List returns every organisation's addons as this process has them, in the order of their keys.
func (m *Manager) List(ctx context.Context) ([]Installation, error) {
	organizations, err := m.auth.Organizations(ctx)
	if err != nil {
		return nil, err
	}
	names := map[string]string{}
	for _, org := range organizations {
		names[org.ID] = org.Name
	}
	var all []Installation
	for _, a := range m.served().addons {
		for _, row := range a.installations {
			i := Installation{
				Key: a.row.Key, Name: a.row.Key, Version: a.row.Version, Enabled: row.Enabled, InstalledAt: row.InstalledAt,
				Organization: cmp.Or(names[row.OrganizationID], row.OrganizationID), OrganizationID: row.OrganizationID,
			}
			if a.bundle != nil {
				i.Name, i.Resources = a.bundle.manifest.Name, a.bundle.manifest.ModelKeys()
			}
			if a.problem != nil {
				i.Problem = a.problem.Error()
			}
			all = append(all, i)
		}
	}
	return all, nil
}

// VerifySecret reports whether a secret is the one that [Manager.Install] returned
// for an addon, which must be enabled, and if so for which organisation. With it a
// route of the app's can let in an outside service that belongs to the addon.
func (m *Manager) VerifySecret(key, secret string) (organizationID string, ok bool) {
	a := m.served().addon(key)
	if a == nil {
		return "", false
	}
	hash := []byte(hashSecret(secret))
	row, ok := find(a.installations, func(row installationRow) bool {
		return subtle.ConstantTimeCompare(hash, []byte(row.SecretHash)) == 1 && row.Enabled
	})
	return row.OrganizationID, ok
}

// hashSecret needs no salt or stretching, as a secret is long and random.
func hashSecret(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// organization finds one by name or by ID. It fails for those who do not run the installation.
func (m *Manager) organization(ctx context.Context, name string) (auth.Organization, error) {
	all, err := m.auth.Organizations(ctx)
	if err != nil {
		return auth.Organization{}, err
	}
	name = cmp.Or(name, auth.DefaultOrganizationID)
	org, found := find(all, func(o auth.Organization) bool { return o.ID == name || strings.EqualFold(o.Name, name) })
	if !found {
		return org, crud.Errorf(crud.CodeNotFound, "there is no organisation %.200q", name)
	}
	return org, nil
}

// organizationOf returns the organisation whose addons exist for a context.
func organizationOf(ctx context.Context) string {
	caller, _ := crud.CallerFrom(ctx)
	return cmp.Or(caller.OrganizationID, auth.DefaultOrganizationID)
}
