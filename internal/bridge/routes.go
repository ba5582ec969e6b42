package bridge

import "net/http"

// Routes is what an apidocs.Docs embeds: its handlers by their patterns. Package app
// registers them itself, as a ServeMux cannot tell what it has been given.
type Routes map[string]http.Handler

func (r Routes) byPattern() Routes { return r }

// RoutesOf returns the routes of an apidocs.Docs.
func RoutesOf(docs interface{ byPattern() Routes }) Routes { return docs.byPattern() }
