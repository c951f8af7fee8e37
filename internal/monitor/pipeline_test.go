package monitor

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/synth"
)

func TestStates(t *testing.T) {
	for _, c := range []struct {
		state    snapshot.State
		warning  string
		met      *bool
		capacity float64
		down     string
		feed     func(capture.Sink)
	}{
		{snapshot.WarmingUp, "too_little_data", nil, 1e6, "", func(s capture.Sink) { s.Idle(900) }},
		{snapshot.WarmingUp, "too_little_data", nil, 1e6, "", func(s capture.Sink) { bursts(s, 10); s.Gap(10000) }},
		{snapshot.WarmingUp, "too_little_data", nil, 1e6, "", func(s capture.Sink) {
			for range 1000 {
				s.Idle(7)
				s.Gap(1)
			}
		}},
		{snapshot.Idle, "standing_backlog", new(true), 1e6, "", func(s capture.Sink) { steady(s, 5000, 5); s.Idle(11000) }},
		{snapshot.Down, "down", nil, 1e6, "eth0 is gone", func(s capture.Sink) { steady(s, 10, 10) }},
		{snapshot.Idle, "idle", new(true), 1e6, "", func(s capture.Sink) { bursts(s, 10); s.Idle(10000) }},
		{snapshot.NoCapacity, "no_capacity", nil, 0, "", func(s capture.Sink) { bursts(s, 10) }},
		{snapshot.Overloaded, "overload", new(false), 1e6, "", func(s capture.Sink) { steady(s, 1001, 2) }},
		{snapshot.Estimating, "gaps", new(false), 1e6, "", func(s capture.Sink) { bursts(s, 4); s.Gap(3000); bursts(s, 3) }},
		{snapshot.Estimating, "model_misfit", new(true), 1e6, "", func(s capture.Sink) { steady(s, 500, 10) }},
	} {
		s := testSettings("99.9:20ms")
		s.Capacity, s.Methods = c.capacity, AllMethods()
		p := NewPipeline(s)
		c.feed(p)
		link := snap(t, p, capture.Status{Down: c.down})
		_, predicted := link.FindDelay(product, 99.9)
		if link.State != c.state || !slices.Contains(link.WarningCodes, c.warning) || !cmp.Equal(link.Targets[0].Met, c.met) ||
			predicted != (c.state == snapshot.Estimating || c.state == snapshot.Idle) {
			t.Errorf("want %s with %s: got %s with %v, target %+v", c.state, c.warning, link.State, link.WarningCodes, link.Targets[0])
		}
	}
}

func TestABurstAtTheVeryStartCounts(t *testing.T) {
	s := testSettings()
	s.Window, s.Percentiles = 0, []float64{99}
	p := NewPipeline(s)
	p.Add(1.5e6, 1000)
	steady(p, 100, 60)
	// It drains at 0.9 s a second, and 1% of the time is 0.6 s.
	if d, _ := snap(t, p, capture.Status{}).FindDelay(product, 99); d.Seconds < 0.96/1.5 || d.Seconds > 0.96*1.5 {
		t.Errorf("p99 is %v, want about 0.96", d.Seconds)
	}
}

func TestAGapIsNotSilence(t *testing.T) {
	p := NewPipeline(testSettings())
	steady(p, 400, 3)
	p.Gap(4000)
	steady(p, 400, 3)
	if link := snap(t, p, capture.Status{}); *link.Mean != 4e5 || link.Observed != 6 || link.Lost != 4 || link.Bytes != 2400000 {
		t.Errorf("mean %v over %v s, %v s lost, %d bytes", *link.Mean, link.Observed, link.Lost, link.Bytes)
	}
}

func TestRarePercentilesAreMarked(t *testing.T) {
	s := testSettings()
	s.Percentiles = []float64{99.9, 99.99}
	p := NewPipeline(s)
	bursts(p, 10)
	for _, d := range snap(t, p, capture.Status{}).Delay {
		if d.Supported != (d.Percentile == 99.9) {
			t.Errorf("got %+v", d)
		}
	}
}

func TestThirtyDays(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	const hour, window = 3600_000, 300_000
	s := testSettings("99.9:20ms")
	s.Window, s.Methods = 5*time.Minute, AllMethods()
	heap := func() uint64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	// Each hour has an outage, a long silence and a spell of traffic at a level of its own.
	old, afterTwoDays := NewPipeline(s), uint64(0)
	for h := range 30 * 24 {
		old.Gap(5000)
		old.Idle(hour - 15000)
		generate(old, synth.Cascade(1e5*float64(1+h%7), 1e-3, 6, 10), uint64(h), 10000)
		old.Snapshot(capture.Status{})
		if h == 48 {
			afterTwoDays = heap()
		}
	}
	if now := heap(); now > afterTwoDays+100<<10 {
		t.Errorf("the heap grew from %d to %d bytes", afterTwoDays, now)
	}

	old.Gap(window / 10) // the fresh run knows nothing of the time before it, and its queue is empty
	fresh := NewPipeline(s)
	fresh.Gap(old.traffic.Now()) // the same clock, so that windows start on the same bins
	var links []*snapshot.Link
	for _, p := range []*Pipeline{old, fresh} {
		generate(p, synth.Cascade(3e5, 1e-3, 6, 12), 1, window)
		link := snap(t, p, capture.Status{})
		links = append(links, &snapshot.Link{Mean: link.Mean, Delay: link.Delay, Targets: link.Targets, Scales: link.Scales, Hurst: link.Hurst, Scaling: link.Scaling, Models: link.Models, Summary: link.Summary})
	}
	if diff := cmp.Diff(links[0], links[1]); diff != "" || len(links[0].Delay) != 18 {
		t.Errorf("%d delays; %s", len(links[0].Delay), diff)
	}
}

func BenchmarkSnapshot(b *testing.B) {
	s := testSettings("99.9:20ms")
	s.Window = 5 * time.Minute
	p := NewPipeline(s)
	generate(p, synth.MWMLike(synth.FGN(4e5, 1, 0.8, 1e-3), 14), 1, 300000)
	b.ReportAllocs()
	for b.Loop() {
		p.Snapshot(capture.Status{})
	}
}
