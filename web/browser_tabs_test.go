package web_test

import "testing"

func TestTwoTabsWorkInTwoOrganizations(t *testing.T) {
	s := serveDeals(t)
	s.joinAcme()
	older := s.browse().open("/admin/deals")
	newer := older.sibling().open("/admin")
	newer.click("[popovertarget=organizations]").goTo("#organizations [aria-current=false]").follow("Deals").await("tbody", "Deal of acme")

	// The search, the feed and the export.
	older.fill("Search", "deal").await("td mark", "Deal")
	equal(t, "the matches", older.text(".row-link"), "Deal of default")
	s.owner.Post("/api/deals", `{"title": "Another deal"}`).Want(201)
	older.await(".outdated:not([hidden])", "The deals have changed.")
	const export = `fetch(document.querySelector("[href*='_format=csv']").href).then((answer) => answer.text())
		.then((text) => text.match(/Deal of \w+/g).join())`
	equal(t, "the export", evaluate[string](older, export), "Deal of default")
	equal(t, "the list after a reload", older.reload().text(".row-link"), "Another deal|Deal of default")

	// The palette, a picker, a form and Undo.
	older.shortcut("k").keys("client").await(".hits[data-words=client]", "Client of default").open(older.path())
	older.follow("New deal").fill("Title", "Late").pick("Client", "Client of default").follow("Create").notices("created")
	older.follow("Delete…").follow("Delete").notices("trash").follow("Undo").notices("restored")

	// An import.
	older.follow("Deals").follow("Import").chooseFile("title\nImported\n")
	older.await("#import-step", "1 row").click("[value=preview]").await("#import-step", "will be created")
	older.click("[value=import]").await("#import-step", "has been imported")

	// An app's own page, with a request to its own route and a relative link.
	older.follow("Tools").press("Load").await("main", "acting as owner").follow("Relative").await("body", "acting as owner")

	s.owner.Get("/api/deals?sort=title:asc").WantText("items.*.title", "Another deal,Deal of default,Imported,Late")
	equal(t, "the newer tab's list", newer.reload().text(".row-link"), "Deal of acme")
}
