package web_test

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
)

func (v *visitor) inLocale(acceptLanguage string) *visitor {
	v.header.Set("Accept-Language", acceptLanguage)
	return v
}

func TestNumbersInAFormAreThoseOfTheBrowsersLocale(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, awkwardTask)
	v := s.admin().inLocale("de-DE,de;q=0.9")
	equal(t, "the price", v.open("/admin/tasks/1").value("Price"), "12,50")
	for _, test := range []struct{ locale, label, typed, stored, fault string }{
		{"de-DE", "Price", "2.000", "2000.00", ""},
		{"de-DE", "Price", "3,50", "3.50", ""},
		{"de-DE", "Serial", "9.007.199.254.740.995", "9007199254740995", ""},
		{"de-CH", "Price", "2'000.5", "2000.50", ""},
		{"en-US", "Serial", "2,000", "2000", ""},
		{"de-DE", "Price", "3.50", "2000.50", "Price must be a number such as 1.234,50."},
		{"de-DE", "Price", "3,5 €", "2000.50", "Price muss eine Zahl wie 1.234,50 sein."},
		{"de-CH", "Price", "3,50", "2000.50", "Price muss eine Zahl wie 1’234.50 sein."},
		{"de-DE", "Price", "2,500", "2000.50", "Price could mean 2,5 or 2500; enter one of these."},
		{"en-US", "Serial", "3.000", "2000", "Serial could mean 3 or 3000; enter one of these."},
		{"en-US", "Serial", "3.5", "2000", "Serial must be a whole number."},
	} {
		p := v.inLocale(test.locale).open("/admin/tasks/1").fill(test.label, test.typed).press("Save")
		equal(t, "the fault of "+test.typed, p.notes(test.label), test.fault)
		if test.fault != "" {
			equal(t, "what was typed", p.want(400).value(test.label), test.typed)
		}
		s.owner.Get("/api/tasks/1").WantText(strings.ToLower(test.label), test.stored)
	}

	p := v.inLocale("de-DE").open("/admin/tasks/1")
	v.inLocale("en-US")
	p.fill("Serial", "7.000").press("Save").want(200)
	s.owner.Get("/api/tasks/1").WantText("serial", "7000").WantText("price", "2000.50")
}

func TestListsAndGroupsAreWrittenInTheBrowsersLocale(t *testing.T) {
	t.Parallel()
	v := serveTables(t, `CREATE TABLE sales (id INTEGER PRIMARY KEY, year INTEGER, price DECIMAL(8,2), weight REAL, day DATE, at DATETIME)`,
		`INSERT INTO sales VALUES (12345, 2026, 1234.5, 1500.25, '2026-03-04', '2026-03-04 22:05:00')`).admin().inZone("America/New_York")
	for locale, want := range map[string]string{
		"en-GB": "1,234.50|1500.25|4 Mar 2026|4 Mar 2026, 17:05",
		"en-US": "1,234.50|1500.25|Mar 4, 2026|Mar 4, 2026, 5:05 PM",
		"de-DE": "1.234,50|1500,25|04.03.2026|04.03.2026, 17:05",
		"de-CH": "1’234.50|1500.25|04.03.2026|04.03.2026, 17:05",
		"ja":    "1,234.50|1500.25|2026/03/04|2026/03/04, 17:05",
	} {
		p := v.inLocale(locale).open("/admin/sales?column=id&column=year&column=price&column=weight&column=day&column=at")
		var cells []string
		for _, heading := range []string{"ID", "Year", "Price", "Weight", "Day", "At"} {
			cells = append(cells, p.column(heading))
		}
		equal(t, "the row in "+locale, strings.Join(cells, "|"), "12345|2026|"+want)
	}
	p := v.inLocale("de").open("/admin/sales?group=day:day&total=sum:price")
	equal(t, "the groups", p.column("Day, by day")+" "+p.column("Sum of price"), "04.03.2026|All 1.234,50|1.234,50")
	p.follow("04.03.2026").says("Day between 04.03.2026 and 04.03.2026", "1.234,50")
}

func TestAFilterIsTypedInTheLocaleAndItsAddressHasNone(t *testing.T) {
	t.Parallel()
	v := serveTables(t, shop...).admin().inLocale("de-DE")
	p := v.open("/admin/parts").fill("Price from", "3,50").fill("Price to", "2.000")
	v.inLocale("en-US")
	p = p.press("Apply filters").want(200).says("Price ≥ 3.50")
	equal(t, "the address", p.path, "/admin/parts?filter=price:gte:3.50&filter=price:lte:2000")
	german := v.inLocale("de-DE").open(p.path).says("Price ≥ 3,50")
	equal(t, "the parts", german.column("Name")+" "+p.column("Name"), "Bolt|Washer Bolt|Washer")
	equal(t, "the input", german.value("Price from"), "3,50")
	equal(t, "the address after applying it again", german.press("Apply filters").path, p.path)
}

func TestAFaultInAFilterIsShownAtItsField(t *testing.T) {
	t.Parallel()
	v := serveTables(t, shop...).admin().inLocale("de-DE")
	const before = "/admin/parts?filter=name:contains:t&sort=name:desc"
	for _, test := range []struct{ input, typed, fault string }{
		{"Price from", "3.50", "Price must be a number such as 1.234,50."},
		{"Price to", "2,000", "Price could mean 2 or 2000; enter one of these."},
		{"ID from", "1,5", "ID must be a whole number."},
		{"ID to", "99999999999999999999", "ID is out of range."},
		{"Sold to", "soon", "Sold must be a date such as 2026-04-30."},
		{"Note contains", strings.Repeat("x", 1001), `Contains on "note" takes text of at most 1000 bytes.`},
	} {
		p := v.open(before).fill("Name contains", "bolt").fill(test.input, test.typed).press("Apply filters").want(400)
		equal(t, "the fault", p.notes(test.input), test.fault)
		equal(t, "what was typed", p.value("Name contains")+" "+p.value(test.input), "bolt "+test.typed)
		equal(t, "the panel is closed", has(p.byID("filters"), "popover"), false)
		equal(t, "the parts behind it", p.column("Name"), "Nut|Bolt")
		equal(t, "where Cancel leads", p.follow("Cancel").path, before)
		equal(t, "the parts once it is mended", p.fill(test.input, "").press("Apply filters").want(200).column("Name"), "Bolt")
	}
	p := v.open(before).fill("Find Maker", "nobody").press("Apply filters").want(400)
	equal(t, "the fault", p.notes("Maker"), "Maker has no match for “nobody”.")
	equal(t, "what was typed", p.value("Find Maker"), "nobody")
}

func TestAFaultInAListsAddressLeavesTheRestOfTheList(t *testing.T) {
	t.Parallel()
	v := serveTables(t, shop...).admin()
	p := v.open("/admin/parts?filter=price:gte:cheap&filter=maker_id:in:1").want(400)
	equal(t, "the input", p.value("Price from")+": "+p.notes("Price from"), "cheap: Price must be a number such as 1,234.50.")
	equal(t, "the parts", p.column("Name"), "Bolt|Nut")
	equal(t, "the parts once it is mended", p.fill("Price from", "1").press("Apply filters").column("Name"), "Bolt")

	p = v.open("/admin/parts?group=maker_id&total=sum:name&maker_id=2").want(400)
	equal(t, "the grouping has its fault", strings.Contains(textOf(p.byID("grouping")), "cannot be grouped or totalled"), true)
	equal(t, "the groups once it is mended", p.fill("Total", "sum:price").press("Show groups").column("Maker"), "Acme|All")

	for _, query := range []string{"filter=gone:eq:1", "filter=price:about:1", "sort=gone", "page=0", "q=%zz", "sort=gone&filter=price:gte:x"} {
		p := v.open("/admin/parts?"+query).want(400).says("The list is not shown as you asked for it.", "Washer")
		p.lacks("Bad request")
	}
}

func TestGroupsGoByTheViewersDaysAndLeadToExactlyTheirRecords(t *testing.T) {
	t.Parallel()
	v := serveTables(t, `CREATE TABLE visits (id INTEGER PRIMARY KEY, name TEXT, at DATETIME, day DATE)`,
		`INSERT INTO visits VALUES (1, 'a', '2025-11-02 03:59:59', '2025-11-02'), (2, 'b', '2025-11-02 04:00:00', '2025-11-02'),
			(3, 'c', '2025-11-02 18:15:00', '2025-11-02'), (4, 'd', '2025-11-03 04:59:59', '2025-11-03'),
			(5, 'e', '9999-12-31 23:00:00', '9999-12-31'), (6, 'f', '0001-01-01 00:00:01', '0001-01-01')`).admin()
	for _, test := range []struct{ zone, group, want string }{
		{"America/New_York", "at:day", "31 Dec 9999=e 2 Nov 2025=b|c|d 1 Nov 2025=a 1 Jan 0001=f"},
		{"Asia/Tokyo", "at:day", "31 Dec 9999=e 3 Nov 2025=c|d 2 Nov 2025=a|b 1 Jan 0001=f"},
		{"Asia/Katmandu", "at:week", "27 Dec 9999=e 3 Nov 2025=c|d 27 Oct 2025=a|b 1 Jan 0001=f"},
		{"America/New_York", "day:week", "27 Dec 9999=e 3 Nov 2025=d 27 Oct 2025=a|b|c 1 Jan 0001=f"},
	} {
		p := v.inZone(test.zone).open("/admin/visits?column=name&group=" + test.group).want(200)
		var groups []string
		for _, link := range elements(elements(p.root, "tbody")[0], "a") {
			// Whoever is sent the link sees the same records.
			groups = append(groups, textOf(link)+"="+v.inZone("Europe/Berlin").open(attr(link, "href")).want(200).column("Name"))
		}
		equal(t, "the groups in "+test.zone, strings.Join(groups, " "), test.want)
	}
	v.inZone("Asia/Tokyo").open("/admin/visits?filter=at:gte:2025-11-02T00:00:00-04:00&filter=at:lte:2025-11-02").
		says("At from 2 Nov 2025, 13:00", "At until 2 Nov 2025 (UTC)")
}

func TestTheChartGoesByTheViewersDays(t *testing.T) {
	t.Parallel()
	type Note struct {
		ID        int64     `json:"id" bun:",pk,autoincrement"`
		CreatedAt time.Time `json:"created_at" crud:"filter" satchel:"created_at"`
	}
	s := serveResource[Note](t, "notes")
	s.owner.Post("/api/notes", `{}`).Want(201)
	day := time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, -5)
	_, err := s.DB.Bun(t.Context()).ExecContext(t.Context(), "UPDATE notes SET created_at = ?", day.Add(20*time.Hour))
	must(t, err)
	v := s.admin().inLocale("de")
	v.inZone("Asia/Tokyo").open("/admin").says("Tokyo time", day.AddDate(0, 0, 1).Format("02.01.2006")+": 1")
	v.inZone("America/New_York").open("/admin").says(day.Format("02.01.2006") + ": 1")
}

func TestASkippedTimeIsRefusedAndARepeatedOneIsAskedAbout(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, awkwardTask)
	v := s.admin().inZone("America/New_York")
	equal(t, "which one is stored", v.open("/admin/tasks/1").value("Which Due at"), "-05:00")
	v.open("/admin/tasks/1").follow("Duplicate").press("Create").want(200)
	s.owner.Get("/api/tasks/2").WantText("due_at", "2025-11-02T06:30:15Z")
	v.open("/admin/tasks/2").fill("Which Due at", "-04:00").press("Save").want(200)
	s.owner.Get("/api/tasks/2").WantText("due_at", "2025-11-02T05:30:15Z")

	p := v.open("/admin/tasks/1").fill("Due at", "2026-03-08T02:30").press("Save").want(400)
	equal(t, "the fault", p.notes("Due at"), "Due at does not exist in New York time, as the clocks go forward past it.")
	p = p.fill("Due at", "2026-11-01T01:30").press("Save").want(400).says("Due at happens twice in New York time")
	s.owner.Get("/api/tasks/1").WantText("due_at", "2025-11-02T06:30:15.500001Z")
	p.fill("Which Due at", "-05:00").press("Save").want(200)
	s.owner.Get("/api/tasks/1").WantText("due_at", "2026-11-01T06:30:00Z")
}

func TestSpacesAloneAndClearWithAValueAreRefused(t *testing.T) {
	t.Parallel()
	s := serveTasks(t, `{"title": " ", "nickname": "M"}`)
	v := s.admin()
	p := v.open("/admin/tasks/_new").fill("Title", " \u00a0\u200b").press("Create").want(400)
	equal(t, "the fault", p.notes("Title"), "Title must have more than spaces.")
	v.open("/admin/tasks/1").fill("Body", " ").press("Save").want(200)

	p = v.open("/admin/tasks/_bulk?do=update&id=1").fill("Nickname", "N").tick("Clear Nickname", true).fill("Body", "  ")
	p = p.press("Change 1 task").want(400)
	equal(t, "the fault", p.notes("Nickname"), "Nickname has a value and is also to be cleared; remove the value, or untick “Clear”.")
	equal(t, "the fault", p.notes("Body"), "Body must have more than spaces.")
	s.owner.Get("/api/tasks/1").WantText("nickname", "M")
	p.fill("Nickname", "").fill("Body", "").press("Change 1 task").want(200)
	s.owner.Get("/api/tasks/1").WantText("nickname", "null")
}

func TestStaffReadNoNullAndNoUUID(t *testing.T) {
	t.Parallel()
	type Part struct {
		ID    int64      `json:"id" bun:",pk,autoincrement"`
		Note  *string    `json:"note" crud:"filter"`
		Size  int64      `json:"size"`
		Token *uuid.UUID `json:"token"`
	}
	s := serveResource[Part](t, "parts")
	s.owner.Post("/api/parts", `{"size": 2}`).Want(201)
	v := s.admin()
	for _, p := range []*page{
		v.open("/admin/parts?filter=note:is_null").says("Note is not set"), v.open("/admin/parts?group=note").says("not set"),
		v.open("/admin/parts/1").fill("Size", "").fill("Token", "7").press("Save").says("Size must not be empty.", "Token is not a valid ID"),
	} {
		wantStaffsWords(t, p)
	}
	s.owner.Patch("/api/parts/1", `{"size": null}`).WantText("error.fields.size", "must not be null")
}

func TestEmptyValuesSortLastInBothDirections(t *testing.T) {
	t.Parallel()
	s := serveTables(t, shop...)
	p := s.admin().open("/admin/parts?column=name&column=note").follow("Note")
	equal(t, "the notes", p.column("Note"), "a,b|empty|not set")
	equal(t, "the notes in reverse", p.follow("Note").column("Note"), "a,b|empty|not set")
	s.owner.Get("/api/parts?sort=note:asc").WantText("items.*.name", "Nut,Washer,Bolt")
}
