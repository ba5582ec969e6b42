package web_test

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/testwait"
)

// An Errand has one of each kind of value that the admin shows by another name.
type Errand struct {
	ID int64 `json:"id" bun:"id,pk,autoincrement"`
	crud.Authored
	crud.SoftDelete
	Title    string `json:"title" crud:"label,sort"`
	Stage    string `json:"stage" validate:"oneof=not_begun done" crud:"default=not_begun"`
	ClientID *int64 `json:"client_id"`

	Client *Patron `json:"client,omitempty" bun:"rel:belongs-to,join:client_id=id"`
	Badges []Badge `json:"badges,omitempty" bun:"m2m:errand_badges"`
}

type Patron struct {
	ID int64 `json:"id" bun:"id,pk,autoincrement"`
	crud.SoftDelete
	Name  string `json:"name" crud:"label"`
	Email string `json:"email" bun:",unique,nullzero"`
}

type Badge struct {
	ID   int64  `json:"id" bun:"id,pk,autoincrement"`
	Name string `json:"name" crud:"label"`
}

// serveErrands serves errands, with clients and badges of the given names, whose ids count from 1.
func serveErrands(t *testing.T, clients, badges []string, errands ...string) *site {
	t.Helper()
	s := serve(t, app.Settings{DB: newDatabase(t, "")}, func(a *app.App) error {
		a.Mount("/clients", crud.NewResource[Patron](a.DB, crud.WithHistory(), crud.WithSort[Patron]("id", crud.Asc)))
		a.Mount("/badges", crud.NewResource[Badge](a.DB, crud.WithSort[Badge]("id", crud.Asc)))
		a.Mount("/errands", crud.NewResource[Errand](a.DB,
			crud.WithHistory(), crud.WithExpandable[Errand]("badges"), crud.WithSort[Errand]("id", crud.Asc)))
		return nil
	})
	for resource, names := range map[string][]string{"clients": clients, "badges": badges} {
		for _, name := range names {
			s.owner.Post("/api/"+resource, map[string]string{"name": name}).Want(201)
		}
	}
	for _, errand := range errands {
		s.owner.Post("/api/errands", errand).Want(201)
	}
	return s
}

// exported returns the file behind a link of a list's menu, without its byte-order mark.
func (v *visitor) exported(list, link string) string {
	v.t.Helper()
	return strings.TrimPrefix(v.open(list).follow(link).want(200).source, "\ufeff")
}

func TestExportLinksSendTheWholeView(t *testing.T) {
	s := serveTasks(t, `{"title": "=A", "price": 1}`, `{"title": "B", "price": 2.5}`, `{"title": "C", "status": "closed"}`)
	v := s.admin()
	for view, want := range map[string]string{
		"filter=status:eq:open&sort=title:desc&column=title&column=price": "\ufeffid,title,price\n2,B,2.50\n1,'=A,1.00\n",
		"group=status&total=sum:price":                                    "\ufeffStatus,Records,Sum of price\nOpen,2,3.50\nClosed,1,0.00\n",
	} {
		link := attr(v.open("/admin/tasks?"+view).named("a", "CSV"), "href")
		equal(t, view, string(s.owner.Get(link).Want(200).Body), want)
	}
}

func TestExportHasTheLabelsThatTheListShows(t *testing.T) {
	s := serveErrands(t, []string{"Ann"}, []string{"red", "a, b", `6" nail; bent`},
		`{"title": "Post", "client_id": 1, "badges": [1, 2, 3]}`, `{"title": "Bank", "stage": "done"}`)
	v, author := s.admin(), s.owner.Caller.Email
	for view, want := range map[string]string{
		"column=client_id&column=badges":            "id,title,client,badges\n" + `1,Post,Ann,"red; ""a, b""; ""6"""" nail; bent"""` + "\n2,Bank,,\n",
		"group=client_id&title=Post&filter=id:eq:1": "Client,Records\nAnn,1\n",
		"": "id,created_by,deleted_at,title,stage,client\n1," + author + ",,Post,Not begun,Ann\n2," + author + ",,Bank,Done,\n",
	} {
		equal(t, "the view "+view, v.exported("/admin/errands?"+view, "CSV"), want)
	}
	equal(t, "JSON", v.exported("/admin/errands?column=client_id&filter=id:eq:1", "JSON, a record on each line"),
		`{"id":1,"title":"Post","client_id":1}`+"\n")
	equal(t, "the API's", string(s.owner.Get("/api/errands/_export?select=stage,client_id").Body), "stage,client_id\nnot_begun,1\ndone,\n")
}

// confusing has names that do not tell a record from all others, and at the end one for the trash.
var confusing = []string{"Ann", "ANN", "1", "", "2024", "7", "Gone"}

func serveConfusingErrands(t *testing.T) *site {
	t.Helper()
	var errands []string
	for id := 1; id <= len(confusing); id++ {
		errands = append(errands, fmt.Sprintf(`{"title": "e", "client_id": %d, "badges": [%[1]d]}`, id))
	}
	s := serveErrands(t, confusing, confusing, errands...)
	s.owner.Delete("/api/clients/7").Want(204)
	return s
}

func TestExportAddsTheKeyToALabelThatIsNotEnough(t *testing.T) {
	equal(t, "the file", serveConfusingErrands(t).admin().exported("/admin/errands?column=client_id&column=badges", "CSV"),
		"id,title,client,badges\n1,e,Ann (#1),Ann (#1)\n2,e,ANN (#2),ANN (#2)\n3,e,1 (#3),1 (#3)\n4,e,4,4\n5,e,2024,2024\n"+
			"6,e,7,7 (#6)\n7,e,(#7),Gone\n")
}

func TestAnExportOfLabelsImportsAsTheSameReferences(t *testing.T) {
	s := serveAwkwardErrands(t)
	s.owner.Delete("/api/errands/16").Want(204) // its client is in the trash, and can have no new errand
	v := s.admin()
	const references = `SELECT group_concat(line, ' ' ORDER BY line) FROM (SELECT stage || coalesce(client_id, '') || ':' ||
		(SELECT group_concat(badge_id ORDER BY badge_id) FROM errand_badges WHERE errand_id = errands.id) AS line FROM errands WHERE deleted_at IS NULL)`
	want := s.sql(references)
	for _, format := range []string{"CSV", "Excel workbook"} {
		file := v.exported("/admin/errands?column=stage&column=client_id&column=badges", format)
		s.owner.Delete("/api/errands?filter=id:not_null").Want(200)
		v.importing("errands", file, "step=import", "column=id", "field=").want(200).says("16 errands created")
		equal(t, "the references after "+format, s.sql(references), want)
	}
}

func TestANameThatIsChangedBeforeItsKeyIsNotIgnored(t *testing.T) {
	v := serveConfusingErrands(t).admin()
	file := strings.Replace(v.exported("/admin/errands", "CSV"), "Ann (#1)", "Bo (#1)", 1)
	v.importing("errands", file, "step=import", "upsert=true").want(400).says(`Row 2, column "client": "Bo (#1)"`)
}

func TestExportHasKeysWhereTheCallerMayNotSeeLabels(t *testing.T) {
	s := serveErrands(t, []string{"Ann"}, []string{"red"}, `{"title": "Post", "client_id": 1, "badges": [1]}`)
	v := s.admin()
	s.DB.SetAuthorizer(func(_ context.Context, _ crud.Caller, capability crud.Capability) (bool, error) {
		return capability.Resource == "errands", nil
	})
	equal(t, "the file", v.exported("/admin/errands?column=client_id&column=badges", "CSV"), "id,title,client_id\n1,Post,1\n")
}

func TestExportHasEveryLinkOfARecord(t *testing.T) {
	const count = 250 // an included list is cut at 200
	var names []string
	var ids []int
	for id := 1; id <= count; id++ {
		names, ids = append(names, fmt.Sprint("b", id)), append(ids, id)
	}
	s := serveErrands(t, nil, nil)
	s.owner.Post("/api/badges/_import", "name\n"+strings.Join(names, "\n")).Want(200)
	s.owner.Post("/api/errands", map[string]any{"title": "Many", "badges": ids}).Want(201)
	equal(t, "the file", s.admin().exported("/admin/errands?column=badges", "CSV"), "id,title,badges\n1,Many,\""+strings.Join(names, "; ")+"\"\n")
}

func TestStaffAreToldWhatASpreadsheetWillNotKeep(t *testing.T) {
	s := serveTasks(t, `{"title": "007", "body": "`+strings.Repeat("x ", 20_000)+`"}`)
	v := s.admin()
	v.exported("/admin/tasks", "Excel workbook")
	v.open("/admin/tasks").says(`1 cell has more than 32,767 characters`, `row 2 of column "body"`)

	b := s.browse().open("/admin/tasks")
	file := b.download("CSV")
	b.await(".export-report li:first-child", "32,767").await(".export-report li:last-child", `row 2 of column "title"`)
	equal(t, "the file's name", filepath.Base(file), "tasks.csv")
	inspect(b).check("export-notes")
}

// download uses an entry of a list's menu of exports, and returns the path of the file.
func (b *tab) download(entry string) string {
	b.t.Helper()
	folder := b.t.TempDir()
	_, err := chromedp.CallBrowser(b.limited(), browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior: "allow", DownloadPath: folder, BrowserContextID: chromedp.FromContext(b.ctx).BrowserContextID,
	})
	must(b.t, err)
	b.press("Export").tabTo(entry).keys(kb.Enter)
	var files []string
	testwait.Until(b.t, "the download", func() bool {
		files, _ = filepath.Glob(filepath.Join(folder, "[^.]*.[cx][sl]*")) // the pattern is valid
		return len(files) == 1 && !strings.HasSuffix(files[0], ".crdownload")
	})
	return files[0]
}
