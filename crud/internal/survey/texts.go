package survey

import (
	"database/sql/driver"
	"regexp"
	"slices"
	"strings"

	"github.com/satchel/satchel/crud/internal/store"
)

var (
	bareUUID = regexp.MustCompile(`^[0-9a-f]{32}$`)
	// versionedUUID has the digits that tell a UUID from most hashes.
	versionedUUID = regexp.MustCompile(`^[0-9a-f]{12}[1-8][0-9a-f]{3}[89ab][0-9a-f]{15}$`)
)

// hasBareUUIDs reports whether a column is as Django and SQLAlchemy make one for UUIDs, which they store without dashes.
func (s *Survey) hasBareUUIDs(column *store.Column, filled []driver.Value) bool {
	allMatch := func(pattern *regexp.Regexp) bool {
		return !slices.ContainsFunc(filled, func(v driver.Value) bool { return !pattern.MatchString(store.Text(v)) })
	}
	switch declared := strings.ToLower(column.Type); {
	case declared != "char(32)" && declared != "character(32)":
		return false
	case s.marks.django:
		return allMatch(bareUUID)
	}
	// SQLAlchemy has the same type for any text of that length.
	return s.marks.alembic && allMatch(versionedUUID) && (len(filled) > 0 || endsIn(column, "id uuid guid"))
}

// orderedType matches PostgreSQL's names for intervals, times of day and money.
var orderedType = regexp.MustCompile(`^(interval|time|money)\b[^\[]*$`)

var (
	timeOfDayType = regexp.MustCompile(`(?i)^time(\(\d\))?$`)
	timeOfDay     = regexp.MustCompile(`^(2000-01-01 )?\d\d:\d\d(:\d\d)?(\.\d{1,6})?$`)
)

// midnight returns how a column for times of day would spell that one, or "" if it has something else.
func (s *Survey) midnight(filled []driver.Value) string {
	var spellings ballot[string]
	fraction := ""
	if s.marks.alembic {
		fraction = ".000000"
	}
	for _, v := range filled {
		match := timeOfDay.FindStringSubmatch(store.Text(v))
		if match == nil && strings.Contains(store.Text(v), ":") {
			return "" // such as 3:45, which may be minutes and seconds
		}
		if match == nil {
			continue
		}
		spellings.add(match[1] + "00:00:00"[:len("00:00")+len(match[2])])
		if match[3] != "" && strings.Trim(match[3], ".0") == "" {
			fraction = match[3]
		}
	}
	switch usual, votes := spellings.winner(); {
	case votes > 0 && !strings.HasSuffix(usual, "00:00:00"):
		return usual
	case votes > 0:
		return usual + fraction
	case len(filled) > 0:
		return ""
	case s.marks.rails:
		return "2000-01-01 00:00:00"
	}
	return "00:00:00" + fraction
}
