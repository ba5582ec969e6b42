package app

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/satchel/satchel/app/internal/command"
)

// A Flag is a setting of the app's own. List it in [Config.Flags], or in [Command.Flags].
//
//	var notice = app.Flag[time.Duration]{Name: "notice", Default: 24 * time.Hour, Usage: "remind patients `PERIOD` ahead"}
//
// It can also come from the environment, under the app's name and its own: the app
// "clinic" takes --stripe-key from CLINIC_STRIPE_KEY. [New] reads neither, and takes
// the value from [Settings.Flags].
type Flag[T string | bool | int | float64 | time.Duration | []string] struct {
	// Name is written without the leading dashes, in small letters, digits and hyphens.
	Name string
	// Usage is its line of help. A word in backquotes there stands for the value.
	Usage   string
	Default T
}

// AnyFlag is a [Flag] of any type.
type AnyFlag interface {
	flagName() string
	// checkValue returns an error unless value has the flag's type.
	checkValue(value any) error
	forCommandLine(program string) command.OwnFlag
}

// Get returns the flag's value in an app, or its default if none was given. Under [Main]
// it panics if the configuration does not list the flag, as nobody could then set it.
func (f Flag[T]) Get(a *App) T {
	if value, given := a.settings.Flags[f.Name].(T); given {
		return value
	}
	if a.settings.fromCommandLine && a.config.checkFlagValue(f.Name, f.Default) != nil {
		panic(fmt.Sprintf("app: the flag --%s is read, but not declared; add it to Config.Flags", f.Name))
	}
	return f.Default
}

func (f Flag[T]) flagName() string { return f.Name }

func (f Flag[T]) checkValue(value any) error {
	if _, ok := value.(T); !ok {
		return fmt.Errorf("the flag %q takes the type %T, not %T", f.Name, f.Default, value)
	}
	return nil
}

func (f Flag[T]) forCommandLine(program string) command.OwnFlag {
	return command.NewOwnFlag(program, f.Name, f.Usage, f.Default)
}

func (c Config) checkFlagValues(values map[string]any) (faults error) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if err := c.checkFlagValue(name, values[name]); err != nil {
			faults = errors.Join(faults, fmt.Errorf("in Settings.Flags, %w", err))
		}
	}
	return faults
}

// checkFlagValue returns an error unless the app, or one of its commands, has a flag of a name that can take a value.
func (c Config) checkFlagValue(name string, value any) error {
	flags := slices.Clone(c.Flags)
	for _, own := range c.AppCommands {
		flags = append(flags, own.Flags...)
	}
	err := fmt.Errorf("there is no flag %q; check its spelling, and that Config.Flags lists it", name)
	for _, f := range flags {
		if err != nil && f.flagName() == name {
			err = f.checkValue(value)
		}
	}
	return err
}

// ownFlags returns some of the app's flags as the command line needs them, and keeps them for ownValues.
func (h *host) ownFlags(declared []AnyFlag) (flags []command.OwnFlag) {
	for _, f := range declared {
		flags = append(flags, f.forCommandLine(h.config.Name))
	}
	h.own = append(h.own, flags...)
	return flags
}

// ownValues returns what the command line and the environment have set of the app's own flags.
func (h *host) ownValues() map[string]any {
	values := map[string]any{}
	for _, f := range h.own {
		if f.Flag.IsSet() {
			values[f.Name] = f.Flag.Get()
		}
	}
	return values
}
