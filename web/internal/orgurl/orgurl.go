// Package orgurl puts an organisation into the admin's addresses, and takes it out
// again: /admin/tickets in acme is /admin/_org/acme/tickets.
//
// It is in the path and not the query, since a form that is sent by GET drops the query
// of its action, and a relative link drops the query of its page.
package orgurl

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/web/internal/view"
)

const prefix = view.OwnPrefix + "org/"

// plainName matches the names that a path needs no escapes for, which proxies may undo.
var plainName = regexp.MustCompile(`^[A-Za-z0-9][\w.-]*$`)

// Segment returns what stands for an organisation in a path: its name if that is plain, and else its ID.
func Segment(name, id string) string {
	if plainName.MatchString(name) {
		return name
	}
	return id
}

// InAdmin reports whether an address, which starts with its path, is one of the admin's.
func InAdmin(address string) bool {
	rest, found := strings.CutPrefix(pathOf(address), view.HomePath)
	return found && (rest == "" || rest[0] == '/')
}

// signInPaths are about an account, in whichever organisations it is.
var signInPaths = []string{view.SetupPath, view.SignInPath, view.SignUpPath, view.SignOutPath, view.ForgotPath, view.LinkPath}

// Belongs reports whether an address is of a page that belongs to one organisation.
// All of the admin's do, except its assets and the pages for signing in and out.
func Belongs(address string) bool {
	path := pathOf(address)
	return InAdmin(path) && !strings.HasPrefix(path, view.AssetsPath) && !slices.Contains(signInPaths, path)
}

// Add returns an address with an organisation in it. It changes nothing if the
// organisation is "", or if the address names one already or belongs to none.
func Add(address, organization string) string {
	if organization == "" || !Belongs(address) || strings.HasPrefix(address, prefix) {
		return address
	}
	return prefix + url.PathEscape(organization) + strings.TrimPrefix(address, view.HomePath)
}

// Cut returns an escaped path without its organisation, and that. If it names
// none, the path is as it was.
func Cut(path string) (rest, organization string) {
	below, found := strings.CutPrefix(path, prefix)
	if !found {
		return path, ""
	}
	segment, _, _ := strings.Cut(below, "/")
	organization, err := url.PathUnescape(segment)
	if err != nil || organization == "" {
		return path, ""
	}
	return view.HomePath + strings.TrimPrefix(below, segment), organization
}

func pathOf(address string) string {
	if end := strings.IndexAny(address, "?#"); end >= 0 {
		return address[:end]
	}
	return address
}
