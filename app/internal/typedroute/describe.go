package typedroute

import (
	"context"

	"github.com/satchel/satchel/apidocs"
	"github.com/satchel/satchel/auth"
	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/bridge"
)

// Describe adds the route to an OpenAPI document.
func (rt *Route) Describe(docs *apidocs.Docs) error {
	typed := &bridge.TypedRoute{
		Input: rt.input.typ, Fields: rt.input.fields, OutsideAPI: !rt.pattern.inAPI, Rights: rt.rights, Shows: rt.output.shows,
	}
	if !isEmpty(rt.output.typ) {
		typed.Output = rt.output.typ
	}
	return docs.Describe(rt.pattern.method+" "+rt.pattern.path, apidocs.Operation{
		Summary: rt.Summary, Description: rt.Description, Public: rt.Public, Status: rt.status, Request: typed,
	})
}

func (rt *Route) rights(ctx context.Context) (bridge.RouteRights, error) {
	missing, err := lacking(ctx, rt.host.Auth, rt.Capabilities)
	if err != nil || len(missing) > 0 {
		return bridge.RouteRights{Closed: true}, err
	}
	lacks, err := lacking(ctx, rt.host.Auth, rt.output.capabilities)
	return bridge.RouteRights{Lacks: lacks}, err
}

// lacking returns those of some capabilities that the context's caller does not hold.
func lacking(ctx context.Context, accounts *auth.Service, capabilities []string) (lacks []string, err error) {
	for _, capability := range capabilities {
		switch err := accounts.Check(ctx, capability); crud.CodeOf(err) {
		case "":
		case crud.CodeForbidden, crud.CodeUnauthenticated:
			lacks = append(lacks, capability)
		default:
			return nil, err
		}
	}
	return lacks, nil
}
