// This stands in for an app, as it links in a fraction of the time.
package main

import (
	"embed"
	"fmt"
	"log"
	"net/http"
	"os"
	"strings"
)

//go:embed public
var public embed.FS

var word = "one"

func main() {
	files := http.FileServerFS(public)
	log.Fatal(http.ListenAndServe(os.Args[3], http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.HasPrefix(r.URL.Path, "/public/"):
			files.ServeHTTP(w, r)
		case r.URL.Path == "/echo":
			fmt.Fprintln(w, r.Host, r.URL.RawQuery, os.Getenv("SATCHEL_BASE_URL"), os.Args[4:])
		case r.URL.Path == "/own-address":
			fmt.Fprint(w, os.Args[3])
		case r.URL.Path == "/crash":
			log.Fatal("out of cheese")
		default:
			fmt.Fprint(w, word)
		}
	})))
}
