package addon

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/satchel/satchel/app/addon/internal/manifest"
	"github.com/satchel/satchel/crud"
)

// A Mode says what the enforcer does about a violation.
type Mode int32

const (
	// Enforce logs a violation and refuses it.
	Enforce Mode = iota
	// Shadow logs a violation and lets it happen.
	Shadow
)

// A Violation is an addon's attempt at what its manifest does not ask for.
// An error for one has the code [crud.CodeForbidden], and wraps it.
type Violation struct {
	// Addon is the addon's key.
	Addon string
	// Kind and Target are those of the capability that it lacks.
	Kind, Target string
	// Blocked is false if the enforcer was in shadow mode, and let it happen.
	Blocked bool
}

func (v Violation) Error() string {
	if isInternalTable(v.Kind, v.Target) {
		return fmt.Sprintf("the addon %s cannot have %s on %s: that table is closed to addons", v.Addon, v.Kind, v.Target)
	}
	return fmt.Sprintf("the addon %s lacks the capability %s on %s; add it to the manifest's capabilities", v.Addon, v.Kind, v.Target)
}

// Unwrap returns what a caller is told.
func (v Violation) Unwrap() error { return crud.Errorf(crud.CodeForbidden, "%s", v.Error()) }

// An Enforcer keeps addons within the capabilities that their manifests ask for.
// It is consulted for their migrations, and for all that they do through a
// [Handle]. It is safe for concurrent use.
type Enforcer struct {
	logger      *slog.Logger
	mode        atomic.Int32
	onViolation atomic.Pointer[func(context.Context, Violation)]
}

// Mode returns the mode that is in force.
func (e *Enforcer) Mode() Mode { return Mode(e.mode.Load()) }

// SetMode changes the mode of this process, at once.
func (e *Enforcer) SetMode(mode Mode) { e.mode.Store(int32(mode)) }

// OnViolation sets a function that is told of every violation, in either mode.
// It may be called in the middle of a statement, so it must not use the database.
func (e *Enforcer) OnViolation(fn func(ctx context.Context, v Violation)) { e.onViolation.Store(&fn) }

// check returns nil if an addon may go ahead.
func (e *Enforcer) check(ctx context.Context, m *manifest.Manifest, kind, target string) error {
	closed := isInternalTable(kind, target)
	if !closed && slices.ContainsFunc(m.Capabilities, func(c manifest.Capability) bool { return grants(c, kind, target) }) {
		return nil
	}
	v := Violation{Addon: m.Key, Kind: kind, Target: target, Blocked: closed || e.Mode() != Shadow}
	e.logger.WarnContext(ctx, "an addon lacks a capability", "addon", v.Addon, "kind", kind, "target", target, "blocked", v.Blocked)
	if fn := e.onViolation.Load(); fn != nil && *fn != nil {
		(*fn)(ctx, v)
	}
	if v.Blocked {
		return v
	}
	return nil
}

func isInternalTable(kind, target string) bool {
	return (kind == manifest.DBRead || kind == manifest.DBWrite) && strings.HasPrefix(strings.ToLower(target), "satchel_")
}

// grants lets whoever may write a table read it too, since a write answers with its record.
func grants(c manifest.Capability, kind, target string) bool {
	return (c.Kind == kind || (c.Kind == manifest.DBWrite && kind == manifest.DBRead)) && matches(c.Target, target)
}

// matches reports whether a name fits a pattern, ignoring case. A pattern is a
// name, "*", "prefix.*" or "*.suffix".
func matches(pattern, name string) bool {
	pattern, name = strings.ToLower(pattern), strings.ToLower(name)
	if prefix, ok := strings.CutSuffix(pattern, "*"); ok {
		return strings.HasPrefix(name, prefix)
	}
	if suffix, ok := strings.CutPrefix(pattern, "*"); ok {
		return strings.HasSuffix(name, suffix)
	}
	return pattern == name
}
