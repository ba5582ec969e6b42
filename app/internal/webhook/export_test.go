package webhook

import (
	"net/netip"
	"time"
)

// CheckURL is the check of a new webhook's URL.
func CheckURL(url string, allowed ...netip.Prefix) error { return guard(allowed).checkURL(url) }

// SetPauses replaces the pauses between tries.
func (s *Service) SetPauses(pauses ...time.Duration) { s.pauses = pauses }
