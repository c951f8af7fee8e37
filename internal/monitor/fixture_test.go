package monitor

import (
	"encoding/json"
	"math"
	"testing"
	"time"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/synth"
)

// testSettings has a 10 s window at 1 MB/s, so a bin drains 1,000 bytes.
func testSettings(targets ...string) Settings {
	s := Defaults()
	s.Name, s.Window, s.Capacity = "test", 10*time.Second, 1e6
	for _, text := range targets {
		target, err := ParseTarget(text)
		if err != nil {
			panic(err)
		}
		s.Targets = append(s.Targets, target)
	}
	return s
}

// bursts sends a burst every 200 ms that leaves 50 kB waiting: the p99.9 is 50 ms.
func bursts(sink capture.Sink, seconds int) {
	for range 5 * seconds {
		sink.Add(51000, 34)
		sink.Idle(199)
	}
}

func generate(sink capture.Sink, m synth.Model, seed uint64, bins int) {
	var r synth.Rounder
	for v := range m.Bins(synth.NewRand(seed), bins) {
		sink.Add(r.Next(v), 1)
	}
}

func steady(sink capture.Sink, bytes uint64, seconds int) {
	for range 1000 * seconds {
		sink.Add(bytes, 1)
	}
}

// snap takes a snapshot, which must hold no NaN: JSON refuses one.
func snap(t *testing.T, p *Pipeline, status capture.Status) *snapshot.Link {
	t.Helper()
	link := p.Snapshot(status)
	if _, err := json.Marshal(link); err != nil || link.Verdict == "" {
		t.Fatalf("verdict %q, %v", link.Verdict, err)
	}
	return link
}

func checkDelay(t *testing.T, link *snapshot.Link, method string, want float64) {
	t.Helper()
	if d, ok := link.FindDelay(method, 99.9); !ok || math.Abs(d.Seconds-want) > 0.02*want {
		t.Errorf("%s p99.9 is %v (given: %v), want %v", method, d.Seconds, ok, want)
	}
}
