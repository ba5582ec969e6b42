package guard

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/satchel/satchel/app/internal/load"
	"github.com/satchel/satchel/web"
)

// metrics is what /metrics shows. No label comes from a caller, who could otherwise make any number of series.
type metrics struct {
	http.Handler
	durations *prometheus.HistogramVec
}

func newMetrics(l *load.Load, others prometheus.Collector) *metrics {
	registry := prometheus.NewRegistry()
	m := &metrics{
		Handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "satchel_request_duration_seconds", Help: "How long requests took.",
			Buckets: prometheus.ExponentialBuckets(0.0005, 4, 9),
		}, []string{"area", "access", "status"}),
	}
	inFlight := prometheus.GaugeOpts{Name: "satchel_requests_in_hand", Help: "The requests that count against --max-requests."}
	registry.MustRegister(others, m.durations, prometheus.NewGaugeFunc(inFlight, func() float64 { return float64(l.InFlight()) }),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *metrics) observe(r *http.Request, api bool, status int, took time.Duration) {
	area, access := "other", "write"
	if api {
		area = "api"
	} else if strings.HasPrefix(r.URL.Path, web.Prefix) {
		area = "admin"
	}
	if load.IsRead(r) {
		access = "read"
	}
	m.durations.WithLabelValues(area, access, strconv.Itoa(status)).Observe(took.Seconds())
}
