package guard

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// proxies lists the networks whose X-Forwarded-For is believed.
type proxies []netip.Prefix

func newProxies(config Config) (proxies, error) {
	listed := config.TrustedProxies
	if len(listed) == 0 && config.BaseURL != "" {
		listed = []string{"127.0.0.0/8", "::1"}
	}
	return ParseNetworks("the trusted proxy", listed)
}

// ParseNetworks reads a list of networks and single addresses. An error calls the faulty one what.
func ParseNetworks(what string, listed []string) (networks []netip.Prefix, err error) {
	for _, text := range listed {
		network, err := netip.ParsePrefix(text)
		if address, notOne := netip.ParseAddr(text); notOne == nil {
			network, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%s %q must be an address or a network, as in 10.0.0.0/8", what, text)
		}
		networks = append(networks, network)
	}
	return networks, nil
}

func (p proxies) trust(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address.Unmap()) })
}

// withClient returns a request whose RemoteAddr is its client's. Each proxy appends
// its peer to X-Forwarded-For, and that peer may have forged the earlier entries. So
// the client is the last entry that is not a trusted proxy.
func (p proxies) withClient(r *http.Request) *http.Request {
	if len(p) == 0 {
		return r
	}
	sender, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return r
	}
	client := sender.Addr()
	for _, hop := range slices.Backward(strings.Split(strings.Join(r.Header["X-Forwarded-For"], ","), ",")) {
		address, ok := parseHop(strings.TrimSpace(hop))
		if !ok || !p.trust(client) {
			break
		}
		client = address
	}
	forwarded := *r
	forwarded.RemoteAddr = netip.AddrPortFrom(client, sender.Port()).String()
	return &forwarded
}

// parseHop reads an address, to which some proxies add the port.
func parseHop(text string) (netip.Addr, bool) {
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr(), true
	}
	address, err := netip.ParseAddr(text)
	return address, err == nil
}
