package app_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/satchel/satchel/crud/dbtest"
	"github.com/satchel/satchel/internal/testwait"
)

// djangoValues holds values by the names of fields, or of Django's lookups.
type djangoValues map[string]any

// A django is the running project of testdata/django.
type django struct {
	t        *testing.T
	db       string
	requests *json.Encoder
	answers  *json.Decoder
	stderr   output
}

// pythonWithDjango returns a Python that has Django, and its driver for the back end.
func pythonWithDjango(t *testing.T) string {
	t.Helper()
	testwait.SkipIfShort(t, "runs Django")
	modules := "django"
	if dbtest.OnPostgres() {
		modules += ", psycopg2"
	}
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		err := exec.CommandContext(testwait.Context(t), python, "-c", "import "+modules).Run()
		if err == nil {
			return python
		}
	}
	t.Skip("neither /usr/bin/python3 nor the python3 on PATH can import " + modules)
	return ""
}

// startDjango has Django migrate a new database.
func startDjango(t *testing.T) *django {
	t.Helper()
	command := exec.CommandContext(testwait.Context(t), pythonWithDjango(t), "answer.py")
	d := &django{t: t, db: dbtest.New(t)}
	command.Dir = t.TempDir()
	check(t, os.CopyFS(command.Dir, os.DirFS("testdata/django")))
	command.Env = append(os.Environ(), "DATABASE="+d.db)
	command.Stderr = &d.stderr
	d.requests = json.NewEncoder(must(command.StdinPipe()))
	d.answers = json.NewDecoder(must(command.StdoutPipe()))
	check(t, command.Start())
	t.Cleanup(func() { _ = command.Wait() }) // the end of the context has killed it
	return d
}

// ask returns the items of Django's answer, with commas between them.
func (d *django) ask(request map[string]any) string {
	d.t.Helper()
	check(d.t, d.requests.Encode(request))
	var answer []string
	if err := d.answers.Decode(&answer); err != nil {
		d.t.Fatalf("Django did not answer %v: %v\n%s", request, err, d.stderr.String())
	}
	return strings.Join(answer, ",")
}

// create saves a row, and returns its key.
func (d *django) create(model string, values djangoValues) string {
	d.t.Helper()
	return d.ask(map[string]any{"model": model, "create": values})
}

// wantFound checks the names of the rows that Django finds, in the order of a field.
func (d *django) wantFound(model string, lookups djangoValues, order, want string) {
	d.t.Helper()
	got := d.ask(map[string]any{"model": model, "filter": lookups, "order": order})
	if got != want {
		d.t.Errorf("Django finds %q in %s by %v in the order of %s, want %q", got, model, lookups, order, want)
	}
}
