package app_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/apptest"
	"github.com/satchel/satchel/app/jobs"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

var (
	printerFlag = app.Flag[string]{Name: "printer-key", Default: "none", Usage: "print with `KEY`"}
	loudFlag    = app.Flag[bool]{Name: "loud", Default: true}
	copiesFlag  = app.Flag[int]{Name: "copies", Default: 1}
	taxFlag     = app.Flag[float64]{Name: "tax", Default: 0.2}
	noticeFlag  = app.Flag[time.Duration]{Name: "notice", Default: time.Hour}
	roomsFlag   = app.Flag[[]string]{Name: "room", Default: []string{"hall"}}
	ownFlags    = []app.AnyFlag{printerFlag, loudFlag, copiesFlag, taxFlag, noticeFlag, roomsFlag}
)

const ownDefaults = "none true 1 0.2 1h0m0s [hall]"

func ownValues(a *app.App) string {
	return fmt.Sprintf("%v %v %v %v %v %v",
		printerFlag.Get(a), loudFlag.Get(a), copiesFlag.Get(a), taxFlag.Get(a), noticeFlag.Get(a), roomsFlag.Get(a))
}

func TestOwnFlagsReachSetupFromTheCommandLineOrTheEnvironment(t *testing.T) {
	var got string
	p := notesProgram(t)
	p.config = app.Config{Name: "my-notes", Flags: ownFlags}
	p.setup = func(a *app.App) error {
		got = ownValues(a)
		return nil
	}
	want := func(want string) {
		t.Helper()
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	check(t, p.serve("--printer-key", "k", "--loud=false", "--copies", "010", "--tax=0", "--notice", "5m", "--room", "a,b").stop())
	want("k false 10 0 5m0s [a b]")
	p.run("user", "list")
	want(ownDefaults)

	t.Setenv("MY_NOTES_PRINTER_KEY", "secret")
	t.Setenv("MY_NOTES_ROOM", "x,y")
	p.run("user", "list", "--room", "z")
	want("secret true 1 0.2 1h0m0s [z]")

	help := p.run("serve", "--help")
	if !strings.Contains(help, `print with KEY (default: "none") [$MY_NOTES_PRINTER_KEY]`) || strings.Contains(help, "secret") {
		t.Errorf("the help is %s", help)
	}
	t.Setenv("MY_NOTES_COPIES", "many")
	_, err := p.try("user", "list")
	wantError(t, err, "MY_NOTES_COPIES", `"many"`)
}

func TestOwnFlagsInATestComeFromTheSettingsAlone(t *testing.T) {
	t.Setenv("TEST_COPIES", "9")
	if got := ownValues(apptest.New(t, nil).App); got != ownDefaults {
		t.Errorf("without a configuration, got %s", got)
	}
	config := app.Config{Name: "test", Flags: ownFlags}
	a := apptest.Start(t, config, app.Settings{Flags: map[string]any{"notice": time.Minute}}, nil)
	if got := ownValues(a.App); got != "none true 1 0.2 1m0s [hall]" {
		t.Errorf("got %s", got)
	}
	_, err := app.New(t.Context(), config, app.Settings{Flags: map[string]any{"notice": "1m", "copys": 2}}, nil)
	wantError(t, err, `"notice" takes the type time.Duration, not string`, `there is no flag "copys"`)
}

func TestAFlagThatNobodyCouldSetIsNotReadAsItsDefault(t *testing.T) {
	p := notesProgram(t)
	p.setup = func(a *app.App) (err error) {
		defer func() { err = fmt.Errorf("%v", recover()) }()
		copiesFlag.Get(a)
		return nil
	}
	_, err := p.try("openapi")
	wantError(t, err, "--copies is read, but not declared")
}

func TestWrongOwnFlagsAndCommandsStopEveryStart(t *testing.T) {
	flags := func(names ...string) (flags []app.AnyFlag) {
		for _, name := range names {
			flags = append(flags, app.Flag[string]{Name: name})
		}
		return flags
	}
	run := func(context.Context, *app.App, []string) error { return nil }
	config := app.Config{
		Name: "notes", Flags: flags("db", "addr", "role", "help", "twice", "twice", "--dashes", "", "a b", "plain"),
		AppCommands: []app.Command{
			{Name: "backup", Run: run}, {Name: "two words", Run: run}, {Name: "idle"}, {Name: "odd", Args: "[A] B", Run: run},
			{Name: "send", Flags: flags("smtp", "plain"), Run: run},
		},
	}
	_, fromNew := app.New(t.Context(), config, app.Settings{}, nil)
	for _, err := range []error{fromNew, app.Run(t.Context(), config, nil, []string{"version"}, nil, io.Discard, io.Discard)} {
		wantError(t, err,
			`--db clashes with a flag that "notes" has`, `--addr clashes with a flag that "notes serve" has`, `"notes user add" has`,
			"--help is", "--twice clashes", `flag "--dashes": write`, `flag "": write`, `flag "a b": write`,
			`"backup": another command`, `"two words": write`, `"idle": it has no Run`, `"odd": its Args`,
			"--smtp clashes", "--plain clashes")
	}
}

func TestAnAppCommandGetsTheOpenAppAndNothingRunsBesideIt(t *testing.T) {
	t.Chdir(t.TempDir())
	p := stockProgram(t, shopDatabase(t))
	var remind *jobs.Job[string]
	reminded := make(chan string, 1)
	defineJob := func(a *app.App) error { //nolint:unparam // it also serves as a setup
		remind = jobs.Define(a.Jobs, "remind", func(_ context.Context, title string) error {
			reminded <- title
			return nil
		})
		return nil
	}
	p.setup = func(a *app.App) error {
		unwanted := func(context.Context) error {
			t.Error("background work has run")
			return nil
		}
		a.OnStart(unwanted)
		a.Go(unwanted)
		return errors.Join(defineJob(a), notes(a))
	}
	var got string
	p.config.Flags = []app.AnyFlag{printerFlag}
	p.config.AppCommands = []app.Command{{
		Name: "jot", Usage: "write a note", Args: "TITLE [MORE...]", Flags: []app.AnyFlag{copiesFlag},
		Run: func(ctx context.Context, a *app.App, args []string) error {
			if args[0] == "fail" {
				return errors.New("no ink")
			}
			got = fmt.Sprint(args, printerFlag.Get(a), " ", copiesFlag.Get(a), " ", a.Origin(), " ", a.API.Collection(ctx, "Customer") != nil)
			_, err := a.DB.Bun(ctx).NewSelect().Table("notes").Count(ctx)
			err = errors.Join(err, remind.Enqueue(ctx, args[0]))
			if !crud.IsSystem(ctx) {
				t.Error("the context is not the system's")
			}
			return err
		},
	}}
	p.config.Commands = []*cli.Command{{Name: "plain", Action: func(context.Context, *cli.Command) error { return errors.New("as it is") }}}

	p.run("jot", "help", "b", "c", "--copies", "3", "--printer-key", "k", "--base-url", "https://example.com")
	if want := "[help b c]k 3 https://example.com true"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for args, want := range map[string]string{
		"jot": "the arguments are TITLE [MORE...]", "jot fail": "no ink", "plain": "as it is", "user list --copies 2": "not defined",
	} {
		_, err := p.try(strings.Fields(args)...)
		wantError(t, err, want)
	}
	if help := p.run("--help"); !strings.Contains(help, "write a note") {
		t.Errorf("the help is %s", help)
	}

	if len(reminded) > 0 {
		t.Error("a command has run a job")
	}
	p.setup = defineJob
	p.serve()
	testwait.Receive(t, "a server to run the command's job", reminded)
}

// Parallel tests share one Config, and a program that calls New may run its commands itself.
func TestNewLeavesTheCommandsOfItsConfigAsTheyAre(t *testing.T) {
	group := &cli.Command{Name: "tools", Commands: []*cli.Command{{Name: "sweep"}}}
	check(t, startError(t, app.Config{Commands: []*cli.Command{group}}, nil))
	if group.Action != nil || group.OnUsageError != nil || group.Commands[0].OnUsageError != nil {
		t.Error("New has changed a command")
	}
}
