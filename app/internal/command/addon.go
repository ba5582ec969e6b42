package command

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/app/internal/pages"
	"github.com/satchel/satchel/crud/schema"
)

func (p *Program) addonCommand() *cli.Command {
	return p.group("addon", "manage addons",
		spec{
			name: "install", args: "DIR|ZIP", usage: "install or upgrade an addon", example: "addon install ./tickets --org acme",
			flags: []cli.Flag{orgFlag(), Bool(nil, "allow-destructive", "agree to the steps that lose data")},
			run:   p.withAddons(mayCreate, p.installAddon),
		},
		spec{
			name: "plan", args: "DIR|ZIP", usage: "check an addon, and show what installing it would do", example: "addon plan ./tickets",
			flags: []cli.Flag{orgFlag()}, run: p.withAddons(mayCreate, p.planAddon),
		},
		spec{name: "list", usage: "list every organisation's addons", example: "addon list", run: p.withAddons(mustExist, p.listAddons)},
		p.switchAddon("enable", "serve an installed addon again", "Enabled %s.", (*addon.Manager).Enable),
		p.switchAddon("disable", "stop serving an addon, and keep its rows", "Disabled %s.", (*addon.Manager).Disable),
	)
}

// withAddons first mounts all that the server would: an addon's names must be free there too, and its hooks may use any of it.
func (p *Program) withAddons(rule dbRule, run accountAction) cli.ActionFunc {
	return p.withAccounts(rule, func(ctx context.Context, a *App, cmd *cli.Command) error {
		if err := a.Reload(ctx); err != nil {
			return err
		}
		return run(ctx, a, cmd)
	})
}

func (p *Program) switchAddon(name, usage, done string, set func(*addon.Manager, context.Context, string, string) error) spec {
	return spec{
		name: name, args: "KEY", usage: usage, example: "addon " + name + " tickets --org acme", flags: []cli.Flag{orgFlag()},
		run: p.withAddons(mustExist, func(ctx context.Context, a *App, cmd *cli.Command) error {
			key := cmd.Args().First()
			return p.report(set(a.Addons, ctx, key, cmd.String("org")), done, key)
		}),
	}
}

func (p *Program) installAddon(ctx context.Context, a *App, cmd *cli.Command) error {
	bundle, err := addon.OpenBundle(cmd.Args().First())
	if err != nil {
		return err
	}
	options := addon.InstallOptions{Organization: cmd.String("org"), AllowDestructive: cmd.Bool("allow-destructive")}
	// The bundle need not be the operator's own, so its migrations need consent too.
	planned, err := a.Addons.Plan(ctx, bundle, options.Organization)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(planned.Schema.Steps, func(step schema.Step) bool { return step.Migration && step.LosesData }) {
		options.Plan = planned.Schema.ID
	}
	plan, secret, err := a.Addons.Install(ctx, bundle, options)
	if err != nil {
		return err
	}
	if err := p.printAddonPlan(ctx, plan); err != nil || plan.Empty() {
		return err
	}
	done := fmt.Sprintf("\nInstalled %s %s.", plan.Key, plan.Version)
	if secret != "" {
		done += " Its secret is shown only this once:\n" + secret
	}
	return p.printf("%s", done)
}

func (p *Program) planAddon(ctx context.Context, a *App, cmd *cli.Command) error {
	bundle, err := addon.OpenBundle(cmd.Args().First())
	if err != nil {
		return err
	}
	plan, err := a.Addons.Plan(ctx, bundle, cmd.String("org"))
	if err != nil {
		return err
	}
	return p.printAddonPlan(ctx, plan)
}

func (p *Program) printAddonPlan(ctx context.Context, plan *addon.Plan) error {
	if err := p.printf("%s", pages.SummarizeAddonPlan(ctx, plan)); err != nil || plan.Empty() {
		return err
	}
	for _, warning := range plan.Warnings {
		if err := p.printf("Warning: %s", warning); err != nil {
			return err
		}
	}
	if len(plan.Capabilities) > 0 {
		rows := [][]string{nil, {"CAPABILITY", "TARGET", "REASON"}}
		for _, c := range plan.Capabilities {
			if c.New && plan.Replaces {
				c.Kind += " (new)"
			}
			rows = append(rows, []string{c.Kind, c.Target, c.Reason})
		}
		if err := p.table(rows); err != nil {
			return err
		}
	}
	return p.printf("\n%s", strings.TrimSpace(plan.Schema.String()))
}

func (p *Program) listAddons(ctx context.Context, a *App, _ *cli.Command) error {
	all, err := a.Addons.List(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"KEY", "VERSION", "ORGANISATION", "STATUS", "RESOURCES"}}
	for _, i := range all {
		rows = append(rows, []string{i.Key, i.Version, i.Organization, statusOf(i), strings.Join(i.Resources, ",")})
	}
	return p.table(rows)
}

func statusOf(i addon.Installation) string {
	switch {
	case !i.Enabled:
		return "disabled"
	case i.Problem != "":
		return "faulty"
	}
	return "enabled"
}
