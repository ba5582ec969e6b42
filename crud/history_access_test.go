package crud_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

type (
	// A Sketch has a key that its owner chooses.
	Sketch struct {
		Code  string `json:"code" bun:",pk"`
		Owner string `json:"owner" crud:"filter"`
		Name  string `json:"name"`
	}
	// A Pinboard is shared, and its sketches are each their owner's.
	Pinboard struct {
		ID       int64    `json:"id" bun:",pk"`
		Sketches []Sketch `json:"sketches" bun:"m2m:pinboard_sketches"`
	}
)

// ownOnly is the scope of the records whose field owner names the caller.
func ownOnly[T any]() crud.Option {
	return crud.WithScope[T](func(ctx context.Context) []query.Condition {
		caller, _ := crud.CallerFrom(ctx)
		return []query.Condition{query.Field("owner").Eq(caller.UserID)}
	})
}

func signedInAs(t *testing.T, userID string) testingT {
	return within(crud.WithCaller(t.Context(), crud.Caller{UserID: userID}), t)
}

// recentChanges returns each as its action and the values that it gave.
func recentChanges(t testingT, api *crud.API) (told []string) {
	t.Helper()
	changes, err := api.RecentChanges(t.Context(), 10)
	check(t, err)
	for _, change := range changes {
		text := string(change.Action)
		for _, field := range change.Changes {
			text += " " + strings.ReplaceAll(string(field.New), `"`, "")
		}
		told = append(told, text)
	}
	return told
}

func TestNobodySeesThePastOfAKeyThatWasAnothers(t *testing.T) {
	const sqlDelete, sqlCreate = "DELETE FROM sketches", "INSERT INTO sketches (code, owner, name) VALUES ('plan', 'bob', 'mine')"
	for name, tt := range map[string]struct {
		delete, create string
		want           []string
	}{
		"both recorded":    {"", "", []string{"update ours", "create bob mine"}},
		"deleted with SQL": {sqlDelete, "", []string{"update ours", "create bob mine"}},
		"created with SQL": {"", sqlCreate, []string{"update ours"}},
	} {
		t.Run(name, func(t *testing.T) {
			address := newDatabase(t)
			db, ann, bob := openAt(t, address), signedInAs(t, "ann"), signedInAs(t, "bob")
			sketches, api := declare[Sketch](t, db, crud.WithHistory(), crud.WithLive(), ownOnly[Sketch]()), crud.NewAPI(db)
			check(t, api.Mount("/sketches", sketches))
			_, start := heard(bob.Context(), t, api, "")

			create(ann, sketches, `{"code":"plan","owner":"ann","name":"secret"}`)
			hers := call(ann, sketches, "GET /plan/_history", "").column("id")[0]
			if tt.delete == "" {
				call(ann, sketches, "DELETE /plan", "").is(204)
			} else {
				execOutside(t, address, tt.delete)
			}
			if tt.create == "" {
				create(bob, sketches, `{"code":"plan","owner":"bob","name":"mine"}`)
			} else {
				execOutside(t, address, tt.create)
			}
			call(bob, sketches, "PATCH /plan", `{"name":"ours"}`).is(200)

			sameList(t, "Bob's recent changes", recentChanges(bob, api), tt.want...)
			sameList(t, "Ann's recent changes", recentChanges(ann, api))
			omits(t, call(bob, sketches, "GET /plan/_history", "").is(200).body, "secret", "ann")
			call(bob, sketches, "POST /plan/_revert?revision="+hers, "").is(404)
			events, _ := heard(bob.Context(), t, api, start)
			omits(t, events, "secret", "delete")
		})
	}
}

func TestNobodySeesThePastOfAKeyThatIsSpelledOtherwise(t *testing.T) {
	path := sqliteFile(t, `CREATE TABLE sketches (code TEXT NOT NULL COLLATE NOCASE PRIMARY KEY, owner TEXT NOT NULL, name TEXT NOT NULL)`)
	db, ann, bob := openAt(t, path), signedInAs(t, "ann"), signedInAs(t, "bob")
	sketches, api := declare[Sketch](t, db, crud.WithHistory(), ownOnly[Sketch]()), crud.NewAPI(db)
	check(t, api.Mount("/sketches", sketches))
	create(ann, sketches, `{"code":"PLAN","owner":"ann","name":"secret"}`)
	execOutside(t, path, "DELETE FROM sketches")
	create(bob, sketches, `{"code":"plan","owner":"bob","name":"mine"}`)
	sameList(t, "Bob's recent changes", recentChanges(bob, api), "create bob mine")
}

func TestRecentChangesAreOfTheOrganisationsThatAListShows(t *testing.T) {
	type Memo struct {
		crud.Base
		crud.Tenant
		Name string `json:"name"`
	}
	db := open(t)
	memos, api := declare[Memo](t, db, crud.WithHistory()), crud.NewAPI(db)
	check(t, api.Mount("/memos", memos))
	in := func(organization string) testingT { return within(crud.AsSystemIn(t.Context(), organization), t) }
	create(in("acme"), memos, `{"name":"a"}`)
	create(in("globex"), memos, `{"name":"g"}`)
	sameList(t, "in one", recentChanges(in("acme"), api), "create a")
	sameList(t, "in all", recentChanges(within(crud.AsSystem(t.Context()), t), api), "create g", "create a")
}

func TestHistoryNamesOnlyTheLinkedRecordsInSight(t *testing.T) {
	db, ann, bob := open(t), signedInAs(t, "ann"), signedInAs(t, "bob")
	sketches := crud.NewResource[Sketch](db, ownOnly[Sketch]())
	boards, api := declare[Pinboard](t, db, crud.WithHistory()), crud.NewAPI(db)
	check(t, api.Mount("/boards", boards))
	seed(t, sketches, Sketch{Code: "secret", Owner: "ann"}, Sketch{Code: "gone", Owner: "ann"}, Sketch{Code: "mine", Owner: "bob"})
	create(ann, boards, `{"sketches":["secret","gone"]}`)
	call(bob, boards, "PATCH /1", `{"sketches":["mine"]}`).is(200)
	call(ann, sketches, "DELETE /gone", "").is(204)

	sameList(t, "Ann's", recentChanges(ann, api), "update", "create [secret]")
	sameList(t, "Bob's", recentChanges(bob, api), "update [mine]", "create")
	omits(t, call(bob, boards, "GET /1/_history", "").is(200).body, "secret", "gone")

	first := call(bob, boards, "GET /1/_history", "").column("id")[1]
	call(bob, boards, "POST /1/_revert?revision="+first, "").is(200)
	sameList(t, "links", selectTexts(t, db, "SELECT sketch_code FROM pinboard_sketches"), "secret")
}

func TestHistoryNamesADeletedRecordThatWasInEveryonesSight(t *testing.T) {
	db, resource := ledgers(t)
	path := create(t, resource, `{"title":"a","marks":[1]}`).path()
	_, err := db.Bun(t.Context()).ExecContext(t.Context(), "DELETE FROM markers")
	check(t, err)
	mentions(t, call(t, resource, "GET "+path+"/_history", "").body, `"new":["1"]`)
}

type (
	Playbill struct {
		ID    int64    `json:"id" bun:",pk"`
		Stars []Marker `json:"stars" bun:"m2m:playbill_stars"`
	}
	// A PlaybillStar is a link that only its author sees.
	PlaybillStar struct {
		crud.Base
		crud.Authored
		PlaybillID int64     `json:"playbill_id"`
		Playbill   *Playbill `json:"playbill" bun:"rel:belongs-to,join:playbill_id=id"`
		MarkerID   int64     `json:"marker_id"`
		Marker     *Marker   `json:"marker" bun:"rel:belongs-to,join:marker_id=id"`
	}
)

func TestHistoryShowsLinksThatHaveAScopeOnlyToTheirAuthor(t *testing.T) {
	db, ann, bob := open(t), signedInAs(t, "ann"), signedInAs(t, "bob")
	markers := crud.NewResource[Marker](db)
	crud.NewResource[PlaybillStar](db, crud.WithScope[PlaybillStar](func(ctx context.Context) []query.Condition {
		caller, _ := crud.CallerFrom(ctx)
		return []query.Condition{query.Field("created_by_id").Eq(caller.UserID)}
	}))
	playbills := declare[Playbill](t, db, crud.WithHistory())
	seed(t, markers, Marker{1})
	create(ann, playbills, `{"stars":[1]}`)
	mentions(t, call(ann, playbills, "GET /1/_history", "").is(200).body, `"new":["1"]`)
	omits(t, call(bob, playbills, "GET /1/_history", "").is(200).body, "stars")
}

func TestFeedJudgesEarlierChangesByTheRulesOfNow(t *testing.T) {
	address, bob := newDatabase(t), signedInAs(t, "bob")
	serve := func(opts ...crud.Option) *crud.API {
		db := openAt(t, address)
		api := crud.NewAPI(db)
		check(t, api.Mount("/sketches", declare[Sketch](t, db, append(opts, crud.WithLive())...)))
		return api
	}
	unscoped := serve()
	_, start := heard(bob.Context(), t, unscoped, "")
	call(t, unscoped, "POST /sketches", `{"code":"plan","owner":"ann","name":"secret"}`).is(201)
	for _, owner := range []string{"bob", "cy"} {
		call(t, unscoped, "PATCH /sketches/plan", fmt.Sprintf(`{"owner":%q,"name":"for-%[1]s"}`, owner)).is(200)
	}
	call(t, unscoped, "DELETE /sketches/plan", "").is(204)

	events, _ := heard(bob.Context(), t, serve(ownOnly[Sketch]()), start)
	sameList(t, "Bob's events", events, "create plan for-bob", "delete plan")
}
