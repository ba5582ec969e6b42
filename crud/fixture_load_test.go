package crud_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// abe is in ann's organisation.
var abe = crud.Caller{UserID: "abe", OrganizationID: ann.OrganizationID}

// A Client has Cases, which have Remarks and Labels.
type Client struct {
	ID int64 `json:"id" bun:",pk"`
	crud.Tenant
	Name  string  `json:"name" crud:"filter"`
	Cases []*Case `json:"cases" bun:"rel:has-many,join:id=client_id"`
}

type Case struct {
	ID int64 `json:"id" bun:",pk"`
	crud.Tenant
	Subject  string    `json:"subject" crud:"filter,sort"`
	Body     string    `json:"body"`
	ClientID *int64    `json:"client_id"`
	Client   *Client   `json:"client" bun:"rel:belongs-to,join:client_id=id"`
	Remarks  []*Remark `json:"remarks" bun:"rel:has-many,join:id=case_id"`
	Marks    []*Mark   `json:"marks" bun:"m2m:case_marks"`
}

type Remark struct {
	ID int64 `json:"id" bun:",pk"`
	crud.Tenant
	CaseID int64 `json:"case_id"`
	Case   *Case `json:"case" bun:"rel:belongs-to,join:case_id=id"`
}

type Mark struct {
	ID int64 `json:"id" bun:",pk"`
	crud.Tenant
	Name  string  `json:"name" crud:"filter"`
	Cases []*Case `json:"cases" bun:"m2m:case_marks"`
}

// An office serves those resources.
type office struct {
	*crud.API
	t       *testing.T
	db      *crud.DB
	address string
	cases   *crud.Resource[Case]
	log     *logged
}

func newOffice(t *testing.T, limits crud.Limits, ofCases ...crud.Option) office {
	t.Helper()
	o := office{t: t, address: newDatabase(t), log: new(logged)}
	o.db = openAt(t, o.address, crud.WithLimits(limits), o.log.option())
	o.cases = crud.NewResource[Case](o.db, append(ofCases, crud.WithExpandable[Case]("remarks"))...)
	remarks := crud.NewResource[Remark](o.db, crud.WithExpandable[Remark]("case"))
	clients, marks := crud.NewResource[Client](o.db), crud.NewResource[Mark](o.db)
	check(t, o.db.Migrate(t.Context()))
	o.API = mountAll(t, o.db, o.cases, remarks, clients, marks)
	return o
}

// as returns the API for a caller. Its answers are too large to check against OpenAPI in good time.
func (o office) as(caller crud.Caller) http.Handler { return misfitting(as(caller, o.API)) }

// addCases gives a caller cases with bodies of a size.
func (o office) addCases(caller crud.Caller, count, bytes int) {
	o.t.Helper()
	check(o.t, o.db.InTx(crud.WithCaller(o.t.Context(), caller), func(ctx context.Context) error {
		for range count {
			if _, err := o.cases.Create(ctx, &Case{Body: strings.Repeat("x", bytes)}); err != nil {
				return err
			}
		}
		return nil
	}))
}

// upTo begins a statement with the table n, whose column i counts from 1 to a number.
func upTo(last int) string {
	return fmt.Sprintf("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d) ", last)
}

// withEndlessView returns the tables t, which is empty, and endless, whose column i counts from 1 for ever.
func withEndlessView(t *testing.T, limits crud.Limits) (*crud.DB, map[string]*crud.Collection) {
	t.Helper()
	address, view := newDatabase(t), "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
	if dbtest.OnPostgres() {
		view = "SELECT generate_series(1, 1000000000000) AS i"
	}
	execOutside(t, address, "CREATE TABLE t (id INTEGER PRIMARY KEY); CREATE VIEW endless AS "+view)
	db := openAt(t, address, crud.WithLimits(limits), new(logged).option())
	return db, existing(t, db)
}

// logged is what a database has logged.
type logged struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logged) option() crud.OpenOption {
	return crud.WithLogger(slog.New(slog.NewTextHandler(l, nil)))
}

func (l *logged) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logged) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// later runs work on a goroutine of its own, and returns where its result will come.
func later[T any](work func() T) <-chan T {
	result := make(chan T, 1)
	go func() { result <- work() }()
	return result
}

// impatient returns t with a context that ends soon.
func impatient(t *testing.T) testingT {
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	t.Cleanup(cancel)
	return within(ctx, t)
}

// A slowReader is a client that takes nothing of its answer until it is let go.
type slowReader struct {
	*httptest.ResponseRecorder
	begun, letGo chan struct{}
	once         sync.Once
}

// readSlowly returns once the answer to a GET has begun, and the function that reads it to its end.
func readSlowly(t *testing.T, h http.Handler, path string) (finish func() int) {
	t.Helper()
	r := &slowReader{ResponseRecorder: httptest.NewRecorder(), begun: make(chan struct{}), letGo: make(chan struct{})}
	status := later(func() int {
		h.ServeHTTP(r, httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
		return r.Code
	})
	testwait.Receive(t, "the answer to begin", r.begun)
	finish = sync.OnceValue(func() int {
		close(r.letGo)
		return testwait.Receive(t, "the answer to end", status)
	})
	t.Cleanup(func() { finish() })
	return finish
}

func (r *slowReader) Write(p []byte) (int, error) {
	r.once.Do(func() { close(r.begun) })
	<-r.letGo
	return r.ResponseRecorder.Write(p)
}
