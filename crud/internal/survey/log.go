package survey

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/satchel/satchel/crud/internal/values"
	"github.com/satchel/satchel/crud/model"
)

// Guesses says what columns are taken to hold against their declared types, each as TABLE.COLUMN=FORM.
type Guesses struct {
	// sure has those that values have shown. Doubtful ones would write numbers whose unit only other signs have.
	sure, doubtful string
}

// GuessesOf returns the guesses about some models' columns.
func GuessesOf(models []*model.Model) Guesses {
	var sure, doubtful []string
	for _, m := range models {
		for _, f := range m.Where((*model.Field).Visible) {
			name := m.Table + "." + f.Column + "="
			if f.Storage.Unseen && values.IsNumeric(f.Spelling) && !m.ReadOnly {
				doubtful = append(doubtful, name+string(f.Spelling))
			} else if form := formOf(f); form != "" {
				sure = append(sure, name+form)
			}
		}
	}
	return Guesses{sure: strings.Join(sure, ", "), doubtful: strings.Join(doubtful, ", ")}
}

// Log says what was guessed.
func (g Guesses) Log(ctx context.Context, logger *slog.Logger) {
	if g.sure != "" {
		logger.InfoContext(ctx, "some columns hold other values than their types say; --stored-as overrides this", "columns", g.sure)
	}
	if g.doubtful != "" {
		logger.WarnContext(ctx, "some columns have no times yet to show how those are stored; if a guess is wrong, correct it with --stored-as",
			"columns", g.doubtful)
	}
}

// formOf returns the form that [Override] would take for a column, or "" if it is taken as it is declared.
func formOf(f *model.Field) string {
	switch {
	case f.Storage.Holds == model.KindDecimal:
		return "number"
	case f.Storage.Holds == model.KindUUID:
		return "uuid"
	case f.Storage.Holds == model.KindBool || f.Storage.True != "":
		return fmt.Sprint(values.Word(f, true), "/", values.Word(f, false))
	case f.Storage.Holds == model.KindDate && f.Spelling != time.DateOnly:
		return "day"
	case f.Storage.Holds == "":
		return ""
	case values.IsNumeric(f.Spelling):
		return string(f.Spelling)
	}
	example, _ := values.Spell(time.Date(2024, 5, 1, 0, 0, 0, 0, time.UTC), f.Spelling) // text can spell any time
	return fmt.Sprint(example)
}
