// Satchel serves any SQLite database as a REST API with an admin. It also starts
// new Go apps, and rebuilds one as it is edited.
package main

import (
	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app"
)

func main() {
	app.Main(app.Config{Name: "satchel", Existing: true, Commands: []*cli.Command{newCommand(), devCommand()}}, nil)
}
