package main

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/cmd/satchel/internal/dev"
)

func devCommand() *cli.Command {
	return &cli.Command{
		Name:      "dev",
		Usage:     "serve the Go app in this folder, and rebuild it on each change",
		ArgsUsage: "[FLAGS OF THE APP'S serve]",
		Description: "It runs templ if need be. After an error the last good build goes on serving.\n" +
			"Example: satchel dev --addr :3000 --db scratch.db",
		// The app may have flags that this program does not know.
		SkipFlagParsing: true,
		HideHelpCommand: true,
		Action:          runDev,
	}
}

func runDev(ctx context.Context, command *cli.Command) error {
	args := command.Args().Slice()
	if slices.Contains(args, "--help") || slices.Contains(args, "-h") {
		return cli.ShowSubcommandHelp(command)
	}
	// Flags before the command's name, as in "satchel --db test.db dev", are the app's too.
	leading := os.Args[1 : len(os.Args)-len(args)-1]

	// Neither a second Ctrl-C nor a closed pipe may end this process before it has tidied up.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	// A terminal that is closed stops it as Ctrl-C does.
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGHUP)
	defer stop()

	root := command.Root()
	return dev.Run(ctx, dev.Config{Dir: ".", Args: slices.Concat(leading, args), Stdout: root.Writer, Stderr: root.ErrWriter})
}
