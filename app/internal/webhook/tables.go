package webhook

import (
	"time"

	"github.com/google/uuid"
	"github.com/uptrace/bun"
)

// A Webhook is an address to which changes are posted.
type Webhook struct {
	bun.BaseModel `bun:"table:satchel_webhooks" json:"-"`

	ID        string   `bun:",pk" json:"id"`
	URL       string   `bun:",notnull" json:"url"`
	Resources []string `bun:",notnull,type:text" json:"resources" doc:"Empty for all live resources."`
	Paused    bool     `bun:",notnull" json:"paused"`
	Problem   string   `bun:",notnull" json:"problem" doc:"Why nothing is being sent, if that is so."`
	Failing   bool     `bun:",scanonly" json:"failing" doc:"Whether the latest delivery that has been tried is undelivered."`

	Email     string    `bun:",notnull" json:"email" doc:"Who added it. It tells only of what they may list."`
	CreatedAt time.Time `bun:",notnull" json:"created_at"`

	OrganizationID string `bun:",notnull" json:"-"`
	UserID         string `bun:",notnull" json:"-"`
	KeyID          string `bun:",notnull" json:"-"`
	// After is the ID of the last event in its feed that has been dealt with.
	After string `bun:"after_event,notnull" json:"-"`
}

// A State is how far a delivery has come.
type State string

// The states.
const (
	Pending   State = "pending"
	Delivered State = "delivered"
	Failed    State = "failed"
)

// A Delivery is one event for one webhook.
type Delivery struct {
	bun.BaseModel `bun:"table:satchel_webhook_deliveries" json:"-"`

	ID        string    `bun:",pk" json:"id" doc:"The header webhook-id."`
	WebhookID string    `bun:",notnull" json:"-"`
	Type      string    `bun:",notnull" json:"type"`
	Payload   string    `bun:",notnull" json:"payload,omitempty" doc:"The body, which only the webhook's author is shown."`
	CreatedAt time.Time `bun:",notnull" json:"created_at"`

	State State `bun:",notnull" json:"state" validate:"oneof=pending delivered failed"`
	Tries int   `bun:",notnull" json:"tries"`
	// Failures counts the tries since it was last asked for.
	Failures int        `bun:",notnull" json:"-"`
	TriedAt  *time.Time `json:"tried_at"`
	Outcome  string     `bun:",notnull" json:"outcome" doc:"The status of the last try, or why there was none."`
	DueAt    time.Time  `bun:",notnull" json:"due_at" doc:"When it is next tried, if it is pending."`
}

// newID returns an ID that sorts after those made before it.
func newID() string { return uuid.Must(uuid.NewV7()).String() }

func isID(text string) bool { return uuid.Validate(text) == nil }

func (s *Service) now() time.Time { return s.queue.Now().UTC().Truncate(time.Microsecond) }
