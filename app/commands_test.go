package app_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

func TestServePrintsTheSetupLinkUntilThereIsAUser(t *testing.T) {
	p := notesProgram(t)
	s := p.serve("--log-requests")
	link := regexp.MustCompile(`(/admin/\S+token=(\w+))`).FindStringSubmatch(s.stdout.String())
	if link == nil {
		t.Fatalf("there is no link in %q", s.stdout.String())
	}
	s.want("", "GET", link[1], "", 200)
	check(t, s.stop())
	if log := s.stderr.String(); strings.Contains(log, link[2]) || !strings.Contains(log, "path=/admin/") {
		t.Errorf("the log is %s", log)
	}

	p.ownerKey()
	if greeting := p.serve().stdout.String(); strings.Contains(greeting, "token") {
		t.Errorf("with an owner, the greeting is %q", greeting)
	}
}

func TestThePrintedAddressesLeadToTheDocs(t *testing.T) {
	s := notesProgram(t).serve()
	wantOutput(t, s.stdout.String(), s.url+"/api/docs")
	s.want("", "GET", "/api/docs", "", 200)
	s.want("", "GET", "/api/", "", 404, "/api/docs lists them")
}

func TestCommandsWorkBesideARunningServer(t *testing.T) {
	p := notesProgram(t)
	s := p.serve()
	key := p.ownerKey()
	if !regexp.MustCompile(`^satchel_\w{26}$`).MatchString(key) {
		t.Errorf("key create printed %q", key)
	}
	s.want(key, "POST", "/api/notes", `{"title": "x"}`, 201)
}

func TestConcurrentPatchesAndCommandsAllSucceed(t *testing.T) {
	p := notesProgram(t)
	s, key := p.serve(), p.ownerKey()
	var note Note
	check(t, json.Unmarshal([]byte(s.want(key, "POST", "/api/notes", `{"title": "x"}`, 201)), &note))

	var group sync.WaitGroup
	for client := range 6 {
		group.Go(func() {
			for i := range 15 {
				s.want(key, "PATCH", "/api/notes/"+note.ID, fmt.Sprintf(`{"body": "%d %d"}`, client, i), 200)
			}
		})
	}
	for range 5 {
		if _, err := p.try("key", "create", "owner@example.com"); err != nil {
			t.Error(err)
		}
	}
	testwait.Call(t, "the requests", group.Wait)
}

func TestStoppingFinishesTheRequestsInHandAndLeavesOneFile(t *testing.T) {
	p := notesInFile(t)
	arrived, proceed := make(chan struct{}), make(chan struct{})
	p.setup = func(a *app.App) error {
		a.Mount("/notes", crud.NewResource[Note](a.DB, crud.WithHooks(crud.Hooks[Note]{
			BeforeCreate: func(context.Context, *Note) error {
				close(arrived)
				<-proceed
				return nil
			},
		})))
		return nil
	}
	key, s := p.ownerKey(), p.serve()

	var group sync.WaitGroup
	group.Go(func() { s.want(key, "POST", "/api/notes", `{"title": "last"}`, 201) })
	testwait.Receive(t, "the request to reach its hook", arrived)
	group.Go(func() { _ = s.stop() })
	testwait.Until(t, "the server to begin stopping", func() bool { return strings.Contains(s.stderr.String(), "stopping") })
	close(proceed)
	testwait.Call(t, "the requests", group.Wait)

	if files := filesIn(filepath.Dir(p.db)); !slices.Equal(files, []string{"notes.db"}) {
		t.Errorf("the folder has %v", files)
	}
	p.serve().want(key, "GET", "/api/notes", "", 200, `"last"`)
}

func TestTablesAndHideNarrowAnExistingDatabase(t *testing.T) {
	p := stockProgram(t, shopDatabase(t))
	key, s := p.ownerKey(), p.serve("--tables", "Customer", "--hide", "Customer.Card")
	if answer := s.want(key, "GET", "/api/Customer", "", 200, "Ann"); strings.Contains(answer, "Card") {
		t.Errorf("the hidden column is in %s", answer)
	}
	s.want(key, "GET", "/api/Secret", "", 404)
	s.want(key, "GET", "/api/satchel_users", "", 404)
}

func TestAViewThatMayShowAHiddenColumnIsNotServed(t *testing.T) {
	p := stockProgram(t, shopFile(t))
	key, s := p.ownerKey(), p.serve("--hide", "Customer.Card")
	s.want(key, "GET", "/api/Cards", "", 404)
	s.want(key, "GET", "/api/Totals", "", 200, `"Customers":2`)
}

func TestTheStockBinaryDoesNotServeAnAppsTables(t *testing.T) {
	p := notesProgram(t)
	key := p.ownerKey()
	stockProgram(t, p.db).serve().want(key, "GET", "/api/notes", "", 404)
}

func TestIndexReachesARunningServer(t *testing.T) {
	p := stockProgram(t, shopDatabase(t))
	key, s := p.ownerKey(), p.serve()
	s.want(key, "GET", "/api/Customer?q=running", "", 200, `"items":[]`)
	p.run("index", "Customer", "Name")
	s.want(key, "GET", "/api/Customer?q=running+bjorn", "", 200, "Bjørn")
}

func TestReadOnlyLeavesTheFileAsItIs(t *testing.T) {
	p := stockProgram(t, shopFile(t))
	before := must(os.ReadFile(p.db))

	s := p.serve("--read-only")
	key := p.ownerKey()
	s.want(key, "GET", "/api/Customer?q=bjorn", "", 200, "Bjørn")
	s.want(key, "PATCH", "/api/Customer/1", `{"Name": "x"}`, 405, "read-only")
	_, err := p.try("index", "Customer", "Name", "--read-only")
	wantError(t, err, "--read-only")
	check(t, s.stop())

	if !bytes.Equal(before, must(os.ReadFile(p.db))) {
		t.Error("the file has changed")
	}
	if files := filesIn(filepath.Dir(p.db)); !slices.Equal(files, []string{"shop.sqlite", "shop.sqlite.satchel"}) {
		t.Errorf("the folder has %v", files)
	}
}

func TestReadOnlyAcceptsTheDatabasesOwnKeys(t *testing.T) {
	p := notesProgram(t)
	key := p.ownerKey()
	p.serve("--read-only").want(key, "GET", "/api/notes", "", 200)
}

func TestFlagsComeFromTheEnvironment(t *testing.T) {
	t.Setenv("SATCHEL_LOG_FORMAT", "json")
	s := notesProgram(t).serve()
	var entry struct{ Msg string }
	if err := json.NewDecoder(strings.NewReader(s.stderr.String())).Decode(&entry); err != nil || entry.Msg != "serving" {
		t.Errorf("the log is %s", s.stderr.String())
	}
}

func TestAFailedCommandNamesTheCauseAndTheFix(t *testing.T) {
	taken := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = taken.Close() }()
	p := stockProgram(t, shopFile(t))
	p.ownerKey()

	for command, want := range map[string]string{
		"serve --addr " + taken.Addr().String():      "choose another address with --addr",
		"serv":                                       `"serv" is not a command; see satchel --help`,
		"user ad":                                    `"ad" is not a command; see satchel user --help`,
		"serve --adr x":                              "see satchel serve --help",
		"serve --addr :0 --tables Custmer":           `did you mean "Customer"?`,
		"user add ann@example.com":                   "--role owner",
		"user add ann@example.com --role owner":      "--password-stdin",
		"user add ann --role owner --password-stdin": "must be an email address",
		"user add OWNER@example.com --role owner --password-stdin": "there is already a user owner@example.com",
		"key create nobody@example.com":                            "there is no user nobody@example.com",
		"key create owner@example.com --org other":                 "not an active member of other",
		"index Customer":     "TABLE COLUMN...",
		"index Customer Nme": `did you mean "Name"?`,
	} {
		t.Run(command, func(t *testing.T) {
			stdout, err := p.try(strings.Fields(strings.Replace(command, " :0", " 127.0.0.1:0", 1))...)
			if wantError(t, err, want); stdout != "" {
				t.Errorf("standard output has %q", stdout)
			}
		})
	}
}

func TestAMistypedPathMakesNoDatabaseUnnoticed(t *testing.T) {
	dir := t.TempDir()
	p := stockProgram(t, filepath.Join(dir, "shpo.sqlite"))
	for _, command := range []string{
		"user list", "user disable ann@example.com", "key list", "key create ann@example.com", "org list", "org roles",
		"revoke agent notes.read", "addon list", "addon enable desk", "schema export", "schema history",
	} {
		_, err := p.try(strings.Fields(command)...)
		if wantError(t, err, "name the database with --db"); len(filesIn(dir)) > 0 {
			t.Fatalf("%s has made %v", command, filesIn(dir))
		}
	}

	var stdout, stderr strings.Builder
	check(t, app.Run(t.Context(), p.config, nil, []string{"user", "invite", "ann@example.com", "--role", "owner", "--db", p.db}, nil, &stdout, &stderr))
	wantOutput(t, stderr.String(), "Starting the new database "+p.db, "for another address, pass --base-url")
}

func TestVersionNeedsNoDatabase(t *testing.T) {
	p := notesInFile(t)
	p.config.Version = "1.4"
	if out := p.run("version"); !strings.HasPrefix(out, "notes 1.4 (Satchel ") {
		t.Errorf("version printed %q", out)
	}
	if files := filesIn(filepath.Dir(p.db)); len(files) > 0 {
		t.Errorf("it made %v", files)
	}
}
