package app

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/internal/command"
	"github.com/satchel/satchel/app/internal/queue"
	"github.com/satchel/satchel/crud"
)

// Main runs the command line of an app, and exits if the command fails.
// The function setup declares the app's resources and routes; it may be nil.
func Main(config Config, setup func(*App) error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for a clean stop, and a second one ends the process.
	context.AfterFunc(ctx, stop)
	if err := run(ctx, config, setup, os.Args, os.Stdin, os.Stdout, os.Stderr); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", cmp.Or(config.Name, "error"), err)
		os.Exit(1)
	}
}

func run(ctx context.Context, config Config, setup func(*App) error, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	root, err := commandLine(config, setup, stdin, stdout, stderr)
	if err != nil {
		return err
	}
	return command.Run(ctx, root, args)
}

// commandLine returns an app's tree of commands, or what is wrong with the app's own flags and commands.
func commandLine(config Config, setup func(*App) error, stdin io.Reader, stdout, stderr io.Writer) (*cli.Command, error) {
	h := &host{config: config, setup: setup, log: stderr}
	program := command.Program{
		Host: h, Name: config.Name, Version: config.Version, Existing: config.Existing, Commands: config.Commands,
		Flags: h.commonFlags(), ServeFlags: h.serveFlags(), OpenAPIFlags: h.openAPIFlags(),
		OwnFlags: h.ownFlags(config.Flags), OwnCommands: h.ownCommands(),
		Stdin: stdin, Stdout: stdout, Stderr: stderr,
	}
	return program.Root()
}

// A host is the [command.Host] that opens an app for the commands.
type host struct {
	config Config
	setup  func(*App) error
	log    io.Writer
	// Most flags write straight into settings. The others wait in raw for ReadFlags.
	settings Settings
	raw      rawFlags
	// own holds the app's own flags, of every command.
	own []command.OwnFlag
}

func (h *host) Open(ctx context.Context, options command.Options, stage command.Stage) (*command.App, error) {
	settings := h.settings
	settings.DB = options.DB
	settings.ReadOnly = options.ReadOnly
	settings.listening = options.Listening
	settings.Flags = h.ownValues()
	settings.fromCommandLine = true
	a, err := open(ctx, h.config, settings, h.setup, stage)
	if err != nil {
		return nil, err
	}
	opened := &command.App{
		Handler: a, Closer: a, DB: a.DB, API: a.API, Docs: a.Docs, Auth: a.Auth, Addons: a.Addons, Jobs: queue.Of(a.Jobs), Logger: a.Logger,
		Origin: settings.origin(), OwnLinks: settings.BaseURL != "" || settings.LinkURL != "", Prefix: a.prefix,
		Reload: func(ctx context.Context) error {
			_, err := a.reload(ctx)
			return err
		},
	}
	for _, d := range h.config.Dialects {
		opened.Dialects = append(opened.Dialects, command.Dialect(d))
	}
	return opened, nil
}

func (h *host) OpenDB(ctx context.Context, options command.Options, opts ...crud.OpenOption) (*crud.DB, error) {
	bare := &App{config: h.config, settings: h.settings, Logger: h.settings.Logger}
	return bare.openDB(ctx, options.DB, opts...)
}
