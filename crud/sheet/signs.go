package sheet

// signs are the traces of where a file comes from. None of them decides how a value
// is read. They tell a value that shows the way from one that is a typing error.
type signs struct {
	semicolons, pointIsUsual, decimalComma bool
	euros, pounds, dollars                 bool
	// dottedDates are such as 25.03.2025, and twelveHours such as 2:30 PM.
	dottedDates, twelveHours bool
	// These are of dates that name their month: 4. März, 4 March, March 4.
	foreignMonths, dayThenMonth, monthThenDay bool
}

func (s *signs) seeCurrency(sign rune) {
	s.euros = s.euros || sign == '€'
	s.pounds = s.pounds || sign == '£'
	s.dollars = s.dollars || sign == '$'
}

func (s *signs) seeDate(date stamp) {
	s.dottedDates = s.dottedDates || date.dotted
	s.twelveHours = s.twelveHours || date.twelveHours
	s.foreignMonths = s.foreignMonths || date.foreignMonth
	s.dayThenMonth = s.dayThenMonth || date.order == DayFirst
	s.monthThenDay = s.monthThenDay || date.order == MonthFirst
}

// forPoint is positive if the signs speak for a decimal point, and negative for a comma.
func (s signs) forPoint() int {
	point := 2*trues(s.pointIsUsual) + trues(s.dollars, s.pounds, s.twelveHours, s.monthThenDay)
	return point - trues(s.semicolons, s.dottedDates, s.euros, s.foreignMonths)
}

// forDayFirst is positive if the signs speak for the day first, and negative for the month.
func (s signs) forDayFirst() int {
	day := 2*trues(s.dottedDates) + trues(s.semicolons, s.decimalComma, s.euros, s.pounds, s.foreignMonths, s.dayThenMonth)
	return day - trues(s.twelveHours, s.dollars, s.monthThenDay)
}

func trues(all ...bool) (n int) {
	for _, is := range all {
		if is {
			n++
		}
	}
	return n
}
