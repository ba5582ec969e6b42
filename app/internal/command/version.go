package command

import (
	"cmp"
	"context"
	"runtime"
	"runtime/debug"

	"github.com/urfave/cli/v3"
)

const module = "github.com/satchel/satchel"

func (p *Program) versionCommand() *cli.Command {
	return &cli.Command{
		Name:        "version",
		Usage:       "print the version",
		Description: "Example: " + p.Name + " version",
		Action: func(context.Context, *cli.Command) error {
			own, framework := BuildVersions()
			return p.printf("%s %s (Satchel %s, %s, %s/%s)",
				p.Name, cmp.Or(p.Version, own), framework, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}

// BuildVersions returns the versions of the program's module and of Satchel's.
func BuildVersions() (own, framework string) {
	own, framework = "devel", "devel"
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return own, framework
	}
	for _, m := range append(info.Deps, &info.Main) {
		if m.Version == "" || m.Version == "(devel)" || m.Replace != nil {
			continue
		}
		if m == &info.Main {
			own = m.Version
		}
		if m.Path == module {
			framework = m.Version
		}
	}
	return own, framework
}
