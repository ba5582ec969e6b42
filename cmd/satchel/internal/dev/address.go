package dev

import (
	"cmp"
	"errors"
	"net"
	"os"
	"strconv"
	"strings"
)

// defaultAddr is that of the command "serve".
const defaultAddr = "127.0.0.1:8080"

var errDomain = errors.New("dev serves plain HTTP; leave out --domain and SATCHEL_DOMAIN")

// takeAddr returns the address that the flags or the environment name, which is the proxy's, and the other arguments.
func takeAddr(args []string) (addr string, rest []string, err error) {
	if os.Getenv("SATCHEL_DOMAIN") != "" {
		return "", nil, errDomain
	}
	for i := 0; i < len(args); i++ {
		name, value, hasValue := strings.Cut(args[i], "=")
		switch name {
		case "--domain", "-domain":
			return "", nil, errDomain
		case "--addr", "-addr":
			if !hasValue && i+1 < len(args) {
				i++
				value = args[i]
			}
			if value == "" {
				return "", nil, errors.New("--addr needs HOST:PORT")
			}
			addr = value
		default:
			rest = append(rest, args[i])
		}
	}
	return cmp.Or(addr, os.Getenv("SATCHEL_ADDR"), defaultAddr), rest, nil
}

func originOf(addr net.Addr) string {
	if tcp, ok := addr.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		return "http://localhost:" + strconv.Itoa(tcp.Port)
	}
	return "http://" + addr.String()
}
