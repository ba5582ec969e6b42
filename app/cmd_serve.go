package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app/internal/collector"
	"github.com/satchel/satchel/app/internal/load"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

// The limits on slow clients, and on the wait for requests in hand at a stop.
const (
	headerTimeout = 10 * time.Second
	bodyTimeout   = time.Minute
	answerTimeout = 2 * time.Minute
	idleTimeout   = 2 * time.Minute
	stopTimeout   = 30 * time.Second
)

const defaultAddr = "127.0.0.1:8080"

func serveFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "addr", Usage: "listen on `HOST:PORT`", Value: defaultAddr, Sources: env("addr")},
		&cli.StringSliceFlag{Name: "domain", Usage: "serve HTTPS for `NAME` on port 443, with a certificate from Let's Encrypt, whose terms you so accept", Sources: env("domain")},
		&cli.StringFlag{Name: "cert-dir", Usage: "keep those certificates in `DIR` (default: the database's path and .certs)", Sources: env("cert-dir")},
		&cli.StringSliceFlag{Name: "tables", Usage: "serve just these existing tables, as in `A,B`", Sources: env("tables")},
		&cli.StringSliceFlag{Name: "hide", Usage: "hide `TABLE.COLUMN` of an existing table", Sources: env("hide")},
		&cli.BoolFlag{Name: "history", Usage: "record who changes what in the existing tables", Sources: env("history")},
		&cli.Uint16Flag{Name: "history-days", Usage: "keep revisions for `N` days (default: for good)", HideDefault: true, Sources: env("history-days")},
		&cli.StringFlag{Name: "public-dir", Usage: "serve the files in `DIR` at /, to everyone", Sources: env("public-dir")},
		&cli.StringSliceFlag{Name: "trusted-proxy", Usage: "believe X-Forwarded-For from `ADDRESS` or a network (default: this machine, with --base-url)", Sources: env("trusted-proxy")},
		&cli.IntFlag{Name: "rate-limit", Usage: "allow each caller `N` API requests a minute", HideDefault: true, Sources: env("rate-limit")},
		&cli.StringFlag{Name: "signup-role", Usage: "let strangers sign up, as `ROLE` in the default organisation", Sources: env("signup-role")},
		&cli.BoolFlag{Name: "signup-org", Usage: "let strangers sign up, each as the owner of a new organisation", Sources: env("signup-org")},
		&cli.StringSliceFlag{Name: "cors-origin", Usage: "let scripts from `ORIGIN` call the API, as in https://app.example.com", Sources: env("cors-origin")},
		&cli.StringSliceFlag{Name: "webhook-network", Usage: "let webhooks reach a private `ADDRESS` or network, as in 10.1.0.0/16", Sources: env("webhook-network")},
		&cli.DurationFlag{Name: "backup-every", Usage: "back up the database every `PERIOD`, as in 24h", HideDefault: true, Sources: env("backup-every")},
		&cli.IntFlag{Name: "backup-keep", Usage: "keep the newest `N` scheduled backups, or all with 0", Value: 7, Sources: env("backup-keep")},
		&cli.Uint16Flag{Name: "max-requests", Usage: "answer 503 while `N` requests are in hand", Value: load.DefaultMaxRequests, Sources: env("max-requests")},
		&cli.BoolFlag{Name: "public-metrics", Usage: "show /metrics to everyone", Sources: env("public-metrics")},
		&cli.BoolFlag{Name: "log-requests", Usage: "log every request", Sources: env("log-requests")},
	}
}

func readServeFlags(command *cli.Command, s *Settings) {
	s.Tables, s.Hide, s.PublicDir = command.StringSlice("tables"), command.StringSlice("hide"), command.String("public-dir")
	s.CORSOrigins, s.TrustedProxies = command.StringSlice("cors-origin"), command.StringSlice("trusted-proxy")
	s.History, s.HistoryRetention = command.Bool("history"), time.Duration(command.Uint16("history-days"))*24*time.Hour
	s.RateLimit, s.LogRequests = command.Int("rate-limit"), command.Bool("log-requests")
	s.MaxRequests, s.PublicMetrics = int(command.Uint16("max-requests")), command.Bool("public-metrics")
	s.BackupEvery, s.BackupKeep = command.Duration("backup-every"), command.Int("backup-keep")
	s.WebhookNetworks = command.StringSlice("webhook-network")
	s.SignUp = auth.SignUp{Role: command.String("signup-role"), OwnOrganization: command.Bool("signup-org")}
}

func (p *program) serveCommand() *cli.Command {
	return &cli.Command{
		Name:        "serve",
		Usage:       "serve the API and the admin (the default)",
		Description: "Example: " + p.config.Name + " serve --db shop.sqlite --addr :8080",
		Flags:       append(serveFlags(), dialectFlags()...),
		Action:      p.serve,
	}
}

func (p *program) serve(ctx context.Context, command *cli.Command) (err error) {
	if command.NArg() > 0 {
		return notACommand(command.Root(), command.Args().First())
	}
	settings, err := p.settings(command)
	if err != nil {
		return err
	}
	readServeFlags(command, &settings)
	if err := readDialectFlags(command, &p.config); err != nil {
		return err
	}
	collector.Tune(ctx)

	// The port is the likeliest thing to fail, and should do so before any file is made.
	plain, err := new(net.ListenConfig).Listen(ctx, "tcp", addrOf(command))
	if err != nil {
		return fmt.Errorf("%w; choose another address with --addr", err)
	}
	settings.listening = urlOf(plain.Addr())
	listener, err := secure(plain, command, &settings)
	if err != nil {
		return errors.Join(err, plain.Close())
	}
	a, err := New(ctx, p.config, settings, p.setup)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	defer func() { err = errors.Join(err, a.Close()) }()
	if err := p.greet(ctx, a, listener.Addr()); err != nil {
		return errors.Join(err, listener.Close())
	}
	return a.serve(ctx, listener)
}

func urlOf(addr net.Addr) string {
	if tcp, ok := addr.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		return "http://localhost:" + strconv.Itoa(tcp.Port)
	}
	return "http://" + addr.String()
}

// greet says where the app is, and how to get in. The link is a secret, so it is
// a result rather than part of the log.
func (p *program) greet(ctx context.Context, a *App, addr net.Addr) error {
	base := a.settings.origin()
	a.Logger.InfoContext(ctx, "serving", "addr", addr.String(), "db", a.DB.String(), "resources", len(a.API.Mounts(crud.AsSystem(ctx))), "read_only", a.settings.ReadOnly)
	if len(a.API.Mounts(crud.AsSystem(ctx))) == 0 {
		a.Logger.WarnContext(ctx, "there are no tables to serve; check the path in --db")
	}
	for _, d := range a.config.Dialects {
		a.Logger.InfoContext(ctx, "serving a dialect", "name", d.Name, "url", base+d.Prefix)
	}
	token, err := a.Auth.SetupToken(ctx)
	if err != nil {
		return err
	}
	greeting := fmt.Sprintf("API:    %s%s/\nDocs:   %[1]s%[2]s/docs\nAdmin:  %[1]s%[3]s\n", base, a.prefix, web.Prefix)
	if token != "" {
		greeting += "\nThere is no owner yet. Create one with this one-time link:\n\n  " + base + web.SetupPath(token) + "\n\n"
	}
	_, err = fmt.Fprint(p.stdout, greeting)
	return err
}

// serve answers requests until ctx ends, and then finishes those in hand.
func (a *App) serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler:           a,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: bodyTimeout, WriteTimeout: answerTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(a.Logger.Handler(), slog.LevelWarn),
	}
	server.RegisterOnShutdown(a.API.EndFeeds)
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	a.Logger.InfoContext(ctx, "stopping")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
	defer cancel()
	if err := server.Shutdown(ctx); err != nil {
		return errors.Join(fmt.Errorf("some requests did not finish within %v", stopTimeout), server.Close())
	}
	return nil
}
