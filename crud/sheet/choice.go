package sheet

import (
	"cmp"
	"slices"
)

// A way is one of the two readings of a number or a date. The opposite of w is -w.
type way int

const (
	byPoint, dayFirst   way = 1, 1
	byComma, monthFirst way = -1, -1
)

func wayOf(score int) way { return way(cmp.Compare(score, 0)) }

// witnesses are the cells that make sense in only one way.
type witnesses struct {
	count int
	// first is what one of them says, and varied is set if another says something else.
	// A typing error that was copied down is still one error.
	first  string
	varied bool
}

func (w *witnesses) add(more witnesses) {
	w.varied = w.varied || more.varied || (w.count > 0 && more.count > 0 && w.first != more.first)
	w.first = cmp.Or(w.first, more.first)
	w.count += more.count
}

// A tally is what the cells of a column say about its decimal mark or its date order.
type tally struct {
	sides [2]witnesses
	// open counts the cells whose value depends on the way.
	open int
	// suspect is set if the witnesses are spelled so unlike the open cells that no one program wrote both.
	suspect bool
}

func (t *tally) side(w way) *witnesses {
	if w > 0 {
		return &t.sides[0]
	}
	return &t.sides[1]
}

func (t *tally) witness(w way, text string) { t.side(w).add(witnesses{count: 1, first: text}) }

func (t *tally) lead() int { return t.sides[0].count - t.sides[1].count }

func (t *tally) witnessed() bool { return t.sides[0].count+t.sides[1].count > 0 }

func (t *tally) mixed() bool { return t.sides[0].count > 0 && t.sides[1].count > 0 }

// A basis is why a column is read in its way.
type basis uint8

const (
	// undecided leaves each cell that has two readings to be refused.
	undecided basis = iota
	// conflicting is undecided, because the file has both ways.
	conflicting
	asSet
	byValues
	// byMajority and bySigns overrule some of the column's cells, which are then refused.
	byMajority
	bySigns
	byOtherColumn
	byCustom
)

// A choice is the way in which a column is read. Its way is zero if nothing has decided it.
type choice struct {
	way   way
	basis basis
	// source is the header of the column that decided it, for byOtherColumn.
	source string
}

const (
	// These are the most that the other columns count for, in the units of [signs]. Marks
	// differ more often: a file with decimal commas may have points in its coordinates.
	otherMarksWeight, otherOrdersWeight = 1, 2
	// Witnesses outweigh the file's signs if there are manyWitnesses, or one for every openPerWitness open cells.
	manyWitnesses  = 10
	openPerWitness = 4
	// Three dates in five have a day above 12, so one such date among manyOpenDates others is odd in itself.
	manyOpenDates = 24
)

// choose decides the way of each of a file's columns of numbers, or of dates. Lean is
// what the file's other signs say: positive for the one way, and negative for the other.
func choose(columns []*Column, lean, columnsWeight int) {
	var all tally
	waiting := false
	for _, c := range columns {
		all.sides[0].add(c.tally.sides[0])
		all.sides[1].add(c.tally.sides[1])
		waiting = waiting || (c.tally.open > 0 && !c.tally.witnessed())
	}
	var decided []*Column
	for _, c := range columns {
		if c.tally.witnessed() {
			others := min(max(all.lead()-c.tally.lead(), -columnsWeight), columnsWeight)
			c.choice = c.chooseByValues(&all, lean+others, waiting)
			decided = append(decided, c)
		}
	}
	common := commonChoice(decided)
	for _, c := range columns {
		if !c.tally.witnessed() {
			c.choice = common
		}
	}
}

// chooseByValues weighs a column's witnesses against what the rest of the file leans to.
// Waiting is set if some column has no witnesses of its own, and will follow this one.
func (c *Column) chooseByValues(all *tally, lean int, waiting bool) choice {
	t := &c.tally
	if t.mixed() {
		if w := wayOf(t.lead() + lean); w != 0 {
			return choice{way: w, basis: byMajority}
		}
		return choice{basis: conflicting}
	}
	shown := wayOf(t.lead())
	support := all.side(shown)
	against := wayOf(lean) == -shown
	enough := support.varied && (support.count >= manyWitnesses || support.count*openPerWitness >= t.open)
	lonely := c.holdsDates() && support.count == 1 && t.open >= manyOpenDates && wayOf(lean) != shown
	switch {
	case t.open == 0 && !waiting: // no cell's value hangs on it
	case against && t.suspect && support.varied && t.side(shown).count > t.open:
		return choice{} // here the open cells are the odd ones
	case lonely, against && (t.suspect || !enough):
		return choice{way: -shown, basis: bySigns}
	}
	return choice{way: shown, basis: byValues}
}

// commonChoice returns the choice for the columns whose own values say nothing.
func commonChoice(decided []*Column) choice {
	if len(decided) == 0 {
		return choice{}
	}
	first := decided[0]
	if first.way == 0 || slices.ContainsFunc(decided, func(c *Column) bool { return c.way != first.way }) {
		return choice{basis: conflicting}
	}
	at := slices.IndexFunc(decided, func(c *Column) bool { return c.basis != bySigns })
	if at < 0 {
		return choice{way: first.way, basis: bySigns}
	}
	return choice{way: first.way, basis: byOtherColumn, source: decided[at].header}
}
