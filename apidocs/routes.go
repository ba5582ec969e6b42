package apidocs

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/satchel/satchel/crud"
)

// A route is one method on one path below a resource's own.
type route struct {
	method, path string
	// In id and summary, {one} and {many} stand for the resource's name.
	id, summary, description string
	// needs lists the actions that a caller must be able to take, and when,
	// unless it is nil, says whether a resource has the route at all.
	needs []crud.Action
	when  func(*resource) bool
	// primary marks the main route of the first of those actions, which takes that action's summary and description.
	primary bool
	// neverPublic marks a route that needs a caller even if those actions do not.
	neverPublic bool

	// field describes the wildcard {field}, if the path has that.
	field *schema

	takes   []func(*resource) parameters
	body    func(*resource, *crud.ActionMeta) *openapi3.RequestBodyRef
	answers func(*resource) answers
	// fails lists the failures that are worth naming, beside 400, 401 and 403.
	fails []int
}

type (
	needs = []crud.Action
	takes = []func(*resource) parameters
)

var changeFailures = []int{http.StatusNotFound, http.StatusConflict, http.StatusPreconditionFailed}

// resourceRoutes is all that a resource can have, but for its custom actions.
var resourceRoutes = []route{
	{
		method: http.MethodGet, id: "list{many}", summary: "List {many}",
		needs: needs{crud.ActionList}, primary: true,
		takes: takes{filtering, sorting, paging, shaping, highlighting}, answers: recordPage,
	}, {
		method: http.MethodPost, id: "create{one}", summary: "Create {one}",
		needs: needs{crud.ActionCreate}, primary: true,
		takes: takes{idempotency}, body: (*resource).input, answers: createdRecord, fails: []int{http.StatusConflict},
	}, {
		method: http.MethodGet, path: "/{id}", id: "get{one}", summary: "Get {one}",
		needs: needs{crud.ActionGet}, primary: true,
		takes: takes{shaping, revalidation}, answers: readRecord, fails: []int{http.StatusNotFound},
	}, {
		method: http.MethodPatch, path: "/{id}", id: "update{one}", summary: "Update {one}",
		description: "Changes the fields that are sent, and keeps the others.",
		needs:       needs{crud.ActionUpdate}, primary: true,
		takes: takes{neededVersion, idempotency}, body: (*resource).input, answers: changedRecord, fails: changeFailures,
	}, {
		method: http.MethodPut, path: "/{id}", id: "replace{one}", summary: "Replace {one}",
		description: "The fields that are not sent go back to their defaults.",
		needs:       needs{crud.ActionReplace}, primary: true,
		takes: takes{neededVersion, idempotency}, body: (*resource).input, answers: changedRecord, fails: changeFailures,
	}, {
		method: http.MethodDelete, path: "/{id}", id: "delete{one}", summary: "Delete {one}",
		needs: needs{crud.ActionDelete}, primary: true,
		takes: takes{neededVersion}, answers: deletedRecord, fails: changeFailures,
	}, {
		method: http.MethodPost, path: "/{id}/_restore", id: "restore{one}", summary: "Restore {one}",
		description: "Takes the record out of the trash.",
		needs:       needs{crud.ActionDelete}, when: func(r *resource) bool { return r.meta.Trash },
		takes: takes{optionalVersion, idempotency}, answers: changedRecord, fails: changeFailures,
	}, {
		method: http.MethodDelete, path: "/{id}/_purge", id: "purge{one}", summary: "Purge {one}",
		description: "Deletes a record that is in the trash for good.",
		needs:       needs{crud.ActionDelete}, when: mayPurge, neverPublic: true,
		takes: takes{neededVersion}, answers: purgedRecord, fails: changeFailures,
	}, {
		method: http.MethodDelete, path: "/_purge", id: "purgeMany{many}", summary: "Purge matching {many}",
		description: "Deletes all the records in the trash that match for good, or none. It needs a filter.",
		needs:       needs{crud.ActionDelete, crud.ActionList}, when: mayPurge, neverPublic: true,
		takes: takes{filtering, bulk}, answers: matchCount, fails: []int{http.StatusConflict},
	}, {
		method: http.MethodGet, path: "/{id}/_history", id: "list{one}History", summary: "List the history of {one}",
		description: "Says who changed what and when, newest first.",
		needs:       needs{crud.ActionGet}, when: hasHistory, neverPublic: true,
		takes: takes{numberedPaging}, answers: revisionPage, fails: []int{http.StatusNotFound},
	}, {
		method: http.MethodPost, path: "/{id}/_revert", id: "revert{one}", summary: "Revert {one}",
		description: "Undoes the revisions after one, in the fields that the caller may update. " +
			"The header `Not-Reverted` names those that it could not bring back.",
		needs: needs{crud.ActionUpdate, crud.ActionGet}, when: hasHistory, neverPublic: true,
		takes: takes{wantedRevision, neededVersion, idempotency}, answers: changedRecord, fails: changeFailures,
	}, {
		method: http.MethodPatch, id: "updateMany{many}", summary: "Update matching {many}",
		description: "Changes all the records that match, or none. It needs a filter.",
		needs:       needs{crud.ActionUpdate, crud.ActionList},
		takes:       takes{filtering, bulk}, body: (*resource).input, answers: matchCount, fails: []int{http.StatusConflict},
	}, {
		method: http.MethodDelete, id: "deleteMany{many}", summary: "Delete matching {many}",
		description: "Deletes all the records that match, or none. It needs a filter.",
		needs:       needs{crud.ActionDelete, crud.ActionList},
		takes:       takes{filtering, bulk}, answers: matchCount, fails: []int{http.StatusConflict},
	}, {
		method: http.MethodPost, path: "/_query", id: "query{many}", summary: "Query {many}",
		description: "Lists records by nested conditions, or groups them and computes totals.",
		needs:       needs{crud.ActionList},
		body:        (*resource).query, answers: queryPage,
	}, {
		method: http.MethodGet, path: "/_lookup", id: "lookUp{many}", summary: "Look up {many}",
		description: "Lists the keys and labels of records, for a picker.",
		needs:       needs{crud.ActionList}, when: func(r *resource) bool { return len(r.meta.Key) > 0 },
		takes: takes{picking}, answers: choices,
	}, {
		method: http.MethodGet, path: "/_options", id: "list{one}Options", summary: "List options for {many}",
		description: "Lists what a field can be set to, for a picker.",
		when:        func(r *resource) bool { return len(r.pickable()) > 0 },
		takes:       takes{pickedField, picking}, answers: choices,
	},
}

func hasHistory(r *resource) bool { return r.meta.History }
func mayPurge(r *resource) bool   { return r.meta.Purge }

func customRoute(action crud.ActionMeta) route {
	return route{
		method: http.MethodPost, path: "/{id}/" + string(action.Name), id: camel(string(action.Name)) + "{one}", summary: action.Label,
		needs: needs{action.Name}, primary: true,
		takes: takes{optionalVersion, idempotency}, body: (*resource).input, answers: changedRecord, fails: changeFailures,
	}
}

func (r *resource) addRoutes() {
	routes := slices.Concat(resourceRoutes, sheetRoutes, r.fileRoutes())
	for _, action := range r.meta.Actions {
		if action.Custom {
			routes = append(routes, customRoute(action))
		}
	}
	r.addTag(r.tag(), r.meta.Description)
	for _, path := range r.mountedAt {
		for _, route := range routes {
			if r.has(route) {
				r.add(r.operation(path, route))
			}
		}
	}
}

func (r *resource) tag() string { return cmp.Or(r.meta.Tag, r.meta.Title) }

func (r *resource) has(route route) bool {
	return every(route.needs, r.may) && (route.when == nil || route.when(r))
}

// isPublic reports whether a visitor may take all of these actions, and at least one action of the resource.
func (r *resource) isPublic(actions ...crud.Action) bool {
	return every(actions, func(action crud.Action) bool { return r.meta.Action(action).Public }) &&
		slices.ContainsFunc(r.meta.Actions, func(action crud.ActionMeta) bool { return action.Public })
}

func (r *resource) operation(path string, route route) operation {
	o := operation{
		method: route.method, path: path + route.path, tag: r.tag(), description: route.description,
		id:       strings.NewReplacer("{one}", r.one, "{many}", r.many).Replace(route.id),
		summary:  strings.NewReplacer("{one}", r.meta.Singular, "{many}", r.meta.Title).Replace(route.summary),
		security: r.meta.Security, public: !route.neverPublic && r.isPublic(route.needs...),
		wildcards: map[string]*schema{"id": r.key(), "field": route.field},
		answers:   route.answers(r), fails: append([]int{http.StatusBadRequest}, route.fails...),
	}
	for _, group := range route.takes {
		o.parameters = append(o.parameters, group(r)...)
	}
	if slices.ContainsFunc(o.parameters, func(p *openapi3.Parameter) bool { return p.Name == ifMatch && p.Required }) {
		o.fails = append(o.fails, http.StatusPreconditionRequired)
	}
	var action *crud.ActionMeta
	if len(route.needs) > 0 {
		action = r.meta.Action(route.needs[0])
	}
	if route.body != nil {
		o.body = route.body(r, action)
	}
	if route.primary {
		o.summary, o.description = cmp.Or(action.Summary, o.summary), cmp.Or(action.Description, o.description)
	}
	return o
}

func every[T any](all []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(all, func(v T) bool { return !holds(v) })
}
