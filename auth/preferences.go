package auth

import (
	"context"
	"strings"
	"unicode/utf8"

	"github.com/satchel/satchel/crud"
)

// The bounds on what one member can have stored.
const (
	maxPreferences     = 200
	maxPreferenceBytes = 8 << 10
)

// A Preference is something that a user has chosen for themselves in one
// organisation, such as a saved view of the admin.
type Preference struct {
	// Topic says what it is about, and Name tells it from others about that.
	Topic, Name string
	Value       string
}

// Preferences lists the caller's preferences about a topic, by name.
func (s *Service) Preferences(ctx context.Context, topic string) (all []Preference, err error) {
	caller, err := requireSignIn(ctx)
	if err != nil {
		return nil, err
	}
	err = s.db.Bun(ctx).NewSelect().Model((*preferenceRow)(nil)).Column("topic", "name", "value").
		Where("user_id = ? AND organization_id = ? AND topic = ?", caller.UserID, caller.OrganizationID, printable(topic)).
		OrderExpr("name").Scan(ctx, &all)
	return all, err
}

// SetPreference stores a preference of the caller's, in place of any with its topic
// and name. An empty value removes it.
func (s *Service) SetPreference(ctx context.Context, p Preference) error {
	caller, err := requireSignIn(ctx)
	if err != nil {
		return err
	}
	row := &preferenceRow{
		UserID: caller.UserID, OrganizationID: caller.OrganizationID, Topic: printable(p.Topic), Name: printable(p.Name), Value: p.Value,
	}
	switch {
	case row.Name == "":
		return fieldError(ctx, "name", "field.required")
	case len(p.Value) > maxPreferenceBytes || !utf8.ValidString(p.Value) || strings.ContainsRune(p.Value, 0):
		return fieldError(ctx, "value", "auth_field.preference_value")
	}
	return s.db.InTx(ctx, func(ctx context.Context) error {
		db := s.db.Bun(ctx)
		if _, err := db.NewDelete().Model(row).WherePK().Exec(ctx); err != nil || p.Value == "" {
			return err
		}
		stored, err := db.NewSelect().Model(row).Where("user_id = ? AND organization_id = ?", row.UserID, row.OrganizationID).Count(ctx)
		if err != nil {
			return err
		}
		if stored >= maxPreferences {
			return crud.Errorf(crud.CodeTooLarge,
				"a member can keep at most %d views and other preferences; remove one first", maxPreferences)
		}
		// Another request may have stored one meanwhile.
		_, err = db.NewInsert().Model(row).On("CONFLICT (user_id, organization_id, topic, name) DO UPDATE").
			Set("value = EXCLUDED.value").Exec(ctx)
		return err
	})
}
