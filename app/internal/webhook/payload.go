package webhook

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/satchel/satchel/crud"
)

// A payload is the body of a delivery.
type payload struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      subject   `json:"data"`
}

type subject struct {
	Resource string          `json:"resource,omitempty"`
	RecordID crud.ID         `json:"record_id,omitempty"`
	Record   json.RawMessage `json:"record,omitempty"`
}

// verbs has the last word of a payload's type, by the kind of event. Messages are private to their user, and are not posted.
var verbs = map[crud.EventType]string{
	crud.EventCreate: "created", crud.EventUpdate: "updated", crud.EventDelete: "deleted", crud.EventReload: "reload",
}

func deliveriesOf(hookID string, events []crud.Event, at time.Time) (all []Delivery, err error) {
	for _, e := range events {
		p := payload{Type: verbs[e.Type], Timestamp: e.At, Data: subject{Resource: e.Resource, RecordID: e.RecordID, Record: e.Record}}
		if p.Type == "" {
			continue
		}
		if e.Resource != "" {
			p.Type = e.Resource + "." + p.Type
		}
		if e.At.IsZero() {
			p.Timestamp = at
		}
		body, err := json.Marshal(p)
		if err != nil {
			return nil, err
		}
		all = append(all, Delivery{
			ID: newID(), WebhookID: hookID, Type: p.Type, Payload: string(body), CreatedAt: at, State: Pending, DueAt: at,
		})
	}
	return all, nil
}

// resourceOf returns the resource that a payload's type is about, or "".
func resourceOf(payloadType string) string {
	return payloadType[:max(strings.LastIndexByte(payloadType, '.'), 0)]
}

// keyOf returns the key of a webhook's signatures, which is derived from the database's secret.
func (s *Service) keyOf(hookID string) []byte { return s.db.Secret("webhook " + hookID) }

// sign sets the headers by which a receiver verifies a delivery's sender, and recognises a retry.
func sign(header http.Header, key []byte, d Delivery, at time.Time) {
	timestamp := strconv.FormatInt(at.Unix(), 10)
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(d.ID + "." + timestamp + "." + d.Payload))
	header.Set("Webhook-Id", d.ID)
	header.Set("Webhook-Timestamp", timestamp)
	header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
}
