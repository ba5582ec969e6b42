package command

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/auth"
)

func (p *Program) keyCommand() *cli.Command {
	return p.group("key", "manage API keys",
		spec{
			name: "create", args: "EMAIL", usage: "create an API key that acts for a user, and print it",
			example: "key create ann@example.com --name reports --expires 90d --capability '*.read'",
			flags: []cli.Flag{
				String(nil, "org", "the `ORGANISATION` in which it acts (default: the user's first)"),
				&cli.StringFlag{Name: "name", Usage: "a `NAME` that says what it is for"},
				&cli.StringFlag{Name: "expires", Usage: "`WHEN` it stops working: 12h, 90d or 2027-06-30"},
				&cli.StringSliceFlag{Name: "capability", Usage: "limit it to `CAPABILITY`; may be repeated"},
			},
			run: p.withAccounts(mustExist, p.createKey),
		},
		spec{
			name: "list", args: "[EMAIL]", usage: "list the keys, or one user's", example: "key list ann@example.com",
			run: p.withAccounts(mustExist, p.listKeys),
		},
		spec{
			name: "revoke", args: "ID|KEY", usage: "end a key", example: `key revoke "$KEY"`,
			run: p.withAccounts(mustExist, func(ctx context.Context, a *App, cmd *cli.Command) error {
				return p.report(a.Auth.RevokeKey(ctx, cmd.Args().First()), "Revoked the key.")
			}),
		},
	)
}

func (p *Program) createKey(ctx context.Context, a *App, cmd *cli.Command) error {
	k := auth.NewKey{User: cmd.Args().First(), Organization: cmd.String("org"), Name: cmd.String("name")}
	if cmd.IsSet("capability") {
		k.Capabilities = cmd.StringSlice("capability")
	}
	if when := cmd.String("expires"); when != "" {
		at, ok := parseExpiry(when)
		if !ok {
			return usageError(cmd, "--expires must be like 12h, 90d or 2027-06-30, not %q", when)
		}
		k.ExpiresAt = &at
	}
	key, err := a.Auth.CreateKey(ctx, k)
	return p.report(err, "%s", key.Secret)
}

func parseExpiry(text string) (time.Time, bool) {
	if d, err := time.ParseDuration(text); err == nil {
		return time.Now().Add(d), true
	}
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil && strings.HasSuffix(text, "d") {
		return time.Now().AddDate(0, 0, int(days)), true
	}
	at, err := time.Parse(time.DateOnly, text)
	if err != nil {
		at, err = time.Parse(time.RFC3339, text)
	}
	return at, err == nil
}

func (p *Program) listKeys(ctx context.Context, a *App, cmd *cli.Command) error {
	keys, err := a.Auth.Keys(ctx)
	if err != nil {
		return err
	}
	when := func(at *time.Time) string {
		if at == nil {
			return "never"
		}
		return at.UTC().Format(time.RFC3339)
	}
	rows := [][]string{{"ID", "EMAIL", "ORGANISATION", "NAME", "EXPIRES", "LAST USED", "CAPABILITIES"}}
	for _, k := range keys {
		if cmd.NArg() == 0 || strings.EqualFold(cmd.Args().First(), k.Email) {
			name, scope := cmp.Or(k.Name, "-"), cmp.Or(strings.Join(k.Capabilities, ","), "all")
			rows = append(rows, []string{k.ID, k.Email, k.Organization, name, when(k.ExpiresAt), when(k.LastUsedAt), scope})
		}
	}
	return p.table(rows)
}
