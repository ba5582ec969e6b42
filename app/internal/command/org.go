package command

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/auth"
)

func (p *Program) orgCommand() *cli.Command {
	return p.group("org", "manage organisations",
		spec{
			name: "add", args: "NAME", usage: "add an organisation, and print its id", example: "org add acme",
			run: p.withAccounts(mayCreate, func(ctx context.Context, a *App, cmd *cli.Command) error {
				org, err := a.Auth.AddOrganization(ctx, cmd.Args().First())
				return p.report(err, "%s", org.ID)
			}),
		},
		spec{name: "list", usage: "list the organisations", example: "org list", run: p.withAccounts(mustExist, p.listOrganizations)},
		spec{
			name: "roles", usage: "list an organisation's roles", example: "org roles --org acme",
			flags: []cli.Flag{orgFlag()}, run: p.withAccounts(mustExist, p.listRoles),
		},
	)
}

func (p *Program) listOrganizations(ctx context.Context, a *App, _ *cli.Command) error {
	all, err := a.Auth.Organizations(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"NAME", "ID"}}
	for _, org := range all {
		rows = append(rows, []string{org.Name, org.ID})
	}
	return p.table(rows)
}

func (p *Program) listRoles(ctx context.Context, a *App, cmd *cli.Command) error {
	roles, err := a.Auth.Roles(ctx, cmd.String("org"))
	if err != nil {
		return err
	}
	rows := [][]string{{"ROLE", "DECLARED", "GRANTED"}}
	for _, role := range roles {
		if role.Super {
			role.Declared = append([]string{"(everything)"}, role.Declared...)
		}
		rows = append(rows, []string{role.Name, strings.Join(role.Declared, ","), strings.Join(role.Granted, ",")})
	}
	return p.table(rows)
}

func (p *Program) grantCommand() *cli.Command {
	return p.command(spec{
		name: "grant", args: "ROLE|EMAIL CAPABILITY...", usage: "give capabilities to a role or a user",
		example: "grant agent 'tickets.*' customers.read --org acme", flags: []cli.Flag{orgFlag()},
		run: p.withAccounts(mayCreate, func(ctx context.Context, a *App, cmd *cli.Command) error {
			g := grantOf(cmd)
			if err := a.Auth.Grant(ctx, g); err != nil {
				return err
			}
			err := p.warnOfUnknown(ctx, a, g.Capabilities)
			return p.report(err, "Granted %s to %s.", strings.Join(g.Capabilities, ", "), cmd.Args().First())
		}),
	})
}

func (p *Program) revokeCommand() *cli.Command {
	return p.command(spec{
		name: "revoke", args: "ROLE|EMAIL CAPABILITY...", usage: "take back what grant gave",
		example: "revoke agent customers.read --org acme", flags: []cli.Flag{orgFlag()},
		run: p.withAccounts(mustExist, func(ctx context.Context, a *App, cmd *cli.Command) error {
			g := grantOf(cmd)
			return p.report(a.Auth.Revoke(ctx, g), "Revoked %s from %s.", strings.Join(g.Capabilities, ", "), cmd.Args().First())
		}),
	})
}

func grantOf(cmd *cli.Command) auth.Grant {
	g := auth.Grant{Organization: cmd.String("org"), Role: cmd.Args().First(), Capabilities: cmd.Args().Tail()}
	if strings.Contains(g.Role, "@") {
		g.Role, g.User = "", g.Role
	}
	return g
}

// warnOfUnknown points out grants that may be mistyped. They are kept,
// as their resource may be added later.
func (p *Program) warnOfUnknown(ctx context.Context, a *App, granted []string) error {
	err := a.Reload(ctx)
	for _, pattern := range granted {
		if !slices.ContainsFunc(a.Auth.Capabilities(), func(known string) bool { return auth.Covers(pattern, known) }) {
			fmt.Fprintf(p.Stderr, "Nothing asks for %s yet; check its spelling.\n", pattern)
		}
	}
	return err
}

func orgFlag() cli.Flag { return String(nil, "org", "the `ORGANISATION` (default: default)") }
