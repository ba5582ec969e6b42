package postgres

import (
	"cmp"
	"net/url"
	"strings"
)

// IsURL reports whether an address is that of a PostgreSQL database.
func IsURL(address string) bool {
	return strings.HasPrefix(address, "postgres://") || strings.HasPrefix(address, "postgresql://")
}

// Describe returns a URL without its password and its parameters, which may hold
// one too, and the name of its database.
func Describe(address string) (shown, name string) {
	u, err := url.Parse(address)
	if err != nil {
		return "the PostgreSQL URL", "postgres"
	}
	name = cmp.Or(u.Query().Get("dbname"), strings.TrimPrefix(u.Path, "/"), u.User.Username(), "postgres")
	u.RawQuery, u.Fragment = "", ""
	if u.User != nil {
		u.User = url.User(u.User.Username())
	}
	return u.String(), url.PathEscape(name)
}

func hasParameter(address, name string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Query().Has(name)
}
