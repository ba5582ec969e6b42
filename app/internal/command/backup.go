package command

import (
	"context"
	"errors"
	"fmt"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/internal/dbpath"
	"github.com/satchel/satchel/crud"
)

func (p *Program) backupCommand() *cli.Command {
	return p.command(spec{
		name: "backup", args: "[FILE]", usage: "copy the database to a new file, or into the backup folder, and print its path",
		example: "backup /mnt/spare/monday.db", run: p.backup,
	})
}

func (p *Program) restoreCommand() *cli.Command {
	return p.command(spec{
		name: "restore", args: "FILE", usage: "put a backup in the database's place, and keep what was there",
		note: "Stop the server first. ", example: "restore /mnt/spare/monday.db", run: p.restore,
	})
}

func (p *Program) checkCommand() *cli.Command {
	return p.command(spec{
		name: "check", usage: "look for damage, broken foreign keys and wrong search indexes, and say what cannot be served",
		example: "check --db /mnt/spare/monday.db", run: p.check,
		flags: []cli.Flag{&cli.BoolFlag{Name: "reindex", Usage: "rebuild the search indexes first"}},
	})
}

func (p *Program) copyCommand() *cli.Command {
	return p.command(spec{
		name: "copy", args: "URL|FILE", usage: "copy everything to an empty PostgreSQL database or a new SQLite file, and compare the two",
		note:    "Stop the servers first: what they write meanwhile is not copied.\n",
		example: "copy postgres://app@db.internal/" + p.Name, run: p.copy,
	})
}

// withBareDB runs fn with the database open, and nothing declared or migrated:
// it needs looking after most when the app cannot start.
func (p *Program) withBareDB(ctx context.Context, cmd *cli.Command, fn func(*crud.DB) error, opts ...crud.OpenOption) error {
	options, err := p.options(cmd, mustExist)
	if err != nil {
		return err
	}
	db, err := p.Host.OpenDB(ctx, options, opts...)
	if err != nil && !dbpath.IsURL(options.DB) {
		return fmt.Errorf("%w; if the file is damaged, restore a backup", err)
	}
	if err != nil {
		return err
	}
	return errors.Join(fn(db), db.Close())
}

func (p *Program) backup(ctx context.Context, cmd *cli.Command) error {
	return p.withBareDB(ctx, cmd, func(db *crud.DB) (err error) {
		path := cmd.Args().First()
		done := p.showProgress("Backing up")
		if cmd.NArg() == 0 {
			path, err = db.AutoBackup(ctx, "manual")
		} else {
			err = db.Backup(ctx, path)
		}
		done()
		return p.report(err, "%s", path)
	}, crud.ReadOnly())
}

func (p *Program) restore(ctx context.Context, cmd *cli.Command) error {
	if cmd.Bool("read-only") {
		return errors.New("a restore replaces the database, so it cannot be made with --read-only")
	}
	backup, path := cmd.Args().First(), cmd.String("db")
	done := p.showProgress("Restoring")
	kept, err := restoreUnserved(ctx, backup, path)
	done()
	if errors.Is(err, crud.ErrInUse) {
		return fmt.Errorf("%w; stop the server, and any other program that has it open", err)
	}
	err = p.report(err, "Restored %s from %s.", path, backup)
	if kept != "" {
		fmt.Fprintf(p.Stdout, "What was there is kept as %s\n", kept)
	}
	return err
}

// restoreUnserved also notices a read-only server, which may hold no lock on the
// database, by the lock that it holds on its accounts.
func restoreUnserved(ctx context.Context, backup, path string) (kept string, err error) {
	if err := crud.CheckUnused(dbpath.Accounts(path)); errors.Is(err, crud.ErrInUse) {
		return "", fmt.Errorf("%s is being served read-only: %w", path, err)
	}
	return crud.Restore(ctx, backup, path)
}

func (p *Program) check(ctx context.Context, cmd *cli.Command) error {
	if cmd.Bool("reindex") {
		if err := p.reindex(ctx, cmd); err != nil {
			return err
		}
	}
	return p.withBareDB(ctx, cmd, func(db *crud.DB) error {
		done := p.showProgress("Checking")
		findings, err := db.Check(ctx)
		done()
		if err != nil {
			return err
		}
		limitations, err := db.Limitations(ctx, crud.ExistingOptions{})
		// A file with problems may have no schema to read, and they matter more.
		if err != nil && len(findings) == 0 {
			return err
		}
		for _, l := range limitations {
			fmt.Fprintf(p.Stdout, "Limitation of %q: %s\n    Cause: %s\n", l.Table, l.Effect, l.Cause)
		}
		for _, finding := range findings {
			fmt.Fprintf(p.Stdout, "Problem: %s\n    Fix: %s\n", finding.Problem, finding.Fix)
		}
		if len(findings) > 0 {
			return fmt.Errorf("%s has failed the check", db)
		}
		return p.printf("No problems found.")
	}, crud.ReadOnly())
}

func (p *Program) reindex(ctx context.Context, cmd *cli.Command) error {
	if cmd.Bool("read-only") {
		return errors.New("indexes are written to the database, so they cannot be rebuilt with --read-only")
	}
	return p.withBareDB(ctx, cmd, func(db *crud.DB) error {
		defer p.showProgress("Indexing")()
		return db.Reindex(ctx)
	})
}

func (p *Program) copy(ctx context.Context, cmd *cli.Command) error {
	return p.withBareDB(ctx, cmd, func(db *crud.DB) error {
		advance, done := p.showCount("Copying")
		report, err := db.CopyTo(ctx, cmd.Args().First(), crud.CopyOptions{Progress: advance})
		done()
		if err != nil {
			return err
		}
		rows := [][]string{{"TABLE", "ROWS", "CHECKSUM ON BOTH SIDES"}}
		for _, copied := range report.Tables {
			rows = append(rows, []string{copied.Table, fmt.Sprint(copied.Rows), copied.Checksum})
		}
		err = p.table(rows)
		for _, left := range report.Left {
			fmt.Fprintf(p.Stderr, "Not copied, so make it again if you need it: %s\n", left)
		}
		return err
	}, crud.ReadOnly())
}
