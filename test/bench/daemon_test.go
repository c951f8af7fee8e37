package bench

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/lab"
	"github.com/qmond/qmond/internal/testenv"
)

var fill = flag.Duration("fill", 5*time.Minute, "how long the daemons fill their windows before they are measured")

const (
	measureFor     = time.Minute
	scrapeInterval = 15 * time.Second
	manyLinks      = 64
	shaper         = "tbf rate 100mbit burst 15000 limit 2000000"
	capacity       = 100e6 / 8
)

// subject is a process that is scraped and measured.
type subject struct {
	*lab.Process
	client *http.Client
	url    string
}

func subjectOf(d *lab.Daemon) subject { return subject{d.Process, d.Client, d.URL} }

func (s subject) scrape(b *testing.B) {
	response, err := s.client.Get(s.url + "/metrics")
	if err != nil {
		b.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil || response.StatusCode != http.StatusOK {
		b.Fatalf("%s: %v", response.Status, err)
	}
}

// megabytes returns a field of /proc/PID/status.
func (s subject) megabytes(b *testing.B, field string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.Pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	var kibibytes float64
	if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
		b.Fatal(err)
	}
	return kibibytes * 1024 / 1e6
}

// watchMany starts a daemon on many shaped links, and sends on them in random clumps.
func watchMany(b *testing.B, duration time.Duration) *lab.Daemon {
	near, far := lab.NewNamespace(b), lab.NewNamespace(b)
	config, senders := "links:\n", []*lab.Sender{}
	for i := range manyLinks {
		link := lab.Connect(near, far, i)
		link.Shape(shaper)
		config += fmt.Sprintf("  - {interface: %s, targets: [\"99.9:20ms\"]}\n", link.Device)
		senders = append(senders, near.NewSender(link.FarAddress))
	}
	path := filepath.Join(b.TempDir(), "qmond.yaml")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		b.Fatal(err)
	}
	done := make(chan struct{})
	b.Cleanup(func() { <-done })
	go func() {
		defer close(done)
		rng := rand.New(rand.NewPCG(1, 1))
		for end := time.Now().Add(duration); time.Now().Before(end) && b.Context().Err() == nil; time.Sleep(time.Millisecond) {
			for range 8 {
				senders[rng.IntN(manyLinks)].Send(1+int(3*rng.ExpFloat64()), 64+rng.IntN(1400))
			}
		}
	}()
	return near.Qmond("--config", path)
}

// BenchmarkDaemon runs all its subjects at once, so that they share the machine's noise.
func BenchmarkDaemon(b *testing.B) {
	duration := *fill + measureFor + time.Minute
	link := lab.NewLink(b)
	link.Shape(shaper)
	watch := func(binary string, flags ...string) subject {
		return subjectOf(link.Near.QmondFrom(binary, append(flags, "--interface", link.Device, "--target", "99.9:20ms")...))
	}
	exporter := link.Near.Start(testenv.Tool(b, "prometheus-node-exporter"), "--web.listen-address=127.0.0.1:9100")
	subjects := map[string]subject{
		"one":           watch(lab.Binary(b)),
		"with_libpcap":  watch(lab.BinaryWithLibpcap(b)),
		"tenfold":       watch(lab.Binary(b), "--bin", "100us", "--window", "24h"),
		"unpolled":      subjectOf(link.Far.Qmond("--interface", link.Device, "--direction", "ingress", "--capacity", "50mbit", "--target", "99.9:20ms")),
		"many":          subjectOf(watchMany(b, duration)),
		"node_exporter": {exporter, link.Near.Client(), "http://127.0.0.1:9100"},
	}
	link.Send(lab.BurstyTraffic(capacity, duration))
	serve := func(d time.Duration) {
		for range d / scrapeInterval {
			time.Sleep(scrapeInterval)
			for _, s := range subjects {
				s.scrape(b)
			}
		}
	}
	serve(*fill)

	load, memory := map[string]float64{}, map[string]float64{}
	for b.Loop() {
		start := time.Now()
		for name, s := range subjects {
			load[name] = -s.CPUTime().Seconds()
		}
		serve(measureFor)
		for name, s := range subjects {
			load[name], memory[name] = (load[name]+s.CPUTime().Seconds())/time.Since(start).Seconds(), s.megabytes(b, "VmHWM")
		}
	}
	b.ReportMetric(0, "ns/op")
	for name, s := range subjects {
		b.ReportMetric(100*load[name], name+"-%core")
		b.ReportMetric(memory[name], name+"-MB")
		b.ReportMetric(s.megabytes(b, "RssAnon"), name+"-private-MB")
	}
	b.ReportMetric(load["many"]/load["one"]/manyLinks, "x-one-per-link")
	b.ReportMetric((memory["many"]-memory["one"])/(manyLinks-1), "MB/further-link")
}
