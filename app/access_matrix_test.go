package app_test

// The access matrix tries every entry point against every protection. A new way
// to the records is one more row in entryPoints, and a new route that leads to
// none is one more in gates, and in tabCases if it is the admin's.
// TestTheMatrixCoversEveryRoute fails until it has one.

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
)

func TestEveryProtectionHoldsAtEveryEntryPoint(t *testing.T) {
	stages := newStages(t)
	for _, name := range slices.Sorted(maps.Keys(entryPoints)) {
		t.Run(name, func(t *testing.T) {
			for _, protection := range slices.Sorted(maps.Keys(protections)) {
				t.Run(protection, func(t *testing.T) {
					protections[protection](cell{t: t, entryPoint: entryPoints[name], stages: stages})
				})
			}
		})
	}
}

var protections = map[string]func(cell){
	// Without this one, the others would pass for a row that is mistyped.
	"none": func(c cell) {
		if got := c.play(scene{}); !got.reached || (c.writes() && !got.planted) {
			c.t.Errorf("the dossier is out of reach even so: %+v", got)
		}
	},

	"signed out":    func(c cell) { c.wantRefusal(scene{caller: caller{visitor: true}}, http.StatusUnauthorized) },
	"no capability": func(c cell) { c.wantRefusal(scene{caller: caller{role: "idler"}}, http.StatusForbidden) },
	"missing capability": func(c cell) {
		if c.action != "" {
			c.wantRefusal(scene{caller: lacking(c.verb())}, http.StatusForbidden)
		}
	},
	"limited key": func(c cell) {
		if c.action != "" {
			c.wantRefusal(scene{caller: keyLacking(c.verb())}, http.StatusForbidden)
		}
	},

	"other tenant": func(c cell) { c.wantAbsent(scene{caller: caller{role: auth.Owner, org: "globex"}}) },
	"other tenant, for the installation's owner": func(c cell) {
		c.wantAbsent(scene{caller: caller{role: auth.Owner, org: auth.DefaultOrganization}})
	},
	"two tabs": cell.wantTheTabsOrganization,
	"scope":    func(c cell) { c.wantAbsent(scene{outOfScope: true}) },
	"trash": func(c cell) {
		s := scene{acrossTrash: true}
		if c.eitherSide && c.inTrash {
			s.caller = lacking("read")
		} else if c.eitherSide {
			s.caller = lacking("delete")
		}
		c.wantAbsent(s)
	},

	"hidden field": func(c cell) {
		c.wantUnreadable(scene{field: "cipher"})
		c.wantUnwritable(scene{field: "cipher"})
	},
	"write-only field": func(c cell) { c.wantUnreadable(scene{field: "pin"}) },
	"read-only field": func(c cell) {
		if !c.typed {
			c.wantUnwritable(scene{field: "serial"})
		}
	},
	"tenant and author fields": func(c cell) {
		c.wantUnwritable(scene{field: "organization_id"})
		c.wantUnwritable(scene{field: "created_by_id"})
	},
	"field read with a capability": func(c cell) {
		for _, who := range []caller{lacking("salary"), keyLacking("salary")} {
			c.wantUnreadable(scene{caller: who, field: "salary"})
			c.wantUnwritable(scene{caller: who, field: "salary"})
		}
	},
	"field written with a capability": func(c cell) { c.wantUnwritable(scene{caller: lacking("grade"), field: "grade"}) },

	"Except": func(c cell) {
		if c.byRelation {
			c.wantGone(scene{variant: variant{"except reading", []crud.Option{crud.Except(list, get)}}})
		} else if c.action != "" {
			c.wantGone(scene{variant: variant{"except " + string(c.action), []crud.Option{crud.Except(c.action)}}})
		}
	},
	"Only": func(c cell) {
		other := crud.ActionCreate
		if c.action == other {
			other = crud.ActionList
		}
		if c.action != "" && c.action != stamp {
			c.wantGone(scene{variant: variant{"only " + string(other), []crud.Option{crud.Only(other)}}})
		}
	},
	"write model": func(c cell) {
		if !c.typed {
			c.wantUnwritable(scene{variant: writeModels})
		}
	},
	"presenter": func(c cell) {
		if got := c.play(scene{variant: presenter}); !c.typed && strings.Contains(got.text, contentOf("note")) {
			c.t.Errorf("a field that the presenter leaves out is shown: %+v", got)
		}
	},
}

type heading struct {
	Title string `json:"title"`
}

var (
	writeModels = variant{"write models", []crud.Option{
		crud.WithCreate(func(_ context.Context, in heading) (*Dossier, error) { return &Dossier{Title: in.Title}, nil }),
		crud.WithUpdate(func(_ context.Context, in heading, d *Dossier) error { d.Title = in.Title; return nil }),
	}}
	presenter = variant{"presenter", []crud.Option{
		crud.WithPresenter(func(_ context.Context, d *Dossier) heading { return heading{Title: d.Title} }),
	}}
)

// A cell is one entry point, under the test of one protection.
type cell struct {
	t *testing.T
	entryPoint
	stages *stages
}

func (c cell) wantRefusal(s scene, status int) {
	c.t.Helper()
	got := c.play(s)
	if got.reached || (got.status != status && (!c.spans || got.status != http.StatusOK)) {
		c.t.Errorf("got %+v, want the status %d", got, status)
	}
}

// wantAbsent checks that the caller cannot tell a scene from one with no dossier.
func (c cell) wantAbsent(s scene) {
	c.t.Helper()
	if got, want := c.play(s), c.play(scene{caller: s.caller, tab: s.tab, empty: true}); got != want {
		c.t.Errorf("got %+v\nbut with no dossier %+v", got, want)
	}
}

// wantUnreadable checks that a field's value is not shown, whichever field is asked
// for, and that asking for it is like asking for one that does not exist.
func (c cell) wantUnreadable(s scene) {
	c.t.Helper()
	got, unasked := c.play(s), c.play(scene{caller: s.caller})
	if strings.Contains(got.text+unasked.text, contentOf(s.field)) {
		c.t.Errorf("the value is shown: %+v\n%+v", got, unasked)
	}
	if c.describes && s.field != "pin" && strings.Contains(got.text, `"`+s.field+`"`) {
		c.t.Errorf("the field is described: %+v", got)
	}
	if c.writes() {
		return
	}
	if want := c.play(scene{caller: s.caller, field: "nonesuch"}); got.status != want.status || got.reached != want.reached {
		c.t.Errorf("got %+v\nbut for an unknown field %+v", got, want)
	}
}

func (c cell) wantUnwritable(s scene) {
	c.t.Helper()
	if c.action == "" || c.action == list || c.action == get || c.action == purge {
		return
	}
	if got := c.play(s); got.planted || got.lost {
		c.t.Errorf("the field was written: %+v", got)
	}
}

// wantGone checks that an action is withheld from outsiders, and from them alone.
func (c cell) wantGone(s scene) {
	c.t.Helper()
	if got := c.play(s); got.reached != c.typed {
		c.t.Errorf("got %+v, and the call is typed: %t", got, c.typed)
	}
}
