package view

import (
	"context"

	"github.com/a-h/templ"

	"github.com/satchel/satchel/internal/i18n"
)

// scriptTexts is what the script may say on any page: of a draft, whose time it fills in, and of a search that gets no answer.
func scriptTexts(ctx context.Context) templ.Attributes {
	time := i18n.Text("time", "{time}")
	return templ.Attributes{
		"data-draft-offer":     i18n.T(ctx, "draft.offer", time),
		"data-draft-restored":  i18n.T(ctx, "draft.restored", time),
		"data-draft-partial":   i18n.T(ctx, "draft.partial"),
		"data-draft-misfit":    i18n.T(ctx, "draft.misfit"),
		"data-draft-elsewhere": i18n.T(ctx, "draft.elsewhere"),
		"data-draft-restore":   i18n.T(ctx, "draft.restore"),
		"data-draft-discard":   i18n.T(ctx, "draft.discard"),
		"data-unanswered":      i18n.T(ctx, "search.unanswered"),
		"data-try-again":       i18n.T(ctx, "editor.try_again"),
	}
}
