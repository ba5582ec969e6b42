package command

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v3"
)

// An OwnFlag is one that an app has added.
type OwnFlag struct {
	// Name is as the app wrote it. The flag's own is cut at a comma or a space.
	Name string
	Flag cli.Flag
}

// An OwnCommand is one that an app has added, and that needs the app open.
type OwnCommand struct {
	Name, Usage, Args string
	Flags             []OwnFlag
	Run               func(ctx context.Context, a *App, args []string) error
}

var (
	ownNamePattern = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)
	ownArgsPattern = regexp.MustCompile(`^([^\s\[\].]+ )*([^\s\[\].]+(\.\.\.)?|\[[^\s\[\].]+(\.\.\.)?\])?$`)
	notInVariable  = regexp.MustCompile(`[^A-Z0-9]`)
)

// NewOwnFlag returns a flag whose type is that of its default. The program
// "clinic" can also take --stripe-key from the variable CLINIC_STRIPE_KEY.
func NewOwnFlag(program, name, usage string, byDefault any) OwnFlag {
	variable := notInVariable.ReplaceAllString(strings.ToUpper(program+"_"+name), "_")
	return OwnFlag{Name: name, Flag: typedFlag(name, usage, cli.EnvVars(variable), byDefault)}
}

func typedFlag(name, usage string, env cli.ValueSourceChain, byDefault any) cli.Flag {
	switch value := byDefault.(type) {
	case string:
		return &cli.StringFlag{Name: name, Usage: usage, Sources: env, Value: value}
	case bool:
		flag := &cli.BoolFlag{Name: name, Usage: usage, Sources: env, Value: value}
		if value {
			flag.DefaultText = "true"
		}
		return flag
	case int:
		// Without a base, 010 would be eight.
		return &cli.IntFlag{Name: name, Usage: usage, Sources: env, Value: value, Config: cli.IntegerConfig{Base: 10}}
	case float64:
		return &cli.FloatFlag{Name: name, Usage: usage, Sources: env, Value: value}
	case time.Duration:
		return &cli.DurationFlag{Name: name, Usage: usage, Sources: env, Value: value}
	default:
		return &cli.StringSliceFlag{Name: name, Usage: usage, Sources: env, Value: byDefault.([]string)}
	}
}

// addOwn adds the app's flags and commands to the tree, and reports all that are malformed or whose names are taken.
func (p *Program) addOwn(root *cli.Command) error {
	var faults []error
	for _, flag := range p.OwnFlags {
		faults = append(faults, addOwnFlag(root, flag, commandWithFlag(root, flag.Name)))
	}
	for _, own := range p.OwnCommands {
		if err := checkOwnCommand(root, own); err != nil {
			faults = append(faults, fmt.Errorf("the app's command %q: %w", own.Name, err))
		}
		cmd := p.ownCommand(own)
		// It takes the root's flags too, but not those of the other commands.
		branch := &cli.Command{Name: root.Name, Flags: root.Flags, Commands: []*cli.Command{cmd}}
		for _, flag := range own.Flags {
			faults = append(faults, addOwnFlag(cmd, flag, commandWithFlag(branch, flag.Name)))
		}
		root.Commands = append(root.Commands, cmd)
	}
	return errors.Join(faults...)
}

func (p *Program) ownCommand(own OwnCommand) *cli.Command {
	cmd := p.command(spec{
		name: own.Name, usage: own.Usage, args: own.Args,
		run: p.withAccounts(mayCreate, func(ctx context.Context, a *App, cmd *cli.Command) error {
			if err := a.Reload(ctx); err != nil {
				return err
			}
			return own.Run(ctx, a, cmd.Args().Slice())
		}),
	})
	cmd.Description = ""
	// Otherwise the arguments "help" and "h" would never reach it.
	cmd.HideHelpCommand = true
	return cmd
}

func checkOwnCommand(root *cli.Command, own OwnCommand) error {
	switch {
	case !ownNamePattern.MatchString(own.Name):
		return errors.New("write its name in small letters, digits and hyphens, as in send-reminders")
	case root.Command(own.Name) != nil || slices.Contains([]string{"help", "h", "completion"}, own.Name):
		return errors.New("another command has that name; rename it")
	case !ownArgsPattern.MatchString(own.Args):
		return fmt.Errorf(`its Args must be like "FROM TO", "FROM [TO]" or "FILE...", not %q`, own.Args)
	case own.Run == nil:
		return errors.New("it has no Run")
	}
	return nil
}

// addOwnFlag adds a flag to a command. takenBy names the command that has a flag of the same name, if one does.
func addOwnFlag(cmd *cli.Command, flag OwnFlag, takenBy string) error {
	switch name := flag.Name; {
	case !ownNamePattern.MatchString(name):
		return fmt.Errorf("the app's flag %q: write its name in small letters, digits and hyphens, as in stripe-key", name)
	case name == "help" || name == "h":
		return fmt.Errorf("the app's flag --%s is the one that shows the help; rename it", name)
	case takenBy != "":
		return fmt.Errorf("the app's flag --%s clashes with a flag that %q has already; rename it", name, takenBy)
	}
	cmd.Flags = append(cmd.Flags, flag.Flag)
	return nil
}

// commandWithFlag returns the full name of the first command in a tree that has a flag, or "".
func commandWithFlag(cmd *cli.Command, name string) string {
	if slices.ContainsFunc(cmd.Flags, func(f cli.Flag) bool { return slices.Contains(f.Names(), name) }) {
		return cmd.Name
	}
	for _, sub := range cmd.Commands {
		if found := commandWithFlag(sub, name); found != "" {
			return cmd.Name + " " + found
		}
	}
	return ""
}
