package app

import (
	"cmp"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"time"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/internal/command"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

// Config is what an app's author decides.
type Config struct {
	// Name names the program, its admin, and its database: <name>.db.
	Name string
	// Version is what the command "version" prints. The default comes from the build.
	Version string
	// Public holds files that are served at / to everyone. If it has nothing but
	// a folder "public", as an embed.FS has, that folder is served.
	Public fs.FS
	// IndexFallback answers with their index.html where there is no file and no route, for a
	// front end that has routes of its own. A missing script, style or image is still not found.
	IndexFallback bool
	// ImmutableDirs lists those of their folders, such as "assets", in which a file's
	// name changes whenever its content does. Browsers keep these files for a year.
	ImmutableDirs []string
	// Existing also serves the tables that no resource declares.
	Existing bool
	// TableOptions holds options for such tables, as in [crud.ExistingOptions].
	TableOptions map[string][]crud.Option
	// PublishAPI describes the whole API to everyone. Otherwise the OpenAPI
	// document and _meta have only what their caller may use.
	PublishAPI bool
	Limits     crud.Limits
	// Admin gives the admin a title other than Name, and a colour.
	Admin web.Brand
	// Accounts declares roles, and says whether strangers may sign up.
	Accounts auth.Policy
	// Dialects lists the other systems' wire formats to serve, and Qornix has the switches of one.
	Dialects []Dialect
	Qornix   QornixOptions
	// APIPrefix is where the app's own API is. The default is "/api", or "/native"
	// if a dialect has that.
	APIPrefix string
	// Flags are the app's own, each a [Flag]. Every command takes them.
	Flags []AnyFlag
	// AppCommands are added to the program's commands, and each is given the open app.
	AppCommands []Command
	// Commands are added too. They are run as they are, and nothing is opened for them.
	Commands []*cli.Command
}

// Settings is what an app's operator decides. [Main] takes it from flags.
type Settings struct {
	// DB is a SQLite file's path, or a postgres:// URL. The default is <name>.db.
	DB string
	// ReadOnly leaves the database as it is, and keeps accounts in a file beside it.
	ReadOnly bool
	// Tables names the existing tables to serve, and Hide, as TABLE.COLUMN,
	// those of their columns that are not to exist for callers.
	Tables, Hide []string
	// StoredAs says how some of their columns are stored, each as TABLE.COLUMN=FORM. See [crud.ExistingOptions].
	StoredAs []string
	// History records the changes to those tables.
	History bool
	// Live lets feeds and webhooks tell of the changes to those tables.
	Live bool
	// HistoryRetention, unless it is zero, takes the place of the one in [Config.Limits].
	HistoryRetention time.Duration
	// PublicDir is a folder to serve in place of [Config.Public].
	PublicDir string
	// BaseURL is the address at which people reach the app, if a proxy is in front.
	BaseURL string
	// CORSOrigins lists the other sites whose scripts may call the API, such as
	// "https://app.example.com", or "*" for all.
	CORSOrigins []string
	// TrustedProxies lists the addresses or networks whose X-Forwarded-For names
	// the client. With a BaseURL, the default is this machine.
	TrustedProxies []string
	// RateLimit is how many requests one caller or address may send to the API in
	// a minute. Zero is any number.
	RateLimit int
	// MaxRequests is how many requests may be in flight, past which the answer is 503. Zero is 1,000.
	MaxRequests int
	// PublicMetrics opens /metrics to everyone.
	PublicMetrics bool
	// ShadowAddons only logs what addons do beyond their capabilities, rather than refuse it.
	ShadowAddons bool
	// WebhookNetworks lists the private addresses or networks that webhooks may be
	// sent to, such as "10.1.0.0/16". Otherwise they reach only public ones.
	WebhookNetworks []string

	// BackupDir is the folder for backups. The default is DB followed by ".backups".
	BackupDir string
	// BackupEvery is the time between scheduled backups. Zero is none.
	BackupEvery time.Duration
	// BackupKeep is how many of those are kept. Zero is all.
	BackupKeep int

	// SMTP is the server for mail, and MailFrom its sender, as for [auth.SMTP].
	// Mailer takes their place, and gets only the text of a message. With neither,
	// links are passed on by hand, and the app's own mail is held for the admin's page.
	SMTP, MailFrom string
	Mailer         auth.Mailer
	// LinkURL is a page of your own that takes one-time links, in place of the admin's.
	LinkURL string
	// SignUp, unless it is zero, takes the place of the one in [Config.Accounts].
	SignUp auth.SignUp

	// Logger is where the app logs. The default is [slog.Default].
	Logger *slog.Logger
	// LogRequests logs every request.
	LogRequests bool

	// Flags holds values for the app's own flags, by their names. Each must have its flag's type.
	Flags map[string]any

	// fromCommandLine is set if [Main] has made the settings.
	fromCommandLine bool
	// listening is the URL of the address that is being served, if that is known.
	listening string
}

// origin returns the URL at which people reach the app. It never comes from a
// request, whose sender could then have links mailed that lead to them.
func (s Settings) origin() string {
	return strings.TrimSuffix(cmp.Or(s.BaseURL, s.listening, "http://"+command.DefaultAddr), "/")
}

// servesAll reports whether the operator hides no table or column from callers.
func (s Settings) servesAll() bool { return len(s.Tables) == 0 && len(s.Hide) == 0 }

// storedAs returns the forms of StoredAs by their columns.
func (s Settings) storedAs() (map[string]string, error) {
	forms := map[string]string{}
	for _, setting := range s.StoredAs {
		at := strings.LastIndex(setting, "=")
		if at < 0 {
			return nil, fmt.Errorf("--stored-as takes TABLE.COLUMN=FORM, as in orders.placed=unix-milli, not %q", setting)
		}
		forms[setting[:at]] = setting[at+1:]
	}
	return forms, nil
}
