package sheet

import (
	"encoding/xml"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// A cellFormat is an entry of a workbook's list of styles. Some programs wrap theirs in alternatives.
type cellFormat struct {
	XMLName  xml.Name
	Format   int `xml:"numFmtId,attr"`
	Fallback struct {
		Format int `xml:"numFmtId,attr"`
	} `xml:"Fallback>xf"`
}

func (b *workbook) readStyles(name string) error {
	if !b.has(name) {
		return nil
	}
	var styles struct {
		Formats []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells struct {
			All []cellFormat `xml:",any"`
		} `xml:"cellXfs"`
	}
	if err := b.decodePart(name, maxStylesBytes, &styles); err != nil {
		return err
	}
	formats := map[int]numberFormat{}
	for _, f := range styles.Formats {
		formats[f.ID] = parseFormat(f.Code)
	}
	for _, cell := range styles.Cells.All {
		id := cell.Format
		if cell.XMLName.Local != "xf" {
			id = cell.Fallback.Format
		}
		if _, known := formats[id]; !known {
			formats[id] = builtInFormat(id)
		}
		b.styles = append(b.styles, formats[id])
	}
	return nil
}

// formatOf returns the number format of a cell.
func (b *workbook) formatOf(cell xml.StartElement) numberFormat {
	i, _ := strconv.Atoi(attribute(cell, "s")) // without one, it has the first
	if i < 0 || i >= len(b.styles) {
		return nil
	}
	return b.styles[i]
}

// maxClockDays is where a number that is shown as a time of day stops being a sum
// of hours, and is a date of which only the time is shown.
const maxClockDays = 1000

// cell returns the cell for a number in this style.
func (s style) cell(number string, from1904 bool) Cell {
	if s.shows == showsDate || s.shows == showsClock || s.shows == showsDuration {
		if text, ok := s.moment(number, from1904); ok {
			return Cell{Kind: Time, Text: text}
		}
	}
	if len(number) < s.digits && allDigits(number) {
		return Cell{Kind: Bare, Text: strings.Repeat("0", s.digits-len(number)) + number}
	}
	return Cell{Kind: Number, Text: number}
}

func (s style) moment(number string, from1904 bool) (string, bool) {
	days, err := strconv.ParseFloat(number, 64)
	switch {
	case err != nil:
		return "", false
	case s.shows == showsDuration, s.shows == showsClock && math.Abs(days) < maxClockDays:
		return hoursText(days)
	case days >= 0 && days < 1 && !from1904: // there is no day 0 in January 1900
		return hoursText(days)
	}
	t, ok := fromSerial(number, from1904)
	return momentText(t), ok
}

func momentText(t time.Time) string {
	if t.Equal(t.Truncate(day)) {
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02T15:04:05.999999")
}

// hoursText writes a number of days as hours, minutes and seconds: 1.5 is 36:00:00.
func hoursText(days float64) (string, bool) {
	if math.IsNaN(days) || math.Abs(days) > lastSerialDay {
		return "", false
	}
	millis := int64(math.Round(math.Abs(days) * float64(day.Milliseconds())))
	seconds := millis / 1000
	text := fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	if millis%1000 > 0 {
		text += strings.TrimRight(fmt.Sprintf(".%03d", millis%1000), "0")
	}
	if days < 0 && millis > 0 {
		text = "-" + text
	}
	return text, true
}

// isoMoment returns a date, a time or a duration that a workbook holds in ISO 8601 as if it held
// a number. One that names a zone stays as it is.
func (s style) isoMoment(text string, from1904 bool) string {
	if length, isDuration := isoDays(text); isDuration {
		if hours, ok := hoursText(length); ok {
			return hours
		}
	}
	t, err := time.Parse("2006-01-02T15:04:05", text)
	if err != nil {
		return text
	}
	// Excel writes out the error of its float64: 13:59:59.99999979045242400.
	if len(text) > len("2006-01-02T15:04:05.999999") {
		t = t.Round(time.Millisecond)
	}
	days := float64(t.UnixMilli()-serialEpoch(from1904).UnixMilli()) / float64(day.Milliseconds())
	if s.shows == showsDuration || (s.shows == showsClock && math.Abs(days) < maxClockDays) {
		hours, _ := hoursText(days) // a year has four digits
		return hours
	}
	return momentText(t)
}

// isoDays returns the length in days of a duration such as PT36H or P1DT12H, or of a time of day.
func isoDays(text string) (float64, bool) {
	if t, err := time.Parse(time.TimeOnly, strings.TrimPrefix(text, "T")); err == nil {
		return float64(t.Sub(t.Truncate(day))) / float64(day), true
	}
	text, negative := strings.CutPrefix(text, "-")
	rest, isDuration := strings.CutPrefix(text, "P")
	wholeDays, clock, _ := strings.Cut(rest, "T")
	days, daysErr := strconv.Atoi("0" + strings.TrimSuffix(wholeDays, "D"))
	hours, clockErr := time.ParseDuration("0s" + strings.ToLower(clock))
	length := float64(days) + float64(hours)/float64(day)
	if negative {
		length = -length
	}
	return length, isDuration && daysErr == nil && clockErr == nil
}
