package web

import (
	"context"
	"maps"
	"slices"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/model"
	"github.com/satchel/satchel/internal/i18n"
	"github.com/satchel/satchel/web/internal/display"
	"github.com/satchel/satchel/web/internal/naming"
)

// maxDetails is how many other fields may follow a label.
const maxDetails = 2

// tellApart returns the labels of some records. Twins, which have the same label, get what tells them apart after it, and
// a record that goes by its key gets its first details. If there are more twins than these, only their keys are sure to differ.
func (res resource) tellApart(ctx context.Context, records []crud.Record, moreTwins bool) ([]string, error) {
	texts, alike := make([]string, len(records)), map[string][]int{}
	for i, record := range records {
		texts[i] = res.labelOf(record)
		alike[fold(texts[i])] = append(alike[fold(texts[i])], i)
	}
	if !res.goesByKey() {
		maps.DeleteFunc(alike, func(_ string, twins []int) bool { return len(twins) == 1 && !moreTwins })
	}
	var ids []crud.ID
	for _, twins := range alike {
		for _, i := range twins {
			ids = append(ids, records[i].ID())
		}
	}
	details, err := res.detailsOf(ctx, ids)
	if err != nil {
		return texts, err
	}
	for _, twins := range alike {
		own := make([][]string, len(twins))
		for j, i := range twins {
			own[j] = details[records[i].ID()]
		}
		told := tellingDetails(own)
		for j, i := range twins {
			texts[i] = res.visit.Join("record.and_detail", append([]string{texts[i]}, told[j]...))
			if moreTwins || countOf(told, told[j]) > 1 {
				texts[i] = res.withKey(texts[i], records[i].ID())
			}
		}
	}
	return texts, nil
}

func (res resource) withKey(label string, id crud.ID) string {
	return res.visit.T("record.and_key", i18n.Text("record", label), i18n.Text("key", res.visit.Brief(nil, id).Text))
}

// detailsOf returns what the records with some IDs show in each of the fields that may tell them apart.
func (res resource) detailsOf(ctx context.Context, ids []crud.ID) (map[crud.ID][]string, error) {
	fields, details := naming.Telling(res.meta, res.naming), map[crud.ID][]string{}
	if len(ids) == 0 || len(fields) == 0 {
		return details, nil
	}
	found, err := res.recordsWith(ctx, ids, fields)
	if err != nil {
		return nil, err
	}
	records := slices.Collect(maps.Values(found))
	for _, name := range fields {
		texts, err := res.textsOf(ctx, records, name)
		if err != nil {
			return nil, err
		}
		for i, record := range records {
			details[record.ID()] = append(details[record.ID()], texts[i])
		}
	}
	return details, nil
}

// tellingDetails keeps, of each twin's details, those of the few fields that tell most of them apart. A lone record keeps its first.
func tellingDetails(twins [][]string) [][]string {
	with := func(told [][]string, field int) [][]string {
		told = slices.Clone(told)
		for i, details := range twins {
			if field < len(details) && details[field] != "" {
				told[i] = append(slices.Clip(told[i]), details[field])
			}
		}
		return told
	}
	told := make([][]string, len(twins))
	if len(twins) == 1 {
		for field := 0; field < len(twins[0]) && len(told[0]) < maxDetails; field++ {
			told = with(told, field)
		}
		return told
	}
	for range maxDetails {
		best := told
		for field := range twins[0] {
			if tried := with(told, field); merit(tried) > merit(best) {
				best = tried
			}
		}
		told = best
	}
	return told
}

// merit counts the different details among some twins'. Having none says nothing, and so does what all have.
func merit(told [][]string) (n int) {
	for i, details := range told {
		if len(details) > 0 && countOf(told, details) < len(told) && countOf(told[:i], details) == 0 {
			n++
		}
	}
	return n
}

func countOf(told [][]string, details []string) (n int) {
	for _, other := range told {
		if slices.Equal(other, details) {
			n++
		}
	}
	return n
}

// withoutLastTwins leaves the records with a page's last label to the next page, which may have their twins.
// If that would leave fewer than two, which would pass for the only match, it keeps them all and reports true.
func (res resource) withoutLastTwins(records []crud.Record) (_ []crud.Record, cut bool) {
	last := fold(res.labelOf(records[len(records)-1]))
	for i, record := range slices.Backward(records) {
		if fold(res.labelOf(record)) != last && i > 0 {
			return records[:i+1], false
		}
	}
	return records, true
}

// tellParentsApart gives the shown values of a field, if that is a foreign key, labels that tell their records apart.
func (res resource) tellParentsApart(ctx context.Context, name string, values []model.Value, shown []display.Value) error {
	var keys []string
	f := res.meta.Field(name)
	for _, value := range values {
		if value != nil {
			keys = append(keys, f.Field.Format(value))
		}
	}
	links, err := res.distinctReferences(ctx, name, keys)
	for i, value := range values {
		if link, ok := links[f.Field.Format(value)]; ok && value != nil {
			shown[i].Text = link.Label
		}
	}
	return err
}
