// Package postgres is the store's PostgreSQL back end. Values have the same
// stored forms as on SQLite, so versions and cursors are the same on both.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/satchel/satchel/crud/internal/store"
)

const (
	oldestVersion = 15
	// poolSize is the default size of each pool.
	poolSize = 8
	// spareReaders is how many connections beyond the pool's size are kept for urgent reads.
	spareReaders   = 1
	connectTimeout = 5 * time.Second
)

type backend struct {
	dialect dialect
	options store.Options
	// There are two pools so that writes which wait for locks cannot starve reads,
	// among them those that a write itself waits for. A read-only database has no writers.
	readers, writers *pool
	// probing lets only one stallWatch at a time ask the server about its connection.
	probing sync.Mutex
	closed  atomic.Bool

	// version is the schema's, as it was last seen. Prepared statements are for one version.
	version atomic.Pointer[string]
	// searches holds search indexes by their IDs, none of which is used twice.
	searches sync.Map
}

// Open connects to the database at a URL.
func Open(ctx context.Context, url string, options store.Options) (store.Backend, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	if !hasParameter(url, "pool_max_conns") {
		config.MaxConns = poolSize
	}
	connection := config.ConnConfig
	connection.ConnectTimeout = cmp.Or(connection.ConnectTimeout, connectTimeout)
	connection.RuntimeParams["application_name"] = cmp.Or(connection.RuntimeParams["application_name"], "satchel")
	if err := checkPooler(ctx, &connection.Config); err != nil {
		return nil, err
	}

	b := &backend{dialect: newDialect(), options: options}
	b.readers, err = newPool(ctx, config, spareReaders, options.ReadTimeout, map[string]string{
		"default_transaction_read_only": "on", "default_transaction_isolation": "repeatable read",
	})
	if err != nil {
		return nil, err
	}
	if err := store.WithReader(ctx, b, b.checkServer); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	if options.ReadOnly {
		return b, nil
	}
	b.writers, err = newPool(ctx, config, 0, options.WriteWait, map[string]string{"default_transaction_isolation": "read committed"})
	if err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return b, nil
}

func (b *backend) checkServer(ctx context.Context, c store.Conn) error {
	rows, err := store.Select(ctx, c, `SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'),
		current_schema(), rolname, rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user`)
	if err != nil {
		return err
	}
	switch server := rows[0]; {
	case store.Int(server[0]) < oldestVersion:
		return fmt.Errorf("the server is PostgreSQL %d; Satchel needs %d or later", server[0], oldestVersion)
	case server[1] != "UTF8":
		return fmt.Errorf("its encoding is %s; create the database with ENCODING 'UTF8'", server[1])
	case server[2] == nil:
		return errors.New("its search_path names no schema that exists")
	case store.Int(server[4]) != 0:
		b.options.Logger.WarnContext(ctx, "the database role bypasses row-level security, so only Satchel's own filter "+
			"keeps tenants apart; connect as a role that is no superuser and lacks BYPASSRLS", "role", server[3])
	}
	_, err = store.ReadMeta(ctx, b.Catalog(), c)
	return err
}

func (b *backend) Reader(ctx context.Context) (store.Conn, func(), error) {
	c, err := b.take(ctx, b.readers, b.options.ReadTimeout, store.ErrTimeout)
	if err != nil {
		return nil, nil, err
	}
	return c, c.release, nil
}

func (b *backend) Dialect() store.Dialect         { return b.dialect }
func (b *backend) Catalog() store.Catalog         { return catalog{b} }
func (b *backend) Editor() store.Editor           { return editor{store.StandardEditor{Dialect: b.dialect}} }
func (b *backend) Search() store.Search           { return search{b} }
func (b *backend) Maintenance() store.Maintenance { return maintenance{b} }
func (b *backend) Peers() store.Peers             { return peers{b} }

// Health has nothing to tell, as only asking shows whether a server is there.
func (*backend) Health() error { return nil }

func (b *backend) Close() error {
	b.closed.Store(true)
	if b.writers != nil {
		b.writers.Close()
	}
	b.readers.Close()
	return nil
}

// IsURL reports whether an address is that of a PostgreSQL database.
func IsURL(address string) bool {
	return strings.HasPrefix(address, "postgres://") || strings.HasPrefix(address, "postgresql://")
}

// Describe returns a URL without its password and its parameters, which may hold
// one too, and the name of its database.
func Describe(address string) (shown, name string) {
	u, err := url.Parse(address)
	if err != nil {
		return "the PostgreSQL URL", "postgres"
	}
	name = cmp.Or(u.Query().Get("dbname"), strings.TrimPrefix(u.Path, "/"), u.User.Username(), "postgres")
	u.RawQuery, u.Fragment = "", ""
	if u.User != nil {
		u.User = url.User(u.User.Username())
	}
	return u.String(), url.PathEscape(name)
}

func hasParameter(address, name string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Query().Has(name)
}
