package guard

import (
	"net/http"
	"net/netip"
	"testing"
)

func FuzzNoClientChoosesItsAddress(f *testing.F) {
	for _, seed := range []string{"192.0.2.9", "[2001:db8::1]:80, 10.0.0.2", "unknown,,", "::ffff:10.0.0.1", "fe80::1%]:"} {
		f.Add(seed)
	}
	trusted := proxies{netip.MustParsePrefix("10.0.0.0/8")}
	f.Fuzz(func(t *testing.T, claim string) {
		seen := func(sender string, forwarded ...string) string {
			return trusted.withClient(&http.Request{RemoteAddr: sender, Header: http.Header{"X-Forwarded-For": forwarded}}).RemoteAddr
		}
		for _, got := range []string{
			seen("192.0.2.1:1", claim), seen("10.0.0.1:1", claim+", 192.0.2.1"), seen("10.0.0.1:1", claim, "192.0.2.1:7, 10.0.0.2"),
		} {
			if got != "192.0.2.1:1" {
				t.Errorf("with the claim %q, the client is %s", claim, got)
			}
		}
		if _, err := netip.ParseAddrPort(seen("10.0.0.1:1", claim)); err != nil {
			t.Errorf("with the claim %q, the client has no address: %v", claim, err)
		}
	})
}
