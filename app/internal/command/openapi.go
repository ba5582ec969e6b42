package command

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/crud"
)

func (p *Program) openAPICommand() *cli.Command {
	return p.command(spec{
		name: "openapi", usage: "print the OpenAPI document of the whole API", example: "openapi > openapi.json",
		flags: p.OpenAPIFlags, run: p.openAPI,
	})
}

func (p *Program) openAPI(ctx context.Context, cmd *cli.Command) error {
	options, err := p.options(cmd, mayCreate)
	if err != nil {
		return err
	}
	if err := checkExists(options.DB); errors.Is(err, fs.ErrNotExist) {
		if p.Existing || len(cmd.StringSlice("tables")) > 0 {
			return err
		}
		// Declared resources need no data, and a build that prints them should leave no file.
		scratch, err := os.MkdirTemp("", p.Name)
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(scratch) }() // it is temporary in any case
		options = Options{DB: filepath.Join(scratch, "empty.db")}
	}
	return p.withApp(ctx, options, Documented, func(a *App) error { return p.printJSON(a.Docs.Document(crud.AsSystem(ctx))) })
}
