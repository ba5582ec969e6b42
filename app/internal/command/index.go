package command

import (
	"context"
	"errors"
	"strings"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/crud"
)

func (p *Program) indexCommand() *cli.Command {
	return p.command(spec{
		name: "index", args: "TABLE COLUMN...", usage: "give an existing table a search index, in place of any that it has",
		example: "index Customer FirstName LastName City --db shop.sqlite", run: p.index,
		flags: []cli.Flag{&cli.StringFlag{
			Name: "language", Usage: "stem words by the rules of `LANGUAGE`, or none", Value: "english", Sources: Env("language"),
		}},
	})
}

func (p *Program) index(ctx context.Context, cmd *cli.Command) error {
	if cmd.Bool("read-only") {
		return errors.New("an index is written to the database, so it cannot be made with --read-only")
	}
	options, err := p.findDatabase(cmd, mustExist)
	if err != nil {
		return err
	}
	table, columns := cmd.Args().First(), cmd.Args().Tail()
	return p.withApp(ctx, options, Migrated, func(a *App) error {
		done := p.showProgress("Indexing " + table)
		err := a.DB.SetSearchIndex(ctx, crud.SearchIndex{Table: table, Columns: columns, Language: cmd.String("language")})
		done()
		return p.report(err, "Indexed %s on %s.", table, strings.Join(columns, ", "))
	})
}
