package app_test

import (
	"os"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

type Parcel struct {
	crud.Base
	crud.Tenant
	Label string     `json:"label" bun:",unique" crud:"sort"`
	Sent  *crud.Date `json:"sent"`
	Slip  crud.File  `json:"slip"`
}

func TestCommandsImportAndExport(t *testing.T) {
	p := notesProgram(t)
	p.setup = func(a *app.App) error {
		a.Mount("/parcels", crud.NewResource[Parcel](a.DB))
		return nil
	}
	wantOutput := func(want string, args ...string) {
		t.Helper()
		if got := p.run(args...); got != want {
			t.Errorf("%q: got %q, want %q", args, got, want)
		}
	}
	refused := func(args ...string) error {
		_, err := p.try(args...)
		return err
	}
	check(t, os.WriteFile("in.csv", []byte("\"Name, short\",Sent,slip\na,04/03/2025,x.pdf\nb,,\n"), 0o600))
	p.run("org", "add", "acme")
	in := []string{"import", "parcels", "in.csv", "--map", "Name, short=label"}

	wantError(t, refused(append(in, "--org", "acme")...), "in.csv", `row 2, column "Sent": "04/03/2025" may be 4 March or 3 April`, "(--date-order)")
	in = append(in, "--date-order", "dmy")
	wantError(t, refused(in...), "import for one organisation")
	wantError(t, refused(append(in, "--org", "nobody")...), `no organisation "nobody"`)
	wantError(t, refused("export", "parcel"), "parcels")
	wantOutput("Would create 2 and update 0 in parcels. Nothing was changed.\n", append(in, "--org", "acme", "--dry-run")...)
	wantOutput("Created 2 and updated 0 in parcels.\n", append(in, "--org", "acme")...)
	wantOutput("Created 2 and updated 0 in parcels.\n", append(in, "--org", "default", "--upsert")...)
	wantOutput("Created 0 and updated 2 in parcels.\n", append(in, "--org", "acme", "--upsert")...)
	wantOutput("label,sent,slip\na,2025-03-04,\nb,,\n", "export", "parcels", "--org", "acme", "--query", "select=label,sent,slip&sort=label")
	wantOutput(`{"n":4}`+"\n", "export", "parcels", "--format", "ndjson", "--query", `{"aggregate": {"n": "count"}}`)

	p.run("export", "parcels", "--output", "all.xlsx")
	wantError(t, refused("export", "parcels", "--output", "all.xlsx", "--query", "sort=nothing"), "nothing")
	before := p.run("export", "parcels")
	p.db = "other.db"
	wantOutput("Created 4 and updated 0 in parcels.\n", "import", "parcels", "all.xlsx")
	wantOutput(before, "export", "parcels")
}

func TestTheCommandsDryRunShowsWhatWouldChange(t *testing.T) {
	p := notesProgram(t)
	p.setup = func(a *app.App) error {
		a.Mount("/parcels", crud.NewResource[Parcel](a.DB))
		return nil
	}
	check(t, os.WriteFile("old.csv", []byte("label,sent\na,2025-03-04\nb,\n"), 0o600))
	check(t, os.WriteFile("new.csv", []byte("label,sent\na,25.03.2025\nb,\nc,\n"), 0o600))
	p.run("import", "parcels", "old.csv", "--round", "--org", "default", "--parts")
	var screen strings.Builder
	args := []string{"import", "parcels", "new.csv", "--org", "default", "--upsert", "--dry-run", "--db", p.db}
	check(t, app.Run(testwait.Context(t), p.config, p.setup, args, strings.NewReader(""), &screen, &screen))
	for _, want := range []string{
		`"sent" is sent: dates are read as day, month, year`, "Records are matched by label.", `Row 2: changed "a"`,
		`sent: "2025-03-04" -> "2025-03-25"`, `Row 3: unchanged "b"`, `Row 4: created "c"`, "Would create 1 and update 2",
	} {
		if !strings.Contains(screen.String(), want) {
			t.Errorf("%q is missing from:\n%s", want, screen.String())
		}
	}
}
