package app_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v3"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/internal/release"
)

func TestTheRoutesAreAsReleased(t *testing.T) {
	// The script of the docs page is named for its version.
	routes := slices.DeleteFunc(newStage(t).routes(t), func(route string) bool {
		return strings.HasSuffix(route, ".js") || strings.Contains(route, ownPaths)
	})
	release.Compare(t, "../testdata/release/routes.txt", routes)
}

func TestTheFlagsAreAsReleased(t *testing.T) {
	release.Compare(t, "../testdata/release/flags.txt", release.Flags(must(app.CommandTree(app.Config{Name: "app"}))))
}

func TestEachCommandsHelpHasAnExampleThatItWouldTake(t *testing.T) {
	config := app.Config{Name: "notes"}
	var visit func(path []string, command *cli.Command)
	visit = func(path []string, command *cli.Command) {
		for _, sub := range command.Commands {
			visit(append(slices.Clip(path), sub.Name), sub)
		}
		if len(command.Commands) > 0 {
			return
		}
		var help strings.Builder
		check(t, app.Run(t.Context(), config, nil, append(slices.Clip(path), "--help"), nil, &help, &help))
		_, example, found := strings.Cut(help.String(), "Example: notes "+strings.Join(path, " "))
		if !found {
			t.Errorf("%s has no example:\n%s", path, &help)
		}
		example, rest, _ := strings.Cut(example, "\n")
		for word := range strings.FieldsSeq(example) {
			if strings.HasPrefix(word, "--") && !strings.Contains(rest, word+" ") {
				t.Errorf("the example of %s has %s, which is none of its flags", path, word)
			}
		}
	}
	visit(nil, must(app.CommandTree(config)))
}
