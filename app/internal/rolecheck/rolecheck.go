// Package rolecheck finds the capabilities of declared roles that nothing offers.
package rolecheck

import (
	"context"
	"log/slog"
	"slices"
	"strings"

	"github.com/satchel/satchel/app/addon"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/suggest"
)

// broadPatterns cannot be misspelt, though an app may have nothing yet that they cover.
var broadPatterns = []string{"*", "*.*", "*.read", "*.create", "*.update", "*.delete", "*.purge"}

// Warn logs each such capability. That does not stop the start, as an addon or a table may bring it later.
func Warn(ctx context.Context, logger *slog.Logger, roles []auth.Role, offered []string, addons *addon.Manager) {
	for _, role := range roles {
		for _, pattern := range role.Capabilities {
			covers := func(capability string) bool { return auth.Covers(pattern, capability) }
			if slices.Contains(broadPatterns, pattern) || slices.ContainsFunc(offered, covers) {
				continue
			}
			if resource, _ := splitCapability(pattern); addons.Absent(crud.AsSystem(ctx), resource) {
				continue
			}
			attrs := []any{"role", role.Name, "capability", pattern}
			if meant := nearestCapability(pattern, offered); meant != "" {
				attrs = append(attrs, "did_you_mean", meant)
			}
			logger.WarnContext(ctx, "nothing offers a capability of a role; correct it, or declare it with a.Auth.Offer", attrs...)
		}
	}
}

// nearestCapability returns what a pattern was probably meant to be, with its wildcard in the same place, or "".
func nearestCapability(pattern string, offered []string) string {
	wantedResource, wantedVerb := splitCapability(pattern)
	var candidates []string
	for _, capability := range offered {
		resource, verb := splitCapability(capability)
		if wantedResource == "*" {
			resource = "*"
		}
		if wantedVerb == "*" {
			verb = "*"
		}
		candidates = append(candidates, resource+"."+verb)
	}
	return suggest.Nearest(pattern, candidates)
}

// splitCapability cuts at the last dot, as a table's name may have others.
func splitCapability(name string) (resource, verb string) {
	dot := strings.LastIndexByte(name, '.')
	return name[:max(dot, 0)], name[dot+1:]
}
