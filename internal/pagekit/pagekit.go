// Package pagekit has what the admin's own pages share with those that package app
// adds to them: messages with markup, dates, errors and a few templates. Apps cannot import it.
package pagekit

import (
	"context"
	"io"
	"slices"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/crud"
	"github.com/satchel/satchel/internal/i18n"
)

// DefaultColor is that of an app that has chosen none.
const DefaultColor = "#3b55d9"

// Text returns a message in the context's language.
func Text(ctx context.Context, m i18n.Message) string { return m.In(i18n.LanguageOf(ctx)) }

// Error returns an error whose message is from the catalogue, in the context's language.
func Error(ctx context.Context, code crud.Code, id string, parts ...i18n.Part) error {
	return &crud.Error{Code: code, Message: i18n.T(ctx, id, parts...)}
}

type partKey struct{}

// Wrap renders a message with markup around the named parts, or around all of its parts
// if none is named. The markup is the component's children, in which [Part] is the part's text:
//
//	@pagekit.Wrap(i18n.New("role.title_of", i18n.Text("organization", name))) {
//		<strong>{ pagekit.Part(ctx) }</strong>
//	}
//
// Both the message's own words and its parts are escaped, so a translation cannot add markup.
func Wrap(m i18n.Message, parts ...string) templ.Component {
	return templ.ComponentFunc(func(ctx context.Context, w io.Writer) error {
		markup := templ.GetChildren(ctx)
		ctx = templ.ClearChildren(ctx)
		for _, segment := range m.Segments(i18n.LanguageOf(ctx)) {
			piece := markup
			if segment.Part == "" || (len(parts) > 0 && !slices.Contains(parts, segment.Part)) {
				piece = templ.Raw(templ.EscapeString(segment.Text))
			}
			if err := piece.Render(context.WithValue(ctx, partKey{}, segment.Text), w); err != nil {
				return err
			}
		}
		return nil
	})
}

// Part returns the text of the part for which [Wrap] is rendering its children.
func Part(ctx context.Context) string { return ctx.Value(partKey{}).(string) }
