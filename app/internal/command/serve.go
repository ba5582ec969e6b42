package command

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v3"
	"golang.org/x/crypto/acme/autocert"

	"github.com/satchel/satchel/app/internal/collector"
	"github.com/satchel/satchel/app/internal/dbpath"
	"github.com/satchel/satchel/app/internal/guard"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/web"
)

// stopTimeout is how long a server that is stopping waits for its in-flight requests.
const stopTimeout = 30 * time.Second

// DefaultAddr is where a server listens unless it is told otherwise.
const DefaultAddr = "127.0.0.1:8080"

func (p *Program) serveCommand() *cli.Command {
	return &cli.Command{
		Name:        "serve",
		Usage:       "serve the API and the admin (the default)",
		Description: "Example: " + p.Name + " serve --db shop.sqlite --addr :8080",
		Action:      p.serve,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "addr", Usage: "listen on `HOST:PORT`", Value: DefaultAddr, Sources: Env("addr")},
			Strings(nil, "domain", "serve HTTPS for `NAME` on port 443, with a certificate from Let's Encrypt, whose terms you so accept"),
			String(nil, "cert-dir", "keep those certificates in `DIR` (default: the database's path and .certs)"),
		}, p.ServeFlags...),
	}
}

func (p *Program) serve(ctx context.Context, cmd *cli.Command) (err error) {
	if cmd.NArg() > 0 {
		return notACommand(cmd.Root(), cmd.Args().First())
	}
	options, err := p.options(cmd, mayCreate)
	if err != nil {
		return err
	}
	collector.Tune(ctx)

	// The port is the likeliest thing to fail, and should do so before any file is made.
	plain, err := new(net.ListenConfig).Listen(ctx, "tcp", addrOf(cmd))
	if err != nil {
		return fmt.Errorf("%w; choose another address with --addr", err)
	}
	options.Listening = urlOf(plain.Addr())
	listener, err := withTLS(plain, cmd, &options)
	if err != nil {
		return errors.Join(err, plain.Close())
	}
	a, err := p.Host.Open(ctx, options, Serving)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	defer func() { err = errors.Join(err, a.Close()) }()
	logServing(ctx, a, listener.Addr(), options.ReadOnly)
	if err := p.greet(ctx, a); err != nil {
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

func logServing(ctx context.Context, a *App, addr net.Addr, readOnly bool) {
	resources := len(a.API.Mounts(crud.AsSystem(ctx)))
	a.Logger.InfoContext(ctx, "serving", "addr", addr.String(), "db", a.DB.String(), "resources", resources, "read_only", readOnly)
	if resources == 0 {
		a.Logger.WarnContext(ctx, "there are no tables to serve; check the path in --db")
	}
	for _, d := range a.Dialects {
		a.Logger.InfoContext(ctx, "serving a dialect", "name", d.Name, "url", a.Origin+d.Prefix)
	}
}

// greet says where the app is, and how to get in. The link is a secret, so it is
// a result rather than part of the log.
func (p *Program) greet(ctx context.Context, a *App) error {
	token, err := a.Auth.SetupToken(ctx)
	if err != nil {
		return err
	}
	greeting := fmt.Sprintf("API:    %s%s/\nDocs:   %[1]s%[2]s/docs\nAdmin:  %[1]s%[3]s", a.Origin, a.Prefix, web.Prefix)
	if token != "" {
		greeting += "\n\nThere is no owner yet. Create one with this one-time link:\n\n  " + a.Origin + web.SetupPath(token) + "\n"
	}
	return p.printf("%s", greeting)
}

// serve answers requests until ctx ends, and then finishes those in flight.
func (a *App) serve(ctx context.Context, listener net.Listener) error {
	server := guard.NewServer(a.Handler, a.Logger)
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

// addrOf returns the address to listen on. A certificate authority verifies a domain on port 443.
func addrOf(cmd *cli.Command) string {
	if cmd.IsSet("domain") && !cmd.IsSet("addr") {
		return ":443"
	}
	return cmd.String("addr")
}

// withTLS serves TLS for the domains that the command names, if any, with
// certificates from Let's Encrypt. They are asked for at the first visit.
func withTLS(listener net.Listener, cmd *cli.Command, options *Options) (net.Listener, error) {
	domains := cmd.StringSlice("domain")
	if len(domains) == 0 {
		return listener, nil
	}
	for _, domain := range domains {
		if strings.ContainsAny(domain, ":/* ") || !strings.Contains(domain, ".") || net.ParseIP(domain) != nil {
			return nil, fmt.Errorf("%q is not a domain; write it like app.example.com", domain)
		}
	}
	manager := &autocert.Manager{
		Prompt: autocert.AcceptTOS, HostPolicy: autocert.HostWhitelist(domains...),
		Cache: autocert.DirCache(cmp.Or(cmd.String("cert-dir"), dbpath.Beside(options.DB, ".certs"))),
	}
	options.Listening = "https://" + domains[0]
	return tls.NewListener(listener, manager.TLSConfig()), nil
}
