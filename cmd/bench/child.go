package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"runtime/pprof"

	"github.com/satchel/satchel/cmd/bench/internal/archive"
	"github.com/satchel/satchel/cmd/bench/internal/baseline"
	"github.com/satchel/satchel/cmd/bench/internal/blog"
	"github.com/satchel/satchel/cmd/bench/internal/cabinet"
	"github.com/satchel/satchel/cmd/bench/internal/desk"
	"github.com/satchel/satchel/cmd/bench/internal/ledger"
	"github.com/satchel/satchel/cmd/bench/internal/ticker"
)

// The benchmark starts each server by running its own program again with these
// variables set, and with the arguments "serve --db PATH --addr ADDRESS".
const (
	roleVariable    = "BENCH_ROLE"
	profileVariable = "BENCH_CPU_PROFILE"
)

// The roles.
const (
	roleSatchel  = "satchel"
	roleTeams    = "teams"
	roleTicker   = "ticker"
	roleBaseline = "baseline"
	roleLedger   = "ledger"
	roleCabinet  = "cabinet"
	roleDesk     = "desk"
	roleArchive  = "archive"
)

// apps has the roles that are Satchel apps.
var apps = map[string]func(){
	roleSatchel: blog.Main, roleTeams: blog.MainWithTeams, roleTicker: ticker.Main, roleLedger: ledger.Main, roleCabinet: cabinet.Main,
	roleDesk: desk.Main, roleArchive: archive.Main,
}

// serveAs prints a server's URL, and serves until the process is interrupted.
func serveAs(ctx context.Context, role string) (err error) {
	go exitWithParent()
	if path := os.Getenv(profileVariable); path != "" {
		var profile bytes.Buffer
		if err := pprof.StartCPUProfile(&profile); err != nil {
			return err
		}
		defer func() {
			pprof.StopCPUProfile()
			err = errors.Join(err, os.WriteFile(path, profile.Bytes(), 0o600))
		}()
	}
	if role == roleBaseline {
		return serveBaseline(ctx, os.Args[2:])
	}
	if serve := apps[role]; serve != nil {
		serve()
		return nil
	}
	return fmt.Errorf("%s is %q, which is not a server; unset it", roleVariable, role)
}

// exitWithParent sees to it that a benchmark that is killed leaves no server
// behind. The parent holds standard input open, and never writes to it.
func exitWithParent() {
	_, _ = io.Copy(io.Discard, os.Stdin) // an error means the same as the end
	log.Fatal("bench: the server's parent has gone")
}

func serveBaseline(ctx context.Context, args []string) error {
	flags := flag.NewFlagSet(roleBaseline, flag.ContinueOnError)
	db, addr := flags.String("db", "", "the database's path"), flags.String("addr", loopback, "where to listen")
	if err := flags.Parse(args); err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", *addr)
	if err != nil {
		return err
	}
	fmt.Printf("http://%s\n", listener.Addr())
	return baseline.Serve(ctx, listener, *db)
}
