// Package view holds the admin's templates. They decide nothing: each is given
// what it shows, and a link or button that it is not given is not there.
//
// After changing a .templ file, run "go tool templ generate" in the module's root.
package view

// The paths that every page may refer to. No resource's starts with "_".
const (
	HomePath    = "/admin"
	OwnPrefix   = HomePath + "/_"
	AssetsPath  = OwnPrefix + "assets/"
	SetupPath   = OwnPrefix + "setup"
	SignInPath  = OwnPrefix + "signin"
	SignUpPath  = OwnPrefix + "signup"
	ForgotPath  = OwnPrefix + "forgot"
	LinkPath    = OwnPrefix + "link"
	SignOutPath = OwnPrefix + "signout"
	SearchPath  = OwnPrefix + "search"
	ThemePath   = OwnPrefix + "theme"
	SwitchPath  = OwnPrefix + "organization"

	SettingsPrefix = OwnPrefix + "settings/"
	AccountPath    = SettingsPrefix + "account"
	KeysPath       = SettingsPrefix + "keys"
	MembersPath    = SettingsPrefix + "members"
	RolesPath      = SettingsPrefix + "roles"
	UsersPath      = SettingsPrefix + "users"
)

// A Link leads to another page.
type Link struct {
	Label, URL string
	// Icon is the name of a Lucide icon, or "".
	Icon string
	// Current marks the link to where the user is.
	Current bool
}
