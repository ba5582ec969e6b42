package crud_test

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// A relay passes connections on to a server. Once it is stalled, those that are open
// swallow all and are never closed, as behind a firewall that has forgotten them.
type relay struct {
	address string
	// era counts the stalls.
	era atomic.Int64
}

func newRelay(t *testing.T, address string) *relay {
	t.Helper()
	u, err := url.Parse(address)
	check(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	server := u.Host
	u.Host = listener.Addr().String()
	r := &relay{address: u.String()}
	ended, end := context.WithCancel(context.Background())
	t.Cleanup(end)
	context.AfterFunc(ended, func() { _ = listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", server)
			if err != nil {
				_ = near.Close()
				continue
			}
			context.AfterFunc(ended, func() { _, _ = near.Close(), far.Close() })
			era := r.era.Load()
			go r.pass(far, near, era)
			go r.pass(near, far, era)
		}
	}()
	return r
}

func (r *relay) pass(to io.WriteCloser, from io.Reader, era int64) {
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		if r.era.Load() != era {
			return
		}
		if _, failure := to.Write(buffer[:n]); err != nil || failure != nil {
			_ = to.Close()
			return
		}
	}
}

func (r *relay) stall() { r.era.Add(1) }

func TestPostgresServiceResumesAfterItsConnectionsStall(t *testing.T) {
	t.Parallel()
	link := newRelay(t, postgres(t, ""))
	db := openAt(t, link.address)
	counters := declare[Counter](t, db, crud.WithAction("stall", func(context.Context, *Counter) error {
		link.stall()
		return nil
	}))
	seed(t, counters, Counter{})
	together(t, 16, func(i int) answer { return call(t, counters, []string{"GET /1", "PATCH /1"}[i%2], `{"count":1}`) })

	// The server takes this one's transaction, which has locked the record, for alive.
	stalled := later(func() answer { return call(t, counters, "POST /1/stall", "") })
	mentions(t, testwait.Receive(t, "the stalled request", stalled).fails(503, "unavailable").body, "cannot be reached")
	testwait.Receive(t, "the answer", later(func() answer { return call(t, counters, "PATCH /1", `{"count":2}`) })).is(200)

	link.stall()
	testwait.Until(t, "writes and reads to work again", func() bool {
		statuses := together(t, 16, func(i int) answer { return call(t, counters, []string{"GET /1", "PATCH /1"}[i%2], `{"count":3}`) })
		return !strings.Contains(fmt.Sprint(statuses), "503")
	})
	check(t, db.Ping(t.Context()))
}

func TestPostgresSlowStatementIsNotTakenForAStall(t *testing.T) {
	t.Parallel()
	db := openAt(t, postgres(t, ""), crud.WithLimits(crud.Limits{ReadTimeout: time.Second, WriteWait: time.Second}))
	execute(t, db, "SELECT pg_sleep(4.5)")
}

// pgBouncer returns the address of a database behind a pooler in a mode, with further settings.
func pgBouncer(t *testing.T, address, mode, settings string) string {
	t.Helper()
	testwait.SkipIfShort(t, "starts PgBouncer")
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		if program, err = exec.LookPath("/usr/sbin/pgbouncer"); err != nil {
			t.Skip("pgbouncer is not on PATH")
		}
	}
	u, err := url.Parse(address)
	check(t, err)
	free, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, free.Close())
	server := fmt.Sprintf("host=%s port=%s user=%s", u.Hostname(), cmp.Or(u.Port(), "5432"), u.User.Username())
	if password, has := u.User.Password(); has {
		server += " password=" + password
	}
	config := filepath.Join(t.TempDir(), "pgbouncer.ini")
	check(t, os.WriteFile(config, fmt.Appendf(nil, "[databases]\n* = %s\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = %d\n"+
		"unix_socket_dir =\nauth_type = any\npool_mode = %s\n%s\n", server, free.Addr().(*net.TCPAddr).Port, mode, settings), 0o600))
	command := exec.Command(program, config)
	if os.Geteuid() == 0 {
		command.Args = append(command.Args, "-u", "nobody") // it refuses to run as root
	}
	check(t, command.Start())
	t.Cleanup(func() { _, _ = command.Process.Kill(), command.Wait() })

	u.Host, u.RawQuery = free.Addr().String(), "sslmode=disable"
	testwait.Until(t, "the pooler to listen", func() bool {
		c, err := net.Dial("tcp", u.Host)
		return err == nil && c.Close() == nil
	})
	return u.String()
}

func TestPostgresPoolerThatSharesConnectionsIsRefusedAndLeftAsItWas(t *testing.T) {
	const connections = 3
	for _, test := range [][2]string{{"transaction", ""}, {"transaction", "server_round_robin = 1"}, {"statement", ""}} {
		pooled := pgBouncer(t, postgres(t, ""), test[0], test[1])
		other, err := sql.Open("pgx", pooled+"&default_query_exec_mode=simple_protocol")
		check(t, err)
		// Each of the pooler's connections to the server answers one of these.
		settings := func() []string {
			seen := make([]string, connections)
			var group sync.WaitGroup
			for i := range seen {
				group.Go(func() {
					const show = "SELECT current_setting('transaction_read_only') || ' ' || current_setting('lock_timeout') FROM pg_sleep(0.2)"
					equal(t, "the other client's error", other.QueryRowContext(t.Context(), show).Scan(&seen[i]), nil)
				})
			}
			testwait.Call(t, "the other client's queries", group.Wait)
			return seen
		}
		before := settings()
		_, err = crud.Open(t.Context(), pooled)
		mentions(t, err, "pooler", "pool_mode = session")
		sameList(t, "the other client's settings", settings(), before...)
		check(t, other.Close())
	}
}

func TestPostgresPoolerInSessionModeWorks(t *testing.T) {
	notes := declare[Note](t, openAt(t, pgBouncer(t, postgres(t, ""), "session", "")))
	create(t, notes, `{"title":"Tea"}`)
	list(t, notes, "q=tea").yields("items.title", "Tea")
}
