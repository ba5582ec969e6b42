package once

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

const aToken = "AAAAAAAAAAAAAAAAAAAAAAAAAA"

func TestStampMarksTheFormsThatPostToTheAdmin(t *testing.T) {
	random := regexp.MustCompile(`[A-Z2-7]{26}`)
	for source, want := range map[string]string{
		`<form method="post" action="/admin/a?b=1#c">`:       `<form method="post" action="/admin/a?b=1&amp;_once=NEW#c" autocomplete="off">`,
		`<FORM METHOD=POST autocomplete=on action=send>`:     `<form method="POST" autocomplete="on" action="send?_once=NEW">`,
		`<form method="post" autocomplete="">`:               `<form method="post" autocomplete="" data-refused="" action="/admin/here?_once=OLD">`,
		`<form><button formmethod=post formaction=/admin/b>`: `<form><button formmethod="post" formaction="/admin/b?_once=NEW">`,
		`<form method=post action=x autocomplete=off><input type=PASSWORD name=a><textarea data-secret name=b>`: `<form method="post" ` +
			`action="x?_once=NEW&amp;_secret=a&amp;_secret=b" autocomplete="off"><input type=PASSWORD name=a><textarea data-secret name=b>`,
		`<form method="post" action="#c" autocomplete="">`: `<form method="post" action="/admin/here?_once=OLD#c" ` +
			`autocomplete="" data-refused="">`,
		`<form action="/admin/a"><button formaction="/admin/b">`:    "",
		`<form method="post" action="/api/a">`:                      "",
		`<form method="post" action="//example.com/admin/a">`:       "",
		`<form method="post" action="https://example.com/admin/a">`: "",
		`<textarea><form method="post"></textarea>`:                 "",
	} {
		got := string(Stamp([]byte(source), Page{URL: "/admin/here", Refused: aToken}))
		got = random.ReplaceAllString(strings.ReplaceAll(got, aToken, "OLD"), "NEW")
		if want == "" {
			want = source
		}
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", source, got, want)
		}
	}
}

func FuzzStampingTwiceChangesNothingMore(f *testing.F) {
	f.Add(`<p>a</p><form method=post action="/admin/x?y"><input type=password name=p><button formaction=z></form>`)
	f.Fuzz(func(t *testing.T, source string) {
		first := Stamp([]byte(source), Page{URL: "/admin"})
		if second := Stamp(first, Page{URL: "/admin"}); !bytes.Equal(first, second) {
			t.Errorf("%q became %q", first, second)
		}
	})
}

func FuzzCutUndoesAdd(f *testing.F) {
	f.Add("", "", false)
	f.Add("filter=a:in:b,c&q=%zz;", "value-a&b=", true)
	f.Add("_once=x&", "_once", false)
	f.Fuzz(func(t *testing.T, query, secret string, review bool) {
		Cut(query)
		if strings.Contains(query, "#") {
			return
		}
		mark := Mark{Token: aToken, Secrets: []string{secret}, Review: review}
		rest, got := Cut(strings.TrimPrefix(mark.Add("?"+query), "?"))
		if rest != query || got.Token != aToken || got.Review != review || !slices.Equal(got.Secrets, mark.Secrets) {
			t.Errorf("got %q and %+v", rest, got)
		}
	})
}

func watchForm(t *testing.T, text, file string, read func(io.Reader) io.Reader) *Body {
	var body bytes.Buffer
	parts := multipart.NewWriter(&body)
	if err := parts.WriteField("text", text); err != nil {
		t.Fatal(err)
	}
	part, _ := parts.CreateFormFile("file", "a.txt") // a buffer takes anything
	_, _ = io.WriteString(part, file)
	_ = parts.Close()
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", read(&body))
	r.Header.Set("Content-Type", parts.FormDataContentType())
	return Watch(r)
}

func FuzzContentDependsOnTheInputsAlone(f *testing.F) {
	f.Add("text\r\n--", strings.Repeat("file", 3000))
	f.Fuzz(func(t *testing.T, text, file string) {
		const limit = 1 << 24
		content := watchForm(t, text, file, iotest.HalfReader).Content(limit)
		again := watchForm(t, text, file, iotest.OneByteReader)
		typed, err := again.Typed(limit, nil)
		if len(text) < MaxTypedBytes/2 && (err != nil || !typed.Partial() || typed.Values.Encode() != "text="+url.QueryEscape(text)) {
			t.Errorf("got %+v, %v", typed, err)
		}
		if again.Content(limit) != content {
			t.Error("another boundary gives another content")
		}
		if watchForm(t, text, file+"x", iotest.HalfReader).Content(limit).Digest == content.Digest {
			t.Error("another file gives the same digest")
		}
	})
}
