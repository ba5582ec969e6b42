package app_test

import (
	"time"

	"github.com/google/uuid"
)

// heldMail returns a message from before the stage had a mailer. Its text, its HTML and its attachment say the same.
func (p props) heldMail() string {
	ctx, id := p.t.Context(), must(uuid.NewV7()).String()
	must(p.DB.Bun(ctx).ExecContext(ctx, `INSERT INTO satchel_mail
		(id, organization_id, subject, addresses, recipients, state, tries, created_at, updated_at)
		VALUES (?0, (SELECT id FROM satchel_organizations WHERE name = ?1), ?2, '{}', '[{"mailbox": "a@example.com"}]', 'held', 0, ?3, ?3)`,
		id, p.organization, p.once, time.Now()))
	for number := range 3 {
		must(p.DB.Bun(ctx).ExecContext(ctx, "INSERT INTO satchel_mail_parts VALUES (?, ?, 'a.txt', 'text/plain', ?)", id, number, []byte(p.once)))
	}
	return id
}
