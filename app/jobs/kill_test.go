//go:build unix

package jobs_test

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

var kills = flag.Int("kills", 50, "how often to kill one of the two servers")

const dbVariable, epochVariable = "JOBS_TEST_DB", "JOBS_TEST_EPOCH"

func TestMain(m *testing.M) {
	if db := os.Getenv(dbVariable); db != "" {
		log.Fatal(serveUntilKilled(db))
	}
	m.Run()
}

type Order struct{ crud.Base }

// A Trace is what one try of a job leaves behind: the ID of its order, or its period.
type Trace struct {
	crud.Base
	Subject string `json:"subject"`
	Period  bool   `json:"period"`
	Job     int64  `json:"job"`
}

type shop struct {
	orders *crud.Resource[Order]
}

func (s *shop) setup(a *app.App) {
	queue.Of(a.Jobs).Lease = 600 * time.Millisecond
	traces := crud.NewResource[Trace](a.DB)
	leave := func(ctx context.Context, trace Trace) error {
		trace.Job = jobs.Current(ctx).ID
		time.Sleep(rand.N(10 * time.Millisecond))
		_, err := traces.Create(ctx, &trace)
		return err
	}
	ship := jobs.Define(a.Jobs, "ship", func(ctx context.Context, id crud.ID) error { return leave(ctx, Trace{Subject: id}) }, jobs.Concurrency(100))
	a.Jobs.Schedule("count", "* * * * *", func(ctx context.Context) error {
		return leave(ctx, Trace{Subject: jobs.Current(ctx).Period.String(), Period: true})
	})
	s.orders = crud.NewResource[Order](a.DB, crud.WithHooks(crud.Hooks[Order]{AfterCreate: func(ctx context.Context, o *Order) error {
		if err := ship.Enqueue(ctx, o.ID); err != nil {
			return err
		}
		time.Sleep(rand.N(2 * time.Millisecond)) // some kills come between the job and the commit
		if rand.N(3) == 0 {
			return errDown
		}
		return nil
	}}))
}

// serveUntilKilled takes orders, by a clock that all processes share and in which a minute takes 50 ms.
func serveUntilKilled(db string) error {
	ctx, s := crud.AsSystem(context.Background()), new(shop)
	epoch, err := strconv.ParseInt(os.Getenv(epochVariable), 10, 64)
	if err != nil {
		return err
	}
	setClock := func(a *app.App) error {
		began := time.Unix(0, epoch)
		return queue.Of(a.Jobs).SetClock(ctx, began.Add(time.Since(began)*1200), false)
	}
	a, err := app.New(ctx, app.Config{Name: "shop"}, app.Settings{DB: db, Logger: slog.New(slog.DiscardHandler)}, func(a *app.App) error {
		s.setup(a)
		return setClock(a)
	})
	if err != nil {
		return err
	}
	fmt.Println("serving")
	for deadline := time.Now().Add(testwait.Limit); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if err := setClock(a); err != nil {
			return err
		}
		if _, err := s.orders.Create(ctx, &Order{}); err != nil && !errors.Is(err, errDown) {
			return err
		}
	}
	return errors.New("nobody has killed this server")
}

func startServer(t *testing.T, db string, epoch time.Time) *exec.Cmd {
	server := exec.CommandContext(t.Context(), os.Args[0])
	server.Env = append(os.Environ(), dbVariable+"="+db, fmt.Sprint(epochVariable, "=", epoch.UnixNano()))
	server.Stderr = os.Stderr
	out, err := server.StdoutPipe()
	check(t, err)
	check(t, server.Start())
	testwait.Call(t, "a server to start", func() { _, err = bufio.NewReader(out).ReadString('\n') })
	check(t, err)
	return server
}

func kill(t *testing.T, server *exec.Cmd) {
	check(t, server.Process.Kill())
	if err := server.Wait(); server.ProcessState.Exited() {
		t.Fatalf("the server had ended by itself: %v", err)
	}
}

// startSuccessor serves the shop in this process, by a clock that is ahead of the other servers'.
func startSuccessor(t *testing.T, db string, epoch time.Time) *apptest.App {
	return apptest.Start(t, app.Config{}, app.Settings{DB: db, Logger: slog.New(slog.DiscardHandler)}, func(a *app.App) error {
		new(shop).setup(a)
		return queue.Of(a.Jobs).SetClock(t.Context(), epoch.Add(time.Since(epoch)*1200+time.Hour), false)
	})
}

func TestKilledServersLoseNoJobInventNoneAndFireNoPeriodTwice(t *testing.T) {
	testwait.SkipIfShort(t, "kills processes")
	db, epoch, random := dbtest.New(t), time.Now(), rand.New(rand.NewPCG(1, 1))
	servers := []*exec.Cmd{startServer(t, db, epoch), startServer(t, db, epoch)}
	for range *kills {
		time.Sleep(time.Duration(random.IntN(100)) * time.Millisecond)
		i := random.IntN(2)
		kill(t, servers[i])
		servers[i] = startServer(t, db, epoch)
	}
	kill(t, servers[0])
	kill(t, servers[1])

	last := startSuccessor(t, db, epoch)
	last.RunDue()
	count := func(rows string) (n int) {
		check(t, last.DB.Bun(t.Context()).NewRaw("SELECT count(*) FROM "+rows).Scan(t.Context(), &n))
		return n
	}
	for fault, rows := range map[string]string{
		"committed jobs have not run":    "orders WHERE CAST(id AS TEXT) NOT IN (SELECT subject FROM traces)",
		"jobs of undone writes have run": "traces WHERE NOT period AND subject NOT IN (SELECT CAST(id AS TEXT) FROM orders)",
		"periods have run as two jobs":   "(SELECT 1 FROM traces WHERE period GROUP BY subject HAVING count(DISTINCT job) > 1) twice",
		"periods were queued twice":      "(SELECT 1 FROM satchel_jobs WHERE kind = 'count' GROUP BY args HAVING count(*) > 1) twice",
		"jobs have failed":               "satchel_jobs WHERE state = 'failed'",
	} {
		if n := count(rows); n > 0 {
			t.Errorf("%d %s", n, fault)
		}
	}
	orders, periods, cut := count("orders"), count("traces WHERE period"), count("satchel_jobs WHERE crashes > 0")
	t.Logf("%d orders, %d runs of the schedule, and %d jobs that a kill cut short", orders, periods, cut)
	if orders == 0 || periods < 2 || cut == 0 {
		t.Error("too little has happened for the test to show anything")
	}
}

func TestPostgresAServerThatFreezesWhileItClaimsJobsHoldsUpNoOtherForLong(t *testing.T) {
	testwait.SkipIfShort(t, "waits for the database to give up on a process")
	if !dbtest.OnPostgres() {
		t.Skip("SATCHEL_TEST_POSTGRES does not name a server")
	}
	t.Parallel()
	ctx, address, epoch := t.Context(), dbtest.New(t), time.Now()
	server := startServer(t, address, epoch)
	defer kill(t, server)
	db, err := crud.Open(ctx, address)
	check(t, err)
	defer func() { check(t, db.Close()) }()
	testwait.Until(t, "the server to freeze in a claim", func() bool {
		check(t, server.Process.Signal(syscall.SIGCONT))
		time.Sleep(rand.N(10 * time.Millisecond))
		check(t, server.Process.Signal(syscall.SIGSTOP))
		time.Sleep(10 * time.Millisecond) // a commit may be on its way
		var locked bool
		const lock = "SELECT 1 FROM satchel_leases WHERE name = 'claim jobs'"
		check(t, db.Bun(ctx).NewRaw("SELECT EXISTS ("+lock+") AND NOT EXISTS ("+lock+" FOR UPDATE SKIP LOCKED)").Scan(ctx, &locked))
		return locked
	})
	startSuccessor(t, address, epoch).RunDue()
}
