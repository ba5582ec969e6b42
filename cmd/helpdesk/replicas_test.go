//go:build unix

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/satchel/satchel/internal/testwait"
)

// asProgram makes the test binary the help desk.
const asProgram = "HELPDESK_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	m.Run()
}

// A cluster is a PostgreSQL server that one test has to itself, and so may restart.
type cluster struct {
	installation
	bin, dir string
	owner    *syscall.Credential
}

func newCluster(t *testing.T) *cluster {
	testwait.SkipIfShort(t, "starts a PostgreSQL server")
	needPostgres(t)
	bin, err := exec.CommandContext(t.Context(), "pg_config", "--bindir").Output()
	if err != nil {
		t.Skip("this test needs pg_config on the PATH")
	}
	dir, err := os.MkdirTemp("", "cluster") //nolint:usetesting // the server's user must be able to reach it
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	c := &cluster{installation: installation{t: t}, bin: strings.TrimSpace(string(bin)), dir: dir}
	if os.Getuid() == 0 { // the server refuses to run as root
		account, err := user.Lookup("postgres")
		check(t, err)
		id, _ := strconv.Atoi(account.Uid)
		c.owner = &syscall.Credential{Uid: uint32(id), Gid: uint32(id)}
		check(t, os.Chown(dir, id, id))
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	port := strconv.Itoa(free.Addr().(*net.TCPAddr).Port)
	check(t, free.Close())

	c.run("initdb", "--no-sync", "-A", "trust", "-U", "postgres", "-E", "UTF8", "--locale", "C")
	c.run("pg_ctl", "start", "-l", "log", "-o", "-h 127.0.0.1 -k '' -c fsync=off -p "+port)
	t.Cleanup(func() { c.run("pg_ctl", "stop", "-m", "immediate") })
	c.run("psql", "postgres://postgres@127.0.0.1:"+port, "-c", "CREATE ROLE desk LOGIN", "-c", "CREATE DATABASE desk OWNER desk")
	c.url = "postgres://desk@127.0.0.1:" + port + "/desk"
	return c
}

func (c *cluster) run(program string, args ...string) {
	c.t.Helper()
	command := exec.Command(filepath.Join(c.bin, program), args...) //nolint:noctx // it also runs after the test's context has ended
	command.Dir, command.Env, command.SysProcAttr = c.dir, []string{"PGDATA=data"}, &syscall.SysProcAttr{Credential: c.owner}
	if output, err := command.CombinedOutput(); err != nil {
		c.t.Fatalf("%s: %v: %s", program, err, output)
	}
}

// An installation runs the help desk's commands on one database.
type installation struct {
	t   *testing.T
	url string
}

func (c installation) helpdesk(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, os.Args[0], append(args, "--db", c.url)...)
	command.Env, command.Stdin = append(os.Environ(), asProgram+"=1"), strings.NewReader("a long password")
	return command
}

func (c installation) say(args ...string) string {
	c.t.Helper()
	out, err := c.helpdesk(testwait.Context(c.t), args...).Output()
	check(c.t, err)
	return strings.TrimSpace(string(out))
}

// A replica is the help desk in a process of its own.
type replica struct {
	process  *os.Process
	greeting *bufio.Scanner
	url, key string
}

func (c installation) start(flags ...string) *replica {
	command := c.helpdesk(c.t.Context(), append([]string{"serve", "--addr", "127.0.0.1:0"}, flags...)...)
	greeting, err := command.StdoutPipe()
	check(c.t, err)
	check(c.t, command.Start())
	c.t.Cleanup(func() { _ = command.Wait() }) // the end of the test kills it
	return &replica{process: command.Process, greeting: bufio.NewScanner(greeting)}
}

func (r *replica) await(t *testing.T) {
	testwait.Call(t, "a replica to start", func() {
		for r.url == "" && r.greeting.Scan() {
			r.url = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(r.greeting.Text())
		}
	})
	if r.url == "" {
		t.Fatal("a replica did not start")
	}
}

type record struct {
	ID, Company   string
	Items         []record
	status        int
	etag, content string
}

// call gives the status 0 if there is no answer.
func (r *replica) call(method, path, body, ifMatch string) (answer record) {
	request, _ := http.NewRequest(method, r.url+"/api"+path, strings.NewReader(body)) //nolint:noctx // the replica ends with the test
	request.Header.Set("Authorization", "Bearer "+r.key)
	if ifMatch != "" {
		request.Header.Set("If-Match", ifMatch)
	}
	response, err := testwait.Client.Do(request)
	if err != nil {
		return answer
	}
	defer func() { _ = response.Body.Close() }()
	if content, err := io.ReadAll(response.Body); err == nil {
		_ = json.Unmarshal(content, &answer) // a file is no record
		answer.status, answer.etag, answer.content = response.StatusCode, response.Header.Get("ETag"), string(content)
	}
	return answer
}

func TestPostgresReplicasShareEverything(t *testing.T) {
	c, backups := newCluster(t), []string{t.TempDir(), t.TempDir()}
	replicas := []*replica{c.start("--backup-every", "1h", "--backup-dir", backups[0]), c.start("--backup-every", "1h", "--backup-dir", backups[1])}
	for _, r := range replicas {
		r.await(t)
	}
	c.say("user", "add", "owner@example.com", "--role", "owner", "--password-stdin")
	one, two := replicas[0], replicas[1]
	one.key = c.say("key", "create", "owner@example.com")
	two.key = one.key

	t.Run("racing increments", func(t *testing.T) { loseNoIncrement(t, replicas) })
	t.Run("scheduled work", func(t *testing.T) {
		first, _ := filepath.Glob(backups[0] + "/*scheduled.db")
		second, _ := filepath.Glob(backups[1] + "/*scheduled.db")
		if len(first)+len(second) != 1 {
			t.Errorf("the backups are %q and %q", first, second)
		}
	})
	t.Run("a revoked key", func(t *testing.T) {
		other := *two
		other.key = c.say("key", "create", "owner@example.com")
		wantStatus(t, other.call("GET", "/tags", "", ""), 200)
		c.say("key", "revoke", other.key)
		time.Sleep(time.Second)
		wantStatus(t, other.call("GET", "/tags", "", ""), 401)
	})
	t.Run("a restart of the database", func(t *testing.T) {
		c.run("pg_ctl", "stop", "-m", "fast")
		wantStatus(t, one.call("GET", "/tags", "", ""), 503)
		wantStatus(t, two.call("POST", "/tags", `{"name": "down"}`, ""), 503)
		c.run("pg_ctl", "restart", "-l", "log")
		wantStatus(t, one.call("GET", "/tags", "", ""), 200)
		wantStatus(t, two.call("POST", "/tags", `{"name": "down"}`, ""), 201)
	})
	t.Run("a killed replica", func(t *testing.T) { loseNoAnsweredWrite(t, one, two) })
}

func wantStatus(t *testing.T, answer record, status int) {
	t.Helper()
	if answer.status != status {
		t.Errorf("got the status %d, want %d", answer.status, status)
	}
}

func loseNoIncrement(t *testing.T, replicas []*replica) {
	const writers, each = 4, 250
	path := "/customers/" + replicas[0].call("POST", "/customers", `{"name": "Count", "email": "count@example.com", "company": "0"}`, "").ID
	var group sync.WaitGroup
	for i := range writers {
		group.Go(func() {
			for r, done := replicas[i%len(replicas)], 0; done < each; {
				read := r.call("GET", path, "", "")
				n, _ := strconv.Atoi(read.Company)
				if written := r.call("PATCH", path, fmt.Sprintf(`{"company": "%d"}`, n+1), read.etag); written.status == 200 {
					done++
				} else if written.status != 412 {
					t.Errorf("an increment got the status %d", written.status)
					return
				}
			}
		})
	}
	testwait.Call(t, "the increments", group.Wait)
	if got := replicas[1].call("GET", path, "", "").Company; got != strconv.Itoa(writers*each) {
		t.Errorf("%d increments came to %s", writers*each, got)
	}
}

func loseNoAnsweredWrite(t *testing.T, victim, survivor *replica) {
	var answered sync.Map
	var count atomic.Int64
	var group sync.WaitGroup
	for writer := range 4 {
		group.Go(func() {
			for i := 0; ; i++ {
				created := victim.call("POST", "/tags", fmt.Sprintf(`{"name": "%d-%d"}`, writer, i), "")
				if created.status != 201 {
					return
				}
				if answered.Store(created.ID, true); count.Add(1) == 100 {
					_ = victim.process.Kill() // if it fails, the writers never stop, which fails the test
				}
			}
		})
	}
	testwait.Call(t, "the writers to stop", group.Wait)
	if count.Load() < 100 {
		t.Fatalf("only %d writes were answered", count.Load())
	}
	for id := range answered.Range {
		wantStatus(t, survivor.call("GET", "/tags/"+id.(string), "", ""), 200)
	}
}
