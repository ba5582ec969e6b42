package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/schema"
)

func (p *Program) schemaCommand() *cli.Command {
	asJSON := func() cli.Flag { return &cli.BoolFlag{Name: "json", Usage: "print JSON"} }
	return p.group("schema", "look at the tables and change them, to fit the app's declarations or a FILE from export",
		p.schemaSpec("export", "", "print the tables as JSON", "> schema.json", p.exportSchema),
		p.schemaSpec("validate", "[FILE]", "check that a target is sound", "schema.json", p.validateSchema),
		p.schemaSpec("diff", "[FILE]", "list the differences, without reading any row", "schema.json", p.diffSchema, asJSON()),
		p.schemaSpec("plan", "[FILE]", "show the steps, their SQL and the rows at risk", "schema.json", p.planSchema, asJSON()),
		p.schemaSpec("apply", "[FILE]", "make a backup, and take the steps", "schema.json --plan 3f9c61d2a07be415", p.applySchema, asJSON(),
			&cli.StringFlag{Name: "plan", Usage: "refuse any plan but the one with this `ID`"},
			&cli.BoolFlag{Name: "allow-destructive", Usage: "consent to the steps that lose data"},
			&cli.BoolFlag{Name: "keep", Usage: "skip the steps that drop columns and tables"}),
		p.schemaSpec("history", "", "list the changes that have been made", "", p.schemaHistory, asJSON()),
	)
}

// A schemaAction is given the database with the app's resources declared, but not migrated.
type schemaAction func(context.Context, *cli.Command, *crud.DB, crud.Target) error

func (p *Program) schemaSpec(name, args, usage, exampleArgs string, run schemaAction, flags ...cli.Flag) spec {
	// A command that takes no target only reads.
	rule := mayCreate
	if args == "" {
		rule = mustExist
	}
	return spec{
		name: name, args: args, usage: usage, example: strings.TrimSpace("schema " + name + " " + exampleArgs), flags: flags,
		run: func(ctx context.Context, cmd *cli.Command) error {
			options, err := p.options(cmd, rule)
			if err != nil {
				return err
			}
			target, err := p.readTarget(cmd.Args().First())
			if err != nil {
				return err
			}
			return p.withApp(ctx, options, Declared, func(a *App) error { return run(crud.AsSystem(ctx), cmd, a.DB, target) })
		},
	}
}

// readTarget reads a schema from a file, or for "-" from standard input.
func (p *Program) readTarget(path string) (target crud.Target, err error) {
	var content []byte
	switch path {
	case "":
		return target, nil
	case "-":
		content, err = io.ReadAll(p.Stdin)
	default:
		content, err = os.ReadFile(path)
	}
	if err != nil {
		return target, err
	}
	if target.Schema, err = schema.Parse(content); err != nil {
		return target, fmt.Errorf("%s:\n%w", path, err)
	}
	return target, nil
}

func (p *Program) exportSchema(ctx context.Context, _ *cli.Command, db *crud.DB, _ crud.Target) error {
	return p.printJSON(db.Schema(ctx))
}

func (p *Program) validateSchema(ctx context.Context, _ *cli.Command, db *crud.DB, target crud.Target) error {
	_, err := db.Diff(ctx, target)
	return p.report(err, "The schema is valid.")
}

func (p *Program) diffSchema(ctx context.Context, cmd *cli.Command, db *crud.DB, target crud.Target) error {
	plan, err := db.Diff(ctx, target)
	if err != nil || cmd.Bool("json") {
		return p.printJSON(plan, err)
	}
	for _, step := range plan.Steps {
		if err := p.printf("%s", step.What); err != nil {
			return err
		}
	}
	return nil
}

func (p *Program) planSchema(ctx context.Context, cmd *cli.Command, db *crud.DB, target crud.Target) error {
	done := p.showProgress("Looking at the rows")
	plan, err := db.Plan(ctx, target)
	done()
	if err != nil || cmd.Bool("json") {
		return p.printJSON(plan, err)
	}
	if _, err := fmt.Fprint(p.Stdout, plan); err != nil || len(plan.Steps) == 0 {
		return err
	}
	if slices.ContainsFunc(plan.Steps, func(step schema.Step) bool { return step.Refusal != "" }) {
		fmt.Fprintln(p.Stderr, "\nThis plan cannot be applied until what is refused has been put right.")
		return nil
	}
	apply := strings.Join(slices.Concat([]string{p.Name, "schema", "apply"}, cmd.Args().Slice(), []string{"--plan", plan.ID}), " ")
	if plan.LosesData() {
		apply += " --allow-destructive"
	}
	fmt.Fprintf(p.Stderr, "\nTo take these steps, with the same --db:\n  %s\n", apply)
	return nil
}

func (p *Program) applySchema(ctx context.Context, cmd *cli.Command, db *crud.DB, target crud.Target) error {
	done := p.showProgress("Changing the schema")
	plan, err := db.Apply(ctx, target, crud.ApplyOptions{
		Plan: cmd.String("plan"), AllowDestructive: cmd.Bool("allow-destructive"), KeepLeftovers: cmd.Bool("keep"),
	})
	done()
	if err != nil || cmd.Bool("json") {
		return p.printJSON(plan, err)
	}
	if len(plan.Steps) == 0 {
		return p.printf("Nothing to change.")
	}
	if plan.Backup != "" {
		fmt.Fprintf(p.Stderr, "The database as it was is in %s.\n", plan.Backup)
	}
	return p.printf("Done:\n%s", describeSteps(plan.Steps))
}

func describeSteps(steps []schema.Step) string {
	lines := make([]string, len(steps))
	for i, step := range steps {
		lines[i] = "  " + step.String()
	}
	return strings.Join(lines, "\n")
}

func (p *Program) schemaHistory(ctx context.Context, cmd *cli.Command, db *crud.DB, _ crud.Target) error {
	changes, err := db.SchemaHistory(ctx)
	if err != nil || cmd.Bool("json") {
		return p.printJSON(changes, err)
	}
	for _, c := range changes {
		heading := []string{c.At.Format(time.RFC3339), c.Source, c.Email, c.Backup}
		heading = slices.DeleteFunc(heading, func(s string) bool { return s == "" })
		if err := p.printf("%s\n%s", strings.Join(heading, "  "), describeSteps(c.Steps)); err != nil {
			return err
		}
	}
	return nil
}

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
	options, err := p.options(cmd, mustExist)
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
