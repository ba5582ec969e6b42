package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
	"github.com/satchel/satchel/crud/sheet"
)

func flagName(option string) string { return strings.ReplaceAll(option, "_", "-") }

func isSwitch(option sheet.Option) bool {
	return slices.Equal(option.Values, []string{"true", "false"})
}

func (p *Program) importCommand() *cli.Command {
	flags := []cli.Flag{
		Bool(nil, "dry-run", "show what it would do, and change nothing"),
		Bool(nil, "parts", "commit a few rows at a time, so that a running server can write in between; run it again to resume"),
		Bool(nil, "restart", "forget an earlier import of the file in parts, and import all its rows again"),
		Bool(nil, "upsert", "update the records that exist"),
		String(nil, "match", "find those records by these unique `FIELDS`, as in email"),
		String(nil, "trashed", "what to do with a row whose record is in the trash: restore, skip or create"),
		&cli.StringSliceFlag{Name: "map", Usage: "say which field a column is for, as `COLUMN=FIELD`"},
		&cli.StringSliceFlag{Name: "skip", Usage: "leave out a `COLUMN`"},
		String(nil, "org", "import for the organisation `NAME`"),
	}
	for _, option := range sheet.AllOptions() {
		if isSwitch(option) {
			flags = append(flags, Bool(nil, flagName(option.Name), option.Help))
			continue
		}
		usage := strings.TrimSuffix(option.Help+": "+strings.Join(option.Values, ", "), ": ")
		flags = append(flags, String(nil, flagName(option.Name), usage))
	}
	cmd := p.command(spec{
		name: "import", args: "NAME FILE", flags: flags, run: p.importFile,
		usage: "add the rows of a CSV, TSV, XLSX, JSON or NDJSON file to a resource: all of them, or none",
		note:  "The FILE - is standard input. ", example: "import customers customers.xlsx --dry-run",
	})
	cmd.DisableSliceFlagSeparator = true // a column's name may have commas
	return cmd
}

func (p *Program) exportCommand() *cli.Command {
	return p.command(spec{
		name: "export", args: "NAME", usage: "write a resource's records as CSV, XLSX or NDJSON",
		example: "export customers --query 'filter=country:eq:Peru&sort=name' --output peru.xlsx", run: p.export,
		flags: []cli.Flag{
			String(nil, "format", "write `csv`, xlsx or ndjson (default: as --output ends, or csv)"),
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write to `FILE`, once the export is whole"},
			&cli.StringFlag{Name: "query", Usage: "the `QUERY`: a list's parameters as in a URL, or the JSON of a structured one"},
			Bool(nil, "bom", "start CSV with the mark by which Excel knows UTF-8"),
			String(nil, "org", "export the records of the organisation `NAME` alone"),
		},
	})
}

type collectionAction func(context.Context, *crud.Collection) error

// withCollection runs fn as the system, with the resource that the first argument names.
func (p *Program) withCollection(ctx context.Context, cmd *cli.Command, rule dbRule, fn collectionAction) error {
	options, err := p.options(cmd, rule)
	if err != nil {
		return err
	}
	return p.withApp(ctx, options, Migrated, func(a *App) error {
		if err := a.Reload(ctx); err != nil {
			return err
		}
		ctx, err := a.asSystemIn(ctx, cmd.String("org"))
		if err != nil {
			return err
		}
		if c := a.API.Collection(ctx, cmd.Args().First()); c != nil {
			return fn(ctx, c)
		}
		var names []string
		for _, c := range a.API.Collections(ctx) {
			names = append(names, c.Name())
		}
		return fmt.Errorf("there is no resource %q; there are: %s", cmd.Args().First(), strings.Join(names, ", "))
	})
}

// asSystemIn confines the system to the organisation with a name, unless that is empty.
func (a *App) asSystemIn(ctx context.Context, name string) (context.Context, error) {
	ctx = crud.AsSystem(ctx)
	if name == "" {
		return ctx, nil
	}
	all, err := a.Auth.Organizations(ctx)
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(all, func(o auth.Organization) bool { return strings.EqualFold(o.Name, name) })
	if at < 0 {
		return nil, fmt.Errorf("there is no organisation %q; see org list", name)
	}
	return crud.AsSystemIn(ctx, all[at].ID), nil
}

func importOptions(cmd *cli.Command) (crud.ImportOptions, error) {
	o := crud.ImportOptions{DryRun: cmd.Bool("dry-run"), Upsert: cmd.Bool("upsert"), Want: crud.AnyVersion}
	o.InParts, o.Restart = cmd.Bool("parts"), cmd.Bool("restart")
	err := errors.Join(o.Set("match", cmd.String("match")), o.Set("trashed", cmd.String("trashed")))
	for _, option := range sheet.AllOptions() {
		err = errors.Join(err, o.Set(option.Name, fmt.Sprint(cmd.Value(flagName(option.Name)))))
	}
	for _, name := range []string{"map", "skip"} {
		for _, value := range cmd.StringSlice(name) {
			err = errors.Join(err, o.Set(name, value))
		}
	}
	if err != nil {
		return o, usageError(cmd, "%v", err)
	}
	return o, nil
}

func (p *Program) importFile(ctx context.Context, cmd *cli.Command) error {
	options, err := importOptions(cmd)
	if err != nil {
		return err
	}
	path, content := cmd.Args().Get(1), p.Stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }() // it was only read
		if info, err := file.Stat(); err == nil && info.IsDir() {
			return fmt.Errorf("%s is a folder; name a file", path)
		}
		content = file
	}
	rule := mayCreate
	if p.Existing {
		rule = mustExist
	}
	return p.withCollection(ctx, cmd, rule, func(ctx context.Context, c *crud.Collection) error {
		advance, done := p.showCount("Importing")
		options.Progress = advance
		options.Warn = func(note string) { fmt.Fprintf(p.Stderr, "Note: %s (--parts).\n", note) }
		result, err := c.Import(ctx, content, options)
		done()
		if err != nil {
			return explainImport(path, result, err)
		}
		if result.DryRun {
			printPreview(p.Stderr, result)
		}
		for _, note := range result.Notes {
			fmt.Fprintf(p.Stderr, "Note: %s.\n", note)
		}
		if result.Unchanged > 0 {
			fmt.Fprintf(p.Stderr, "Rows that leave their records as they are: %d of %d.\n", result.Unchanged, result.Updated)
		}
		outcome := "Created %d and updated %d in %s."
		if result.DryRun {
			outcome = "Would create %d and update %d in %s. Nothing was changed."
		}
		return p.printf(outcome, result.Created, result.Updated, c.Name())
	})
}

// explainImport gives each fault a line, with the flag that may fix it.
func explainImport(path string, result crud.ImportResult, err error) error {
	faults := crud.ErrorOf(err).Rows
	// The message of a stopped import is for clients, who are not told the cause of an internal error.
	if result.Imported > 0 && crud.CodeOf(err) == crud.CodeInternal {
		return errors.Unwrap(err)
	}
	if len(faults) == 0 || (len(faults) == 1 && result.Imported > 0) {
		return err
	}
	lines := []string{"nothing was imported from " + path}
	if result.Imported > 0 {
		lines[0] = err.Error()
	}
	for _, fault := range faults {
		line := "  " + fault.String()
		if fault.Option != "" {
			line += " (--" + flagName(fault.Option) + ")"
		}
		lines = append(lines, line)
	}
	return errors.New(strings.Join(lines, "\n"))
}

func (p *Program) export(ctx context.Context, cmd *cli.Command) error {
	path := cmd.String("output")
	options := crud.ExportOptions{Format: sheet.Format(cmd.String("format")), BOM: cmd.Bool("bom")}
	if options.Format == "" {
		options.Format = sheet.Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
	}
	onScreen := path == "" && asTerminal(p.Stdout) != nil
	if onScreen && options.Format == sheet.XLSX {
		return usageError(cmd, "a workbook cannot be shown on a terminal; name a file with --output")
	}
	return p.withCollection(ctx, cmd, mustExist, func(ctx context.Context, c *crud.Collection) error {
		q, err := parseQuery(ctx, c, cmd.String("query"))
		if err != nil {
			return err
		}
		// The notes wait until the count has been wiped.
		var notes []string
		options.Note = func(note string) { notes = append(notes, note) }
		defer func() {
			for _, note := range notes {
				fmt.Fprintf(p.Stderr, "Note: %s.\n", note)
			}
		}()
		if !onScreen {
			advance, done := p.showCount("Exporting")
			defer done()
			options.Progress = func(rows int64) { advance(rows, 0) }
		}
		if path == "" {
			return c.Export(ctx, p.Stdout, q, options)
		}
		return writeAtomically(path, func(w io.Writer) error { return c.Export(ctx, w, q, options) })
	})
}

func parseQuery(ctx context.Context, c *crud.Collection, text string) (query.Query, error) {
	const maxDepth = 64
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		return query.ParseJSON([]byte(text), maxDepth)
	}
	q, ignored, err := c.ParseURL(ctx, strings.TrimPrefix(text, "?"))
	if len(ignored) > 0 {
		err = fmt.Errorf("%q is not a parameter of %s", ignored[0], c.Name())
	}
	return q, err
}

// writeAtomically leaves what is at path as it is, unless write succeeds.
func writeAtomically(path string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a file; leave out --output to write to standard output", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*")
	if err != nil {
		return err
	}
	err = errors.Join(write(file), file.Close())
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}
