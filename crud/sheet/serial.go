package sheet

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// A serial is a time as workbooks hold it: days since an epoch, with a fraction.
// Spreadsheet programs keep it in a float64, which is good for milliseconds. We
// write more digits than they do, and read microseconds only from a serial that long.
const (
	day           = 24 * time.Hour
	floatDigits   = 17
	lastSerialDay = 2958465 // 31 December 9999
	// Excel counts a 29 February 1900, so serials are regular only from March on.
	firstRegularDay = 61
)

func serialEpoch(from1904 bool) time.Time {
	if from1904 {
		return time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
}

func fromSerial(number string, from1904 bool) (time.Time, bool) {
	serial, err := strconv.ParseFloat(number, 64)
	if err != nil || !(serial >= 0 && serial < lastSerialDay+1) {
		return time.Time{}, false
	}
	days, fraction := math.Modf(serial)
	precision := time.Millisecond
	whole, rest, _ := strings.Cut(number, ".")
	if days > 0 && len(whole)+len(rest) > floatDigits && allDigits(whole) && allDigits(rest) {
		days, _ = strconv.ParseFloat(whole, 64) // both are digits
		fraction, _ = strconv.ParseFloat("0."+rest, 64)
		precision = time.Microsecond
	}
	if !from1904 && days > 0 && days < firstRegularDay {
		days++
	}
	return serialEpoch(from1904).AddDate(0, 0, int(days)).Add(time.Duration(fraction * float64(day)).Round(precision)), true
}

// toSerial reports false for a time that spreadsheet programs cannot show.
func toSerial(t time.Time) (string, bool) {
	midnight := t.Truncate(day)
	days := (midnight.Unix() - serialEpoch(false).Unix()) / int64(day.Seconds())
	serial := strconv.FormatInt(days, 10)
	if since := t.Sub(midnight); since > 0 {
		serial += fmt.Sprintf("%.16f", float64(since)/float64(day))[1:]
	}
	return serial, days >= firstRegularDay && days <= lastSerialDay
}
