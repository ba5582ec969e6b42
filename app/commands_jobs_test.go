package app_test

import (
	"context"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"unicode"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/internal/testwait"
)

// joineryProgram has a database with some jobs, each given as its kind, args, job_key, state, at and error in SQL.
func joineryProgram(t *testing.T, rows ...string) (program, *joinery) {
	p, w := notesProgram(t), new(joinery)
	p.setup = w.setup
	p.run("org", "add", "acme")
	for _, row := range rows {
		old{t: t, address: p.db}.exec(`INSERT INTO satchel_jobs (kind, args, job_key, state, at, error, created, starts, organization_id)
			SELECT ` + row + `, 0, 1, id FROM satchel_organizations WHERE name = 'acme'`)
	}
	return p, w
}

func (p program) squeezed(args ...string) string {
	p.t.Helper()
	return strings.Join(strings.Fields(p.run(args...)), " ")
}

func TestTheJobCommandsListShowAndChangeJobs(t *testing.T) {
	p, _ := joineryProgram(t, `'mend', '"leg"', 'chair', 'failed', 1000, 'no glue'`, `'paint', '""', '', 'failed', 2000, ''`,
		`'mend', '""', '', 'waiting', 4102444800000, ''`, `'dropped', '""', '', 'waiting', 0, ''`, `'nap', '""', '', 'running', 0, ''`)
	wantOutput(t, p.squeezed("job", "list"), "5 nap running", "4 dropped waiting (unknown name)", "3 mend waiting 2100-01-01T00:00:00Z",
		"1 mend failed 1970-01-01T00:00:01Z 1 acme chair no glue")
	wantNone(t, p.run("job", "list", "failed", "--name", "mend"), "paint", "waiting")
	keyed := p.squeezed("job", "list", "--key", "chair")
	wantOutput(t, keyed, "1 mend failed")
	wantNone(t, keyed, "paint", "waiting")
	wantNone(t, p.run("job", "list", "failed", "--limit", "1"), "mend")
	wantOutput(t, p.squeezed("job", "show", "1"), `Arguments: "leg" Error: no glue`, "Organisation: acme")

	wantOutput(t, p.run("job", "run", "3"), "Queued the job 3")
	wantNone(t, p.run("job", "show", "3"), "2100")
	wantOutput(t, p.run("job", "cancel", "3"), "Cancelled the job 3")
	wantOutput(t, p.run("job", "cancel", "5"), "Told the job 5 to stop")
	wantOutput(t, p.run("job", "retry", "3"), "Queued the job 3 again")
	wantOutput(t, p.run("job", "retry", "failed", "--name", "paint"), "Queued 1 of")
	wantOutput(t, p.run("job", "retry", "failed", "--name", "pain"), `No job named "pain"`)
	wantOutput(t, p.run("job", "run", "sweep"), "Queued a run of sweep")
	wantOutput(t, p.squeezed("job", "schedules"), "sweep 0 7 29 2 * Europe/Berlin", "-02-29T06:00:00Z 6 waiting")

	for args, want := range map[string]string{
		"list lost": "the states are", "list --limit 0": "from 1 to", "show 99": "no job 99", "show mend": "is a number",
		"retry 3": `its state is "waiting"`, "retry 1 --name paint": "--name goes with", "retry all": `or "failed"`,
		"retry failed --name ": "--name is empty", "run mend": `no schedule "mend"`, "cancel 1": `its state is "failed"`,
		"retry 1 --read-only": "read-only",
	} {
		_, err := p.try(append([]string{"job"}, strings.Split(args, " ")...)...)
		wantError(t, err, want)
	}
}

func TestOnlyServeWorksTheQueue(t *testing.T) {
	p, w := joineryProgram(t, `'mend', '""', '', 'waiting', 0, ''`, `'paint', '""', '', 'failed', 4102444800000, ''`)
	p.config.AppCommands = []app.Command{{Name: "own", Run: func(context.Context, *app.App, []string) error { return nil }}}
	check(t, os.WriteFile("notes.csv", []byte("title\nMilk\n"), 0o600))
	for _, args := range []string{
		"job retry 2", "job run 1", "job run sweep", "job list", "job show 1", "job schedules", "job retry failed",
		"import notes notes.csv", "export notes", "openapi", "user list", "schema plan", "addon list", "check", "own",
	} {
		p.run(strings.Fields(args)...)
	}
	// A worker stores the schedules before anything else, and so leaves a trace however soon it is stopped.
	stored := old{t: t, address: p.db}.texts("SELECT name FROM satchel_schedules")
	if w.runs.Load() != 0 || len(stored) != 0 {
		t.Fatalf("the commands have run %d jobs, and begun the schedules %q", w.runs.Load(), stored)
	}
	p.serve()
	testwait.Until(t, "the server to run them", func() bool { return w.runs.Load() == 3 })
}

func TestAJobsTextPlaysNoTricksOnTheTerminal(t *testing.T) {
	const tricks = "\x1b[2J\x1b]0;title\a\r\u009b31m\u202e\b\v\f\x7f\U000e0041"
	args := string(must(json.Marshal(tricks)))
	p, _ := joineryProgram(t, `'sweep', '`+args+`', 'a`+"\t\n"+tricks+`', 'failed', 0, 'a`+"\t"+tricks+"é\nState: done'")
	shown := p.run("job", "show", "1")
	for _, out := range []string{shown, p.run("job", "list"), p.run("job", "schedules")} {
		if strings.ContainsFunc(out, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) || strings.Contains(out, "\nState: done") {
			t.Errorf("it printed %q", out)
		}
		wantOutput(t, out, `\u001b[2J`, "é")
	}
	_, printed, _ := strings.Cut(shown, "Arguments:")
	var decoded string
	if err := json.NewDecoder(strings.NewReader(printed)).Decode(&decoded); err != nil || decoded != tricks {
		t.Errorf("the arguments read back as %q, %v", decoded, err)
	}
}

func TestAnAppKeepsItsOwnCommandNamedJob(t *testing.T) {
	p, _ := joineryProgram(t)
	var ran bool
	p.config.Commands = []*cli.Command{{Name: "job", Action: func(context.Context, *cli.Command) error { ran = true; return nil }}}
	if p.run("job", "list"); !ran {
		t.Error("the app's command has not run")
	}
	wantOutput(t, p.run("satchel-job", "schedules"), "sweep")
}
