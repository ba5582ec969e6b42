package web_test

import (
	"testing"
)

// The keys are those of an American browser: month, day, year, hour, minute, second, and A or P.
func TestTimeInputsAreTypedInTheViewersZone(t *testing.T) {
	s := serveTasks(t, `{"title": "Milk"}`)
	b := newTab(t, s.URL).inZone("America/New_York").signIn(s.owner.Caller.Email, s.owner.Password)
	b.open("/admin/tasks/1").fill("Due at", "07042026083015P").fill("Day", "07042026").follow("Save").notices("saved")
	s.owner.Get("/api/tasks/1").WantText("due_at", "2026-07-05T00:30:15Z").WantText("day", "2026-07-04")
	b.open("/admin/tasks?column=title&column=due_at&column=day").await("tbody", "Jul 4, 2026, 8:30 PM")

	b.open("/admin/tasks/1").fill("Due at", "03082026023000A").follow("Save").await(".fault", "does not exist in New York time")
	// The fault has put the focus on the input's first part.
	b.fill("Due at", "11012026013000A").follow("Save").await(".fault", "happens twice")
	inspect(b).check("repeated-time")
	b.fill("Which Due at", "The s").follow("Save").notices("saved")
	s.owner.Get("/api/tasks/1").WantText("due_at", "2026-11-01T06:30:00Z")
}

func TestTimeInputsOfAFilterAreDaysOfTheViewersZone(t *testing.T) {
	s := serveTables(t, shop...)
	b := newTab(t, s.URL).inZone("America/New_York").signIn(s.owner.Caller.Email, s.owner.Password)
	b.open("/admin/parts").press("Filter").fill("Price from", "3,50").fill("Sold to", "02282026").follow("Apply filters")
	b.await("#filters .fault", "Price must be a number")
	inspect(b).check("filter-fault")
	b.fill("Price from", "3.50").submit().await("tbody", "Feb 28, 2026, 11:30 PM")
	equal(t, "the address", b.path(), "/admin/parts?filter=price:gte:3.50&filter=sold:lt:2026-03-01T00:00:00-05:00")

	b.open("/admin/parts?group=sold:day&total=sum:name&filter=gone:eq:1")
	inspect(b).check("grouping-fault")
	b.follow("Show groups").await("thead", "New York time")
	inspect(b).check("groups-by-day")
}

func TestAPageThatWasAskedForWithoutTheZoneIsLoadedAgainInIt(t *testing.T) {
	s := serveTables(t, shop...)
	b := newTab(t, s.URL).inZone("Asia/Tokyo").signIn(s.owner.Caller.Email, s.owner.Password)
	evaluate[bool](b, `document.cookie = "satchel_zone=; path=/admin; max-age=0"; true`)
	b.open("/admin/parts?group=sold:day")
	b.await("th .unit", "Tokyo time")
}
