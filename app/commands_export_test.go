package app_test

import (
	"os"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestExportCommandSaysWhatASpreadsheetWillNotKeep(t *testing.T) {
	p := notesProgram(t)
	p.setup = func(a *app.App) error {
		a.Mount("/parcels", crud.NewResource[Parcel](a.DB))
		return nil
	}
	check(t, os.WriteFile("in.csv", []byte("label\n007\n"), 0o600))
	p.run("org", "add", "acme")
	p.run("import", "parcels", "in.csv", "--org", "acme")
	var stdout, stderr strings.Builder
	args := []string{"export", "parcels", "--query", "select=label", "--db", p.db}
	check(t, app.Run(testwait.Context(t), p.config, p.setup, args, strings.NewReader(""), &stdout, &stderr))
	if stdout.String() != "label\n007\n" || !strings.Contains(stderr.String(), "Note: 1 cell has leading zeros") {
		t.Errorf("got the file %q, and the notes %q", stdout.String(), stderr.String())
	}
}
