// Package metrics turns link snapshots and the daemon's health into Prometheus
// metrics. They are built at scrape time, so a figure that is no longer known
// leaves no series behind.
package metrics

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/qmond/qmond/internal/snapshot"
)

// Detail says how many series a link gets.
type Detail int

// The levels of detail. Each includes those before it.
const (
	Basic    Detail = iota // what alerts, fleet rules and paths need
	Standard               // and the traffic's statistics, for a few moment orders
	Full                   // and every order, the spectrum and every model parameter
)

var detailNames = []string{"basic", "standard", "full"}

func (d Detail) String() string { return detailNames[d] }

// ParseDetail reads the name of a level of detail.
func ParseDetail(text string) (Detail, error) {
	i := slices.Index(detailNames, strings.ToLower(text))
	if i < 0 {
		return 0, fmt.Errorf("%q is not a level of detail: choose from %s", text, strings.Join(detailNames, ", "))
	}
	return Detail(i), nil
}

// Link is a snapshot with what only the daemon knows about it.
type Link struct {
	*snapshot.Link
	// Firing names the targets whose alert was announced and is not resolved.
	Firing []string
	// Blind says the same of the link's own alert.
	Blind bool
	// Stuck is set when the pipeline has stopped publishing.
	Stuck bool
}

// Scrape is everything that one scrape reports.
type Scrape struct {
	Detail Detail
	Links  []Link
	Health Health
}

// Collector is a prometheus.Collector that calls itself for each scrape.
type Collector func() Scrape

// Describe implements prometheus.Collector.
func (Collector) Describe(out chan<- *prometheus.Desc) {
	for _, f := range families {
		out <- f.desc
	}
}

// Collect implements prometheus.Collector.
func (c Collector) Collect(out chan<- prometheus.Metric) {
	scrape := c()
	writer{out: out}.health(scrape.Health)
	for _, link := range scrape.Links {
		w := writer{out: out, detail: scrape.Detail, prefix: []string{link.Name}}
		w.status(link)
		w.traffic(link.Link)
		w.delays(link.Link)
		w.targets(link)
		w.scales(link.Link)
		w.scaling(link.Link)
		w.models(link.Models)
		w.bounds(link.Bounds)
	}
}

// family is one metric name.
type family struct {
	name   string
	help   string
	labels []string
	detail Detail
	kind   prometheus.ValueType
	desc   *prometheus.Desc
}

var families []*family

// daemonFamily declares a metric. It is a counter if its name ends in _total.
func daemonFamily(name, help string, labels ...string) *family {
	f := &family{name: "qmond_" + name, help: help, labels: labels, kind: prometheus.GaugeValue}
	if strings.HasSuffix(name, "_total") {
		f.kind = prometheus.CounterValue
	}
	f.desc = prometheus.NewDesc(f.name, help, labels, nil)
	families = append(families, f)
	return f
}

// linkFamily declares a metric whose first label is the link's name.
func linkFamily(detail Detail, name, help string, labels ...string) *family {
	f := daemonFamily(name, help, append([]string{"link"}, labels...)...)
	f.detail = detail
	return f
}

// writer emits series that share their first label values.
type writer struct {
	out    chan<- prometheus.Metric
	detail Detail
	prefix []string
}

func (w writer) put(f *family, value float64, labels ...string) {
	if f.detail > w.detail {
		return
	}
	labels = slices.Concat(w.prefix, labels)
	for i, label := range labels {
		labels[i] = strings.ToValidUTF8(label, "\uFFFD") // an interface's name may be any bytes
	}
	w.out <- prometheus.MustNewConstMetric(f.desc, f.kind, value, labels...)
}

// putKnown emits a figure unless it is unknown.
func (w writer) putKnown(f *family, value *float64, labels ...string) {
	if value != nil {
		w.put(f, *value, labels...)
	}
}

func (w writer) putFlag(f *family, set bool, labels ...string) {
	value := 0.0
	if set {
		value = 1
	}
	w.put(f, value, labels...)
}

// number writes a label value. Twelve digits hide the rounding in a scale such as 3 × 0.0001.
func number(x float64) string { return strconv.FormatFloat(x, 'g', 12, 64) }
