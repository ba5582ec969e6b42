// Package command is the command line of an app. It reaches the app through a [Host], which package app implements.
package command

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/urfave/cli/v3"
)

// A Program is an app's commands. Results go to Stdout, and the rest to Stderr.
type Program struct {
	Host Host
	// Name, Version, Existing and Commands are as in the app's Config.
	Name, Version string
	Existing      bool
	Commands      []*cli.Command
	// The flags that set the host's settings: those of every command, and those of "serve" and "openapi" alone.
	Flags, ServeFlags, OpenAPIFlags []cli.Flag
	// OwnFlags are the app's own, which every command takes, and OwnCommands those of its commands that need it open.
	OwnFlags    []OwnFlag
	OwnCommands []OwnCommand

	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// Root returns the tree of commands, which can be run once. It fails if the app's own flags or commands are wrong.
func (p *Program) Root() (*cli.Command, error) {
	root := &cli.Command{
		Name:                            p.Name,
		Usage:                           "a REST API and an admin, on one SQLite file",
		DefaultCommand:                  "serve",
		EnableShellCompletion:           true,
		ConfigureShellCompletionCommand: func(cmd *cli.Command) { cmd.Hidden = false },
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "db", Usage: "the SQLite file's `PATH`, or a postgres:// URL", Value: p.Name + ".db", Sources: Env("db")},
			Bool(nil, "read-only", "leave the database untouched, and keep accounts in a file beside it"),
		}, p.Flags...),
		Commands: append([]*cli.Command{
			p.serveCommand(), p.userCommand(), p.keyCommand(), p.orgCommand(), p.grantCommand(), p.revokeCommand(),
			p.importCommand(), p.exportCommand(), p.backupCommand(), p.restoreCommand(), p.checkCommand(), p.copyCommand(),
			p.jobCommand(), p.schemaCommand(), p.addonCommand(), p.indexCommand(), p.openAPICommand(), p.versionCommand(),
		}, p.Commands...),
		Reader: p.Stdin, Writer: p.Stdout, ErrWriter: p.Stderr,
		// The caller reports errors, and decides when to exit.
		ExitErrHandler: func(context.Context, *cli.Command, error) {},
	}
	if err := p.addOwn(root); err != nil {
		return nil, err
	}
	return root, nil
}

// Run runs a tree from [Program.Root]. Unlike building the tree, that changes the commands in [Program.Commands].
func Run(ctx context.Context, root *cli.Command, args []string) error {
	quietUsageErrors(root)
	return root.Run(ctx, args)
}

// A spec declares a command.
type spec struct {
	name, usage string
	// args names the arguments. The last may be in brackets, end in "...", or both.
	args string
	// The help has the note, and then the example with the program's name before it.
	note, example string
	flags         []cli.Flag
	run           cli.ActionFunc
}

// command returns a command that checks the number of its arguments before it runs.
func (p *Program) command(s spec) *cli.Command {
	least := len(strings.Fields(s.args))
	most := least
	if strings.HasSuffix(strings.TrimSuffix(s.args, "]"), "...") {
		most = math.MaxInt
	}
	if strings.HasSuffix(s.args, "]") {
		least--
	}
	return &cli.Command{
		Name: s.name, Usage: s.usage, ArgsUsage: s.args, Flags: s.flags, Description: s.note + "Example: " + p.Name + " " + s.example,
		Action: func(ctx context.Context, cmd *cli.Command) error {
			if cmd.NArg() < least || cmd.NArg() > most {
				return usageError(cmd, "the arguments are %s", cmp.Or(s.args, "none"))
			}
			return s.run(ctx, cmd)
		},
	}
}

func (p *Program) group(name, usage string, specs ...spec) *cli.Command {
	group := &cli.Command{Name: name, Usage: usage}
	for _, s := range specs {
		group.Commands = append(group.Commands, p.command(s))
	}
	return group
}

// quietUsageErrors keeps the help text out of stdout when a flag or a command is wrong.
func quietUsageErrors(cmd *cli.Command) {
	if cmd.Action == nil && cmd.DefaultCommand == "" {
		cmd.Action = func(_ context.Context, cmd *cli.Command) error {
			if cmd.NArg() == 0 {
				return cli.ShowSubcommandHelp(cmd)
			}
			return notACommand(cmd, cmd.Args().First())
		}
	}
	cmd.OnUsageError = func(_ context.Context, cmd *cli.Command, err error, _ bool) error {
		return usageError(cmd, "%v", err)
	}
	for _, sub := range cmd.Commands {
		quietUsageErrors(sub)
	}
}

func usageError(cmd *cli.Command, format string, args ...any) error {
	return fmt.Errorf("%s; see %s --help", fmt.Sprintf(format, args...), cmd.FullName())
}

func notACommand(parent *cli.Command, name string) error {
	return usageError(parent, "%q is not a command", name)
}

// Env returns the variable that a flag can also come from: SATCHEL_BASE_URL for --base-url.
func Env(flag string) cli.ValueSourceChain {
	return cli.EnvVars("SATCHEL_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_")))
}

// String returns a flag that can also come from [Env]. Its value is stored in *into, unless that is nil.
func String(into *string, name, usage string) cli.Flag {
	return &cli.StringFlag{Name: name, Usage: usage, Sources: Env(name), Destination: into}
}

// Strings is [String] for a list.
func Strings(into *[]string, name, usage string) cli.Flag {
	return &cli.StringSliceFlag{Name: name, Usage: usage, Sources: Env(name), Destination: into}
}

// Bool is [String] for a switch.
func Bool(into *bool, name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, Sources: Env(name), Destination: into}
}
