package app

import (
	"context"

	"github.com/satchel/satchel/app/internal/command"
)

// A Command is one of the app's own, for [Config.AppCommands].
type Command struct {
	// Name is one word, in small letters, digits and hyphens.
	Name string
	// Usage is its line of help.
	Usage string
	// Args names its arguments, as in "FROM TO". The last may be optional, as in "[TO]",
	// or repeat, as in "FILE..." and "[FILE...]". Any other number of arguments is refused.
	Args string
	// Flags are those that this command alone takes.
	Flags []AnyFlag
	// Run is given the app as the usual flags have opened it, set up and migrated. Its context
	// is the system's, and ends at SIGINT or SIGTERM. Nothing runs beside it: no function of
	// [App.OnStart] or [App.Go], and no job. An error is printed, and the program exits with 1.
	Run func(ctx context.Context, a *App, args []string) error
}

func (h *host) ownCommands() (commands []command.OwnCommand) {
	for _, c := range h.config.AppCommands {
		own := command.OwnCommand{Name: c.Name, Usage: c.Usage, Args: c.Args, Flags: h.ownFlags(c.Flags)}
		if c.Run != nil {
			own.Run = func(ctx context.Context, opened *command.App, args []string) error {
				return c.Run(ctx, opened.Handler.(*App), args)
			}
		}
		commands = append(commands, own)
	}
	return commands
}
