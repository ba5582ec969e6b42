package app

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v3"
)

// Run is Main without the process around it.
func Run(ctx context.Context, config Config, setup func(*App) error, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	return run(ctx, config, setup, append([]string{config.Name}, args...), stdin, stdout, stderr)
}

// CommandTree returns an app's tree of commands.
func CommandTree(config Config) (*cli.Command, error) { return commandLine(config, nil, nil, nil, nil) }

// Patterns lists the app's routes, with each dialect's in place of its prefix.
func (a *App) Patterns() []string {
	patterns := a.router.Patterns()
	for _, d := range a.dialects {
		patterns = slices.DeleteFunc(patterns, func(pattern string) bool { return pattern == d.Prefix || pattern == d.Prefix+"/" })
		for pattern := range d.Routes {
			patterns = append(patterns, strings.Replace(pattern, " ", " "+d.Prefix, 1))
		}
	}
	return patterns
}
