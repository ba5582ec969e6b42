//go:build unix

package main

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

var kills = flag.Int("kills", 3, "how often to kill the server")

// A tagWriter adds a number of tags in one request. Their names are a stem, a dot and a number.
type tagWriter struct {
	tags  int
	write func(r *replica, stem string) record
}

var tagWriters = map[string]tagWriter{
	"create": {1, func(r *replica, stem string) record { return r.call("POST", "/tags", `{"name": "`+stem+`.0"}`, "") }},
	"batch": {3, func(r *replica, stem string) record {
		return r.call("POST", "/_batch", `{"operations": [`+numbered(3, `{"method": "POST", "resource": "tags", "body": {"name": "`+stem+`.%d"}}`, ",")+`]}`, "")
	}},
	"import": {40, func(r *replica, stem string) record {
		return r.call("POST", "/tags/_import", "name\n"+numbered(40, stem+".%d", "\n"), "")
	}},
}

func numbered(count int, format, separator string) string {
	parts := make([]string, count)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i)
	}
	return strings.Join(parts, separator)
}

// attachment spans several chunks, and says in each of its lines which upload it is.
func attachment(upload int) string { return strings.Repeat(fmt.Sprintf("%09d\n", upload), 60000) }

func TestAKilledServerLosesNoAnsweredWriteAndLeavesNoneHalfDone(t *testing.T) {
	testwait.SkipIfShort(t, "kills processes")
	desk, random := installation{t: t, url: dbtest.New(t)}, rand.New(rand.NewPCG(1, 1))
	desk.say("user", "add", "owner@example.com", "--role", "owner", "--password-stdin")
	key := desk.say("key", "create", "owner@example.com")
	var answered sync.Map
	var ticket string
	uploaded := 0
	for round := range *kills {
		r := desk.start()
		r.await(t)
		if r.key = key; round == 0 {
			ticket = r.call("GET", "/tickets", "", "").Items[0].ID
		} else {
			wantAttachment(t, r, ticket, uploaded)
		}
		// The clock starts once every kind of write has been answered.
		var writing, warm sync.WaitGroup
		repeat := func(write func(i int) bool) {
			warm.Add(1)
			writing.Go(func() {
				ok := write(0)
				if warm.Done(); !ok {
					t.Error("a first write was refused")
				}
				for i := 1; ok; i++ {
					ok = write(i)
				}
			})
		}
		for kind, w := range tagWriters {
			repeat(func(i int) bool {
				stem := fmt.Sprintf("%s-%d-%d", kind, round, i)
				ok := w.write(r, stem).status/100 == 2
				answered.Store(stem, ok)
				return ok
			})
		}
		repeat(func(int) bool {
			ok := r.call("PUT", "/tickets/"+ticket+"/_files/attachment?name=a.txt", attachment(uploaded+1), "").status == 200
			if ok {
				uploaded++
			}
			return ok
		})
		testwait.Call(t, "a first write of each kind", warm.Wait)
		time.Sleep(time.Duration(random.IntN(100_000)) * time.Microsecond)
		check(t, r.process.Kill())
		testwait.Call(t, "the writers to stop", writing.Wait)
	}
	desk.say("check")
	wantWholeWrites(t, desk.url, &answered)
}

// wantAttachment expects the last upload that was answered, or the one after it.
func wantAttachment(t *testing.T, r *replica, ticket string, uploaded int) {
	if got := r.call("GET", "/tickets/"+ticket+"/_files/attachment", "", "").content; got != attachment(uploaded) && got != attachment(uploaded+1) {
		t.Errorf("after upload %d the attachment has %d bytes: %.30q", uploaded, len(got), got)
	}
}

func wantWholeWrites(t *testing.T, db string, answered *sync.Map) {
	var names []string
	check(t, apptest.Start(t, config, app.Settings{DB: db}, setup).DB.Bun(t.Context()).NewRaw("SELECT name FROM tags").Scan(t.Context(), &names))
	found := map[string]int{}
	for _, name := range names {
		stem, _, _ := strings.Cut(name, ".")
		found[stem]++
	}
	for stem, ok := range answered.Range {
		kind, _, _ := strings.Cut(stem.(string), "-")
		if got, want := found[stem.(string)], tagWriters[kind].tags; got != want && (got != 0 || ok.(bool)) {
			t.Errorf("%s has %d of its %d tags, and was answered: %t", stem, got, want, ok)
		}
	}
}
