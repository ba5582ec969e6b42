package command

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v3"
	"golang.org/x/term"

	"github.com/satchel/satchel/auth"
)

func (p *Program) userCommand() *cli.Command {
	role := func() cli.Flag { return String(nil, "role", "the user's `ROLE`, such as owner") }
	password := func() cli.Flag {
		return Bool(nil, "password-stdin", "read the password from standard input, rather than ask for it")
	}
	return p.group("user", "manage users",
		spec{
			name: "add", args: "EMAIL", usage: "add a user, or add one that exists to an organisation",
			example: "user add ann@example.com --role owner --password-stdin < password.txt",
			flags:   []cli.Flag{role(), orgFlag(), password()}, run: p.withAccounts(mayCreate, p.addUser),
		},
		spec{
			name: "invite", args: "EMAIL", usage: "invite someone, and print the link if it cannot be mailed",
			example: "user invite bob@example.com --role agent --org acme",
			flags:   []cli.Flag{role(), orgFlag()}, run: p.withAccounts(mayCreate, p.inviteUser),
		},
		spec{
			name: "list", usage: "list the users", example: "user list --org acme",
			flags: []cli.Flag{String(nil, "org", "list only those of `ORGANISATION`")}, run: p.withAccounts(mustExist, p.listUsers),
		},
		spec{
			name: "passwd", args: "EMAIL", usage: "set a user's password, and end their sign-ins",
			example: "user passwd ann@example.com --password-stdin < password.txt",
			flags:   []cli.Flag{password(), &cli.BoolFlag{Name: "link", Usage: "print a link with which they choose one themselves"}},
			run:     p.withAccounts(mustExist, p.setPassword),
		},
		spec{
			name: "role", args: "EMAIL ROLE", usage: "change a member's role", example: "user role bob@example.com viewer --org acme",
			flags: []cli.Flag{orgFlag()},
			run: p.withAccounts(mustExist, func(ctx context.Context, a *App, cmd *cli.Command) error {
				user, role := cmd.Args().Get(0), cmd.Args().Get(1)
				return p.report(a.Auth.SetRole(ctx, cmd.String("org"), user, role), "%s is now %s.", user, role)
			}),
		},
		spec{
			name: "remove", args: "EMAIL", usage: "take a user out of an organisation", example: "user remove bob@example.com --org acme",
			flags: []cli.Flag{orgFlag()},
			run: p.withAccounts(mustExist, func(ctx context.Context, a *App, cmd *cli.Command) error {
				user := cmd.Args().First()
				return p.report(a.Auth.RemoveMember(ctx, cmd.String("org"), user), "Removed %s.", user)
			}),
		},
		p.switchUser("disable", "stop a user's password, sign-ins and keys from working", "Disabled %s."),
		p.switchUser("enable", "let a disabled user's password and keys work again", "Enabled %s."),
	)
}

func (p *Program) switchUser(name, usage, done string) spec {
	return spec{
		name: name, args: "EMAIL", usage: usage, example: "user " + name + " bob@example.com",
		run: p.withAccounts(mustExist, func(ctx context.Context, a *App, cmd *cli.Command) error {
			user := cmd.Args().First()
			return p.report(a.Auth.SetDisabled(ctx, user, name == "disable"), done, user)
		}),
	}
}

const noRole = "give the user a role, as in --role owner"

func (p *Program) addUser(ctx context.Context, a *App, cmd *cli.Command) error {
	u := auth.NewUser{Email: cmd.Args().First(), Role: cmd.String("role"), Organization: cmd.String("org")}
	if u.Role == "" {
		return usageError(cmd, noRole)
	}
	users, err := a.Auth.Users(ctx)
	if err != nil {
		return err
	}
	known := slices.ContainsFunc(users, func(user auth.User) bool { return user.Verified && strings.EqualFold(user.Email, u.Email) })
	if !known {
		if u.Password, err = p.readPassword(cmd); err != nil {
			return err
		}
	}
	user, err := a.Auth.AddUser(ctx, u)
	if err != nil {
		return err
	}
	if known {
		fmt.Fprintln(p.Stderr, "The user was there already, and keeps their password.")
	}
	p.warnIfPowerless(ctx, a, u.Organization, u.Role)
	return p.printf("Added %s as %s.", user.Email, user.Role)
}

// warnIfPowerless points out a role that may be mistyped.
func (p *Program) warnIfPowerless(ctx context.Context, a *App, organization, name string) {
	roles, _ := a.Auth.Roles(ctx, organization) // then there is no warning
	for _, role := range roles {
		if role.Name == name && !role.Super && len(role.Declared)+len(role.Granted) == 0 {
			fmt.Fprintf(p.Stderr, "The role %s may do nothing yet; see %s grant --help.\n", name, p.Name)
		}
	}
}

func (p *Program) inviteUser(ctx context.Context, a *App, cmd *cli.Command) error {
	invited := auth.NewInvitation{Email: cmd.Args().First(), Role: cmd.String("role"), Organization: cmd.String("org")}
	if invited.Role == "" {
		return usageError(cmd, noRole)
	}
	invitation, err := a.Auth.Invite(ctx, invited)
	if invitation.URL != "" {
		return p.reportLink(err, a, invitation.URL)
	}
	if invitation.Delayed {
		return p.report(err, "The mail server has put off the invitation to %s. The app will try again while it serves.", invitation.Email)
	}
	return p.report(err, "Mailed an invitation to %s.", invitation.Email)
}

func (p *Program) listUsers(ctx context.Context, a *App, cmd *cli.Command) error {
	users, err := a.Auth.Users(ctx)
	if err != nil {
		return err
	}
	only := cmd.String("org")
	// A mistyped name must not pass for an organisation with no members.
	if _, err := a.Auth.Roles(ctx, only); err != nil {
		return err
	}
	rows := [][]string{{"EMAIL", "ORGANISATION", "ROLE", "STATE"}}
	for _, user := range users {
		state := "active"
		if user.Disabled {
			state = "disabled"
		} else if !user.Verified {
			state = "unverified"
		}
		if len(user.Memberships) == 0 {
			user.Memberships = []auth.Membership{{Organization: "-", Role: "-"}}
		}
		for _, m := range user.Memberships {
			if only == "" || only == m.OrganizationID || strings.EqualFold(only, m.Organization) {
				rows = append(rows, []string{user.Email, m.Organization, m.Role, state})
			}
		}
	}
	return p.table(rows)
}

func (p *Program) setPassword(ctx context.Context, a *App, cmd *cli.Command) error {
	user := cmd.Args().First()
	if err := p.warnOfLostKeys(ctx, a, user); err != nil {
		return err
	}
	if cmd.Bool("link") {
		url, err := a.Auth.ResetLink(ctx, user)
		return p.reportLink(err, a, url)
	}
	password, err := p.readPassword(cmd)
	if err != nil {
		return err
	}
	return p.report(a.Auth.SetPassword(ctx, user, password), "Set the password of %s.", user)
}

// warnOfLostKeys says beforehand if a new password revokes a user's keys.
func (p *Program) warnOfLostKeys(ctx context.Context, a *App, name string) error {
	users, err := a.Auth.Users(ctx)
	for _, user := range users {
		if !user.Verified && (strings.EqualFold(user.Email, name) || user.ID == name) {
			fmt.Fprintf(p.Stderr, "The address %s is not verified, so a new password also revokes the account's API keys.\n", user.Email)
		}
	}
	return err
}

func (p *Program) readPassword(cmd *cli.Command) (string, error) {
	if cmd.Bool("password-stdin") {
		line, err := bufio.NewReader(io.LimitReader(p.Stdin, 4096)).ReadString('\n')
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return strings.TrimRight(line, "\r\n"), err
	}
	terminal := asTerminal(p.Stdin)
	if terminal == nil {
		return "", usageError(cmd, "there is no terminal on which to ask for a password; pass it with --password-stdin")
	}
	fmt.Fprint(p.Stderr, "Password: ")
	password, err := term.ReadPassword(int(terminal.Fd()))
	fmt.Fprintln(p.Stderr)
	return string(password), err
}

// reportLink prints a one-time link. A command cannot know where the server listens.
func (p *Program) reportLink(err error, a *App, url string) error {
	if err == nil && !a.OwnLinks {
		fmt.Fprintf(p.Stderr, "This link is for a server at %s; for another address, pass --base-url.\n", a.Origin)
	}
	return p.report(err, "%s", url)
}
