package webhook

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/satchel/satchel/internal/i18n"
)

const (
	maxURL = 2000
	// tryTimeout bounds one try, from the lookup of the name to the answer.
	tryTimeout = 15 * time.Second
)

// A guard keeps webhooks from reaching into the server's own network. It lists
// the networks that are allowed all the same.
type guard []netip.Prefix

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// nat64 addresses end in the IPv4 address that they lead to.
	nat64 = netip.MustParsePrefix("64:ff9b::/96")
	// special lists what is not public either, beyond what package netip knows.
	special = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),        // this network
		netip.MustParsePrefix("100.64.0.0/10"),    // shared by providers, and by some VPNs
		netip.MustParsePrefix("168.63.129.16/32"), // a cloud's own services
		netip.MustParsePrefix("192.0.0.0/24"),     // protocols
		netip.MustParsePrefix("192.0.2.0/24"),     // documentation
		netip.MustParsePrefix("192.88.99.0/24"),   // 6to4 relays
		netip.MustParsePrefix("198.18.0.0/15"),    // benchmarks
		netip.MustParsePrefix("198.51.100.0/24"),  // documentation
		netip.MustParsePrefix("203.0.113.0/24"),   // documentation
		netip.MustParsePrefix("240.0.0.0/4"),      // reserved
		netip.MustParsePrefix("2001::/23"),        // protocols, with Teredo
		netip.MustParsePrefix("2001:db8::/32"),    // documentation
		netip.MustParsePrefix("2002::/16"),        // 6to4
		netip.MustParsePrefix("3fff::/20"),        // documentation
	}
)

func within(networks []netip.Prefix, address netip.Addr) bool {
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(address) })
}

func isPublic(address netip.Addr) bool {
	if nat64.Contains(address) {
		address = netip.AddrFrom4([4]byte(address.AsSlice()[12:]))
	}
	return address.IsGlobalUnicast() && !address.IsPrivate() && !within(special, address) && (address.Is4() || globalIPv6.Contains(address))
}

// errPrivate does not name the address, which would tell what a name means inside the network.
// It wraps its message because errors.Is cannot compare messages.
var errPrivate = fmt.Errorf("%w", i18n.New("webhook_field.url_private"))

func (g guard) checkAddress(address netip.Addr) error {
	address = address.WithZone("").Unmap()
	if !isPublic(address) && !within(g, address) {
		return errPrivate
	}
	return nil
}

// checkURL refuses what can be told from a URL alone. Its errors hold an [i18n.Message] that follows the field's name.
func (g guard) checkURL(text string) error {
	u, err := url.Parse(text)
	switch {
	case len(text) > maxURL:
		return i18n.New("webhook_field.url_length", i18n.Text("max", strconv.Itoa(maxURL)))
	case err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "" || !utf8.ValidString(text):
		return i18n.New("webhook_field.url_form")
	case u.User != nil:
		return i18n.New("webhook_field.url_credentials")
	}
	if address, err := netip.ParseAddr(u.Hostname()); err == nil {
		return g.checkAddress(address)
	}
	// Names under localhost mean this machine, so either of its addresses must be allowed.
	name := "." + strings.ToLower(strings.TrimSuffix(u.Hostname(), "."))
	if strings.HasSuffix(name, ".localhost") && g.checkAddress(netip.IPv6Loopback()) != nil {
		return g.checkAddress(netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	}
	return nil
}

// client checks each address as it is dialled, so that a name cannot be pointed
// elsewhere after its check. It uses no proxy and follows no redirect, as either would bypass that.
func (g guard) client() *http.Client {
	dialer := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		to, err := netip.ParseAddrPort(address)
		if err != nil {
			return err
		}
		return g.checkAddress(to.Addr())
	}}
	return &http.Client{
		Transport: &http.Transport{
			DialContext: dialer.DialContext, ForceAttemptHTTP2: true, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: 64 << 10,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       tryTimeout,
	}
}
