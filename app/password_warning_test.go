package app_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/satchel/satchel/app"
	"github.com/satchel/satchel/internal/testwait"
)

func TestTheCommandSaysFirstThatANewPasswordRevokesKeys(t *testing.T) {
	p := stockProgram(t, shopDatabase(t))
	key := p.ownerKey()
	p.serve("--signup-role", "guest").want(key, "POST", "/api/_auth/signup", `{"email": "eve@example.com", "password": "`+password+`"}`, 204)
	for email, warned := range map[string]bool{"eve@example.com": true, "owner@example.com": false} {
		var stderr bytes.Buffer
		args := []string{"user", "passwd", email, "--link", "--db", p.db}
		check(t, app.Run(testwait.Context(t), p.config, p.setup, args, strings.NewReader(""), io.Discard, &stderr))
		if strings.Contains(stderr.String(), "revokes the account's API keys") != warned {
			t.Errorf("for %s the command says %q", email, stderr.String())
		}
	}
}
