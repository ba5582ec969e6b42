package email

import (
	"fmt"
	"net/mail"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// The limits on an address: in bytes, as SMTP has it, and on its name in characters.
const (
	maxMailbox = 254
	maxName    = 200
)

// An Address is a mailbox, such as ann@example.com, and the name of its owner if that is known.
type Address struct {
	Name    string `json:"name,omitempty"`
	Mailbox string `json:"mailbox"`
}

// ParseAddress reads one address, written as ann@example.com or as Ann <ann@example.com>.
func ParseAddress(text string) (Address, error) {
	parsed, err := mail.ParseAddress(text)
	if err != nil || parsed.Address != Line(parsed.Address) {
		return Address{}, fmt.Errorf("%.100q is not one address, such as ann@example.com or Ann <ann@example.com>", text)
	}
	// The parser takes the quotes off a local part that needs them, and String puts them back.
	bracketed := (&mail.Address{Address: parsed.Address}).String()
	a := Address{Name: Line(parsed.Name), Mailbox: bracketed[1 : len(bracketed)-1]}
	switch {
	case !isASCII(a.domain()):
		return Address{}, fmt.Errorf("the domain of %.100q is not valid", text)
	case max(len(a.Mailbox), len(wireForm(a.Mailbox))) > maxMailbox:
		return Address{}, fmt.Errorf("the address %.100q is longer than %d bytes", text, maxMailbox)
	case utf8.RuneCountInString(a.Name) > maxName:
		return Address{}, fmt.Errorf("the name in %.100q is longer than %d characters", text, maxName)
	}
	return a, nil
}

// String returns the address for people to read, and for [ParseAddress].
func (a Address) String() string {
	if a.Name == "" {
		return a.Mailbox
	}
	return quote(a.Name) + " <" + a.Mailbox + ">"
}

func (a Address) domain() string {
	mailbox := wireForm(a.Mailbox)
	return mailbox[strings.LastIndex(mailbox, "@")+1:]
}

// wireForm returns a mailbox with its domain in ASCII, which every server takes.
func wireForm(mailbox string) string {
	at := strings.LastIndex(mailbox, "@") + 1
	if isASCII(mailbox[at:]) {
		return mailbox
	}
	domain, err := idna.Lookup.ToASCII(mailbox[at:])
	if err != nil {
		return mailbox
	}
	return mailbox[:at] + domain
}
