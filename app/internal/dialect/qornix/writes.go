package qornix

import (
	"net/http"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/crud/query"
)

func (o operation) create() error {
	in, err := inputOf(o.data, o.target, crud.ActionCreate)
	if err != nil {
		return err
	}
	record, err := o.target.rows.Create(o.Context(), in)
	return o.sendRecord(http.StatusCreated, record, err)
}

// update serves PUT too, which in Qornix sets only the columns that it names.
func (o operation) update() error {
	which, err := o.bulk(o.AllowUpdateWithoutFilter)
	if err != nil {
		return err
	}
	in, err := inputOf(o.data, o.target, crud.ActionUpdate)
	if err != nil {
		return err
	}
	if which != nil {
		return o.sendCount(o.target.rows.UpdateAll(o.Context(), *which, in))
	}
	record, err := o.target.rows.Update(o.Context(), o.id, in, o.IfMatch())
	return o.sendRecord(http.StatusOK, record, err)
}

func (o operation) delete() error {
	which, err := o.bulk(o.AllowDeleteWithoutFilter)
	if err != nil {
		return err
	}
	if which != nil {
		return o.sendCount(o.target.rows.DeleteAll(o.Context(), *which))
	}
	return o.sendCount(1, o.target.rows.Delete(o.Context(), o.id, o.IfMatch()))
}

// bulk returns the rows that a write is for, or nil if its id alone says which.
func (o operation) bulk(allowedWithoutID bool) (*crud.Bulk, error) {
	switch {
	case !o.hasID && !allowedWithoutID:
		return nil, invalid("filter_required", "%s needs the id of a row in its URL", o.method)
	case o.joinsOrGroups() || (!o.hasID && o.limit != ""):
		return nil, invalid("invalid_query",
			"A write takes where and filter, and applies to every match; leave out join, group_by, having and limit")
	case o.hasID && !o.hasConditions():
		return nil, nil
	}
	_, q, _, err := o.translate()
	return &crud.Bulk{Query: query.Query{Where: []query.Condition{query.All(q.Where...)}}, Want: o.IfMatch()}, err
}

func (o operation) sendCount(count int64, err error) error {
	if err != nil {
		return err
	}
	r := resultOf(nil, shape{})
	r.Count = count
	return o.Send(http.StatusOK, r)
}
