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
	return commandLine(config, setup, stdin, stdout, stderr).Run(ctx, append([]string{config.Name}, args...))
}

// Command returns an app's tree of commands.
func Command(config Config) *cli.Command { return commandLine(config, nil, nil, nil, nil) }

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
