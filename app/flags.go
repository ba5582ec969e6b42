package app

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/internal/command"
	"github.com/satchel/satchel/app/internal/load"
)

// rawFlags holds the flags that must be checked or converted before they are settings.
type rawFlags struct {
	logFormat, apiPrefix     string
	historyDays, maxRequests uint16
	dialects, qornix         []string
	indexFallback            bool
	immutableDirs            []string
}

// commonFlags returns the settings' flags that every command takes.
func (h *host) commonFlags() []cli.Flag {
	s := &h.settings
	return []cli.Flag{
		command.Strings(&s.StoredAs, "stored-as", "say how an existing column is stored, as in `TABLE.COLUMN=unix`"),
		command.Bool(&s.Live, "live", "let feeds and webhooks tell of changes to the existing tables"),
		command.String(&s.BackupDir, "backup-dir", "keep backups in `DIR` (default: the database's path and .backups)"),
		command.String(&s.BaseURL, "base-url", "the `URL` at which people reach the app, if a proxy is in front"),
		command.String(&s.LinkURL, "link-url", "the `URL` of a page of your own that takes one-time links"),
		command.String(&s.SMTP, "smtp", "send mail through `smtp://user:password@host:587`"),
		command.String(&s.MailFrom, "mail-from", "the `ADDRESS` that mail comes from"),
		command.Bool(&s.ShadowAddons, "shadow-addons", "only log what addons do beyond their capabilities"),
		&cli.StringFlag{Destination: &h.raw.logFormat, Name: "log-format", Sources: command.Env("log-format"),
			Usage: "write logs as `text` or json", Value: "text"},
	}
}

func (h *host) serveFlags() []cli.Flag {
	s := &h.settings
	return append([]cli.Flag{
		command.Strings(&s.Tables, "tables", "serve just these existing tables, as in `A,B`"),
		command.Strings(&s.Hide, "hide", "hide `TABLE.COLUMN` of an existing table"),
		command.Bool(&s.History, "history", "record who changes what in the existing tables"),
		&cli.Uint16Flag{Destination: &h.raw.historyDays, Name: "history-days", Sources: command.Env("history-days"),
			Usage: "keep revisions for `N` days (default: for good)", HideDefault: true},
		command.String(&s.PublicDir, "public-dir", "serve the files in `DIR` at /, to everyone"),
		command.Bool(&h.raw.indexFallback, "index-fallback", "answer with index.html where there is no public file and no route"),
		command.Strings(&h.raw.immutableDirs, "immutable-dir", "let browsers keep the public files in `DIR` for a year, as in assets"),
		command.Strings(&s.TrustedProxies, "trusted-proxy",
			"believe X-Forwarded-For from `ADDRESS` or a network (default: this machine, with --base-url)"),
		&cli.IntFlag{Destination: &s.RateLimit, Name: "rate-limit", Sources: command.Env("rate-limit"),
			Usage: "allow each caller `N` API requests a minute", HideDefault: true},
		command.String(&s.SignUp.Role, "signup-role", "let strangers sign up, as `ROLE` in the default organisation"),
		command.Bool(&s.SignUp.OwnOrganization, "signup-org", "let strangers sign up, each as the owner of a new organisation"),
		command.Strings(&s.CORSOrigins, "cors-origin", "let scripts from `ORIGIN` call the API, as in https://app.example.com"),
		command.Strings(&s.WebhookNetworks, "webhook-network", "let webhooks reach a private `ADDRESS` or network, as in 10.1.0.0/16"),
		&cli.DurationFlag{Destination: &s.BackupEvery, Name: "backup-every", Sources: command.Env("backup-every"),
			Usage: "back up the database every `PERIOD`, as in 24h", HideDefault: true},
		&cli.IntFlag{Destination: &s.BackupKeep, Name: "backup-keep", Sources: command.Env("backup-keep"),
			Usage: "keep the newest `N` scheduled backups, or all with 0", Value: 7},
		&cli.Uint16Flag{Destination: &h.raw.maxRequests, Name: "max-requests", Sources: command.Env("max-requests"),
			Usage: "answer 503 while `N` requests are in hand", Value: load.DefaultMaxRequests},
		command.Bool(&s.PublicMetrics, "public-metrics", "show /metrics to everyone"),
		command.Bool(&s.LogRequests, "log-requests", "log every request"),
	}, h.dialectFlags()...)
}

func (h *host) openAPIFlags() []cli.Flag {
	return append([]cli.Flag{
		command.Strings(&h.settings.Tables, "tables", "describe just these existing tables, as in `A,B`"),
		command.Strings(&h.settings.Hide, "hide", "hide `TABLE.COLUMN` of an existing table"),
	}, h.dialectFlags()...)
}

func (h *host) dialectFlags() []cli.Flag {
	return []cli.Flag{
		command.Strings(&h.raw.dialects, "dialect", "also serve the format of metacore, qornix or maniflex, as in `NAME=/PREFIX`"),
		command.Strings(&h.raw.qornix, "qornix", "set a `SWITCH` of that dialect, as in allowRawJoin or maxLimit=500"),
		command.String(&h.raw.apiPrefix, "api-prefix",
			"serve the app's own API at `/PREFIX` (default: /api, or /native if a dialect has that)"),
	}
}

// ReadFlags puts the raw flags into the settings and the configuration.
func (h *host) ReadFlags() error {
	switch h.raw.logFormat {
	case "text":
		h.settings.Logger = slog.New(slog.NewTextHandler(h.log, nil))
	case "json":
		h.settings.Logger = slog.New(slog.NewJSONHandler(h.log, nil))
	default:
		return fmt.Errorf("--log-format must be text or json, not %q", h.raw.logFormat)
	}
	h.settings.HistoryRetention = time.Duration(h.raw.historyDays) * 24 * time.Hour
	h.settings.MaxRequests = int(h.raw.maxRequests)
	h.config.APIPrefix = cmp.Or(h.raw.apiPrefix, h.config.APIPrefix)
	h.config.IndexFallback = h.config.IndexFallback || h.raw.indexFallback
	h.config.ImmutableDirs = slices.Concat(h.config.ImmutableDirs, h.raw.immutableDirs)
	if err := h.config.addDialects(h.raw.dialects); err != nil {
		return err
	}
	return h.config.Qornix.set(h.raw.qornix)
}

// addDialects lets the operator add to the author's dialects, and move them.
func (c *Config) addDialects(flags []string) error {
	var flagged []Dialect
	kept := slices.Clone(c.Dialects)
	for _, text := range flags {
		name, prefix, ok := strings.Cut(text, "=")
		if !ok {
			return fmt.Errorf("--dialect must be NAME=PREFIX, as in metacore=/m, not %q", text)
		}
		flagged = append(flagged, Dialect{Name: name, Prefix: prefix})
		kept = slices.DeleteFunc(kept, func(d Dialect) bool { return d.Name == name })
	}
	c.Dialects = slices.Concat(kept, flagged)
	return nil
}

func (o *QornixOptions) set(flags []string) (err error) {
	limits := map[string]*int{"defaultLimit": &o.DefaultLimit, "maxLimit": &o.MaxLimit}
	switches := map[string]*bool{
		"allowRawFilter": &o.AllowRawFilter, "allowRawJoin": &o.AllowRawJoin,
		"allowUpdateWithoutFilter": &o.AllowUpdateWithoutFilter, "allowDeleteWithoutFilter": &o.AllowDeleteWithoutFilter,
		"allowDestructiveSchemaApply": &o.AllowDestructiveSchemaApply,
	}
	for _, text := range flags {
		name, value, _ := strings.Cut(text, "=")
		switch {
		case limits[name] != nil:
			*limits[name], err = strconv.Atoi(value)
			if err != nil || *limits[name] < 1 {
				return fmt.Errorf("--qornix %s needs a number from 1 up, as in %[1]s=500", name)
			}
		case switches[name] != nil:
			if *switches[name], err = strconv.ParseBool(cmp.Or(value, "true")); err != nil {
				return fmt.Errorf("--qornix %s is true or false, not %q", name, value)
			}
		default:
			names := slices.Concat(slices.Sorted(maps.Keys(switches)), slices.Sorted(maps.Keys(limits)))
			return fmt.Errorf("--qornix has no switch %q; it has %s", name, strings.Join(names, ", "))
		}
	}
	return nil
}
