package mail_test

import (
	"context"
	"fmt"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/app/mail"
	"github.com/satchel/satchel/crud"
)

type Booking struct {
	crud.Base
	Name  string `json:"name"`
	Email string `json:"email" validate:"required,email"`
}

// The mail is sent only if the booking commits.
func Example() {
	app.Main(app.Config{Name: "clinic"}, func(a *app.App) error {
		confirm := func(ctx context.Context, b *Booking) error {
			return a.Mail.Send(ctx, mail.Message{To: []string{mail.Address(b.Name, b.Email)}, Subject: "Your booking", Text: "Thank you."})
		}
		a.Mount("/bookings", crud.NewResource[Booking](a.DB, crud.WithHooks(crud.Hooks[Booking]{AfterCreate: confirm})))
		return nil
	})
}

func ExampleAddress() {
	fmt.Println(mail.Address(`Ann "A", <eve@example.com>`, "ann@example.com"))
	// Output: "Ann \"A\", <eve@example.com>" <ann@example.com>
}
