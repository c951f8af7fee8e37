package monitor

import (
	"encoding/json"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/shaper"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/synth"
	"github.com/qmond/qmond/predict"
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

func TestATargetIsNotMetOnAMomentsData(t *testing.T) {
	s := testSettings("99.9:20ms")
	s.Window = 5 * time.Minute
	p := NewPipeline(s)
	bursts(p, 20)
	p.Gap(400_000)
	steady(p, 100, 2)
	if link := snap(t, p, capture.Status{}); link.Targets[0].Met != nil || !strings.HasSuffix(link.Verdict, "cannot be judged yet.") {
		t.Errorf("got %+v: %s", link.Targets[0], link.Verdict)
	}
	steady(p, 100, 8)
	if met := snap(t, p, capture.Status{}).Targets[0].Met; met == nil || !*met {
		t.Errorf("after 10 s met is %v", met)
	}
}

func TestSaturationIsSeenInALongWindow(t *testing.T) {
	s := testSettings()
	s.Window = 24 * time.Hour
	p := NewPipeline(s)
	p.Idle(3600_000)
	steady(p, 1000, 6)
	if codes := snap(t, p, capture.Status{}).WarningCodes; !slices.Contains(codes, "saturated") {
		t.Errorf("got %v", codes)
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

func TestVerdictNamesCauseAndCure(t *testing.T) {
	p := NewPipeline(testSettings("99:1s", "99.9:20ms"))
	bursts(p, 10)
	// 51 kB must drain in the burst's own bin and 20 more: 2.43 MB/s.
	want := "p99.9 is 50 ms against a target of 20 ms; bursts of about 1 ms cause it; 19.5 Mbit/s would meet it."
	if link := snap(t, p, capture.Status{}); link.Verdict != want || math.Abs(*link.Targets[1].Headroom-(21.0/51-1)) > 1e-6 {
		t.Errorf("got %q with headroom %v", link.Verdict, *link.Targets[1].Headroom)
	}
}

func TestTheQueueComesFromTheShaperUnlessGiven(t *testing.T) {
	found := shaper.Bottleneck{Origin: shaper.OriginShaper, Detail: "tbf", Rate: 1e6, Burst: 10000, Overhead: 100}
	for _, c := range []struct {
		capacity float64
		limit    *float64
		origin   string
		want     float64
	}{
		{0, nil, "shaper", 0.0434}, // 50 kB and 34 overheads, less the burst
		{0, new(25000.0), "shaper", 0.025},
		{1e6, nil, "configured", 0.0434},
		{2e6, nil, "configured", 0.0245}, // another queue, to which the shaper's burst is nothing
	} {
		s := testSettings()
		s.Capacity, s.Limit = c.capacity, c.limit
		p := NewPipeline(s)
		p.setBottleneck(found)
		bursts(p, 10)
		link := snap(t, p, capture.Status{})
		checkDelay(t, link, product, c.want)
		checkDelay(t, link, snapshot.Virtual, c.want)
		if link.Queue.Origin != c.origin {
			t.Errorf("the origin is %s, want %s", link.Queue.Origin, c.origin)
		}
	}
}

func TestPollsKeepTheVirtualQueueFromDrifting(t *testing.T) {
	s := testSettings()
	s.Capacity = 0
	p := NewPipeline(s)
	p.setBottleneck(shaper.Bottleneck{Origin: shaper.OriginShaper, Rate: 1e6, FairQueue: "fq_codel"})
	// An AQM holds the queue at 30 ms by dropping the 5% that are too much.
	// Left alone, the virtual queue would reach 500 ms.
	for i := range uint64(10000) {
		if i%10 == 1 {
			p.polled(shaper.Sample{Backlog: 30000, Drops: i}, 0, 1) // a slow poll, which spans two bins
		}
		p.Add(1050, 1)
	}
	link := snap(t, p, capture.Status{})
	checkDelay(t, link, snapshot.Measured, 0.03)
	checkDelay(t, link, snapshot.Virtual, 0.0325) // two bins' arrivals and ten bins' excess above it
	for _, code := range []string{"saturated", "fair_queue", "drops"} {
		if !slices.Contains(link.WarningCodes, code) {
			t.Errorf("no %s among %v", code, link.WarningCodes)
		}
	}
	if s := link.Scores[0]; s.Method != snapshot.Virtual || s.Reference != snapshot.Measured || s.Error > 1.1 {
		t.Errorf("the score is %+v", s)
	}
}

func TestWarnings(t *testing.T) {
	bursty := func(s capture.Sink) { generate(s, synth.MWMLike(synth.FGN(4e5, 1.2, 0.7, 1e-3), 10), 1, 10000) }
	for code, feed := range map[string]func(capture.Sink){
		"":               bursty,
		"finest_scale":   func(s capture.Sink) { bursts(s, 10) },
		"coarsest_scale": func(s capture.Sink) { steady(s, 200, 4); steady(s, 1500, 3); steady(s, 200, 3) },
		"saturated":      func(s capture.Sink) { steady(s, 100, 4); generate(s, synth.FGN(1e6, 0.3, 0.5, 1e-3), 1, 6000) },
		"level_shift": func(s capture.Sink) {
			generate(s, synth.FGN(3e5, 0.3, 0.5, 1e-3), 1, 6000)
			generate(s, synth.FGN(4e5, 0.3, 0.5, 1e-3), 2, 4000)
		},
		"behind_queue": func(s capture.Sink) {
			for range 50 { // a token bucket of 4 kB, and then 50 ms at the capacity
				s.Add(4000, 3)
				for range 50 {
					s.Add(1000, 1)
				}
				s.Idle(149)
			}
		},
	} {
		p := NewPipeline(testSettings())
		feed(p)
		got := snap(t, p, capture.Status{}).WarningCodes
		if code == "" && len(got) > 0 || code != "" && !slices.Contains(got, code) {
			t.Errorf("want %q, got %v", code, got)
		}
	}
}

func TestATargetIsNeverMetFromBehindItsQueue(t *testing.T) {
	p := NewPipeline(testSettings("99.9:20ms"))
	p.setBottleneck(shaper.Bottleneck{Origin: shaper.OriginShaper, Rate: 1e6})
	steady(p, 500, 10)
	link := snap(t, p, capture.Status{BehindQueue: true})
	if target := link.Targets[0]; target.Met != nil || target.RequiredCapacity != nil || !slices.Contains(link.WarningCodes, "behind_queue") {
		t.Errorf("got %+v with %v", target, link.WarningCodes)
	}
}

func TestUnshapedTrafficRarelyLooksShaped(t *testing.T) {
	alarms := 0
	for seed := range uint64(100) {
		p := NewPipeline(testSettings())
		generate(p, synth.MWMLike(synth.FGN(float64(2+seed%5)*1e5, 1, 0.8, 1e-3), 11), seed, 10000)
		if snap(t, p, capture.Status{}).Warns("behind_queue") {
			alarms++
		}
	}
	if alarms > 2 {
		t.Errorf("%d false alarms in 100", alarms)
	}
}

func TestASlowerShaperIsNotHiddenByAGivenCapacity(t *testing.T) {
	p := NewPipeline(testSettings("99.9:20ms"))
	p.setBottleneck(shaper.Bottleneck{Origin: shaper.OriginShaper, Rate: 1e5})
	for range 1000 {
		p.polled(shaper.Sample{Backlog: 5000}, 0, 0)
		p.Add(900, 1)
		p.Idle(9)
	}
	if link := snap(t, p, capture.Status{}); !link.Warns("slower_shaper") || !strings.HasSuffix(link.Verdict, "but the kernel's queue measures more.") {
		t.Errorf("%s %v", link.Verdict, link.WarningCodes)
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

func TestAForecastTargetWaitsForItsPast(t *testing.T) {
	p := NewPipeline(testSettings("99.9:40ms:forecast"))
	for second := 1; second <= 45; second++ {
		bursts(p, 1)
		target := snap(t, p, capture.Status{}).Targets[0]
		if second < 38 && target.Met != nil || second > 40 && (target.Met == nil || *target.Met || math.Abs(*target.Seconds-0.05) > 0.002) {
			t.Fatalf("after %d s: %+v", second, target)
		}
	}
}

func TestALongDrainEqualsOneBinAtATime(t *testing.T) {
	s := testSettings()
	s.Window, s.Percentiles = 0, []float64{80, 99.9}
	p := NewPipeline(s)
	p.Add(1e9, 1) // 1,000 s of backlog
	p.Idle(4e6 - 1)
	link := snap(t, p, capture.Status{})
	for percentile, want := range map[float64]float64{80: 200, 99.9: 996} {
		if d, _ := link.FindDelay(snapshot.Virtual, percentile); math.Abs(d.Seconds/want-1) > 0.01 {
			t.Errorf("p%v is %v, want %v", percentile, d.Seconds, want)
		}
	}
}

func TestBrokenAllocationsAreCounted(t *testing.T) {
	// Brownian traffic, in bins: σ 300, spare rate 100, k = Φ̄⁻¹(0.01), so the
	// period is (k·σ/s)² = 48.7 bins.
	const sigma, spare, k, period, bins = 300, 100, 2.326347874, 49, 100000
	traffic := predict.Gaussian{Mean: 9e5, Bin: 1e-3}
	traffic.BrownianSigma = sigma / math.Sqrt(1e-3)
	p := NewPipeline(testSettings())
	p.virtual.allocator.Plan(traffic, 1e6, 0.01)

	rng := synth.NewRand(1)
	var backlog, base float64
	var want uint64
	for i := range bins {
		bytes := math.Round(max(0, 900+sigma*rng.NormFloat64()))
		p.Add(uint64(bytes), 1)
		backlog = max(0, backlog+bytes-1000)
		if age := float64(i % period); age == 0 {
			base = backlog
		} else if backlog > base+k*sigma*math.Sqrt(age)-spare*age {
			want++
		}
	}
	if got := snap(t, p, capture.Status{}).Bounds.Allocation; got.Bins != bins || got.Broken != want || want == 0 {
		t.Errorf("got %+v, want %d broken", got, want)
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

func TestParseTarget(t *testing.T) {
	for _, text := range []string{"99.9:20ms", "99:500us:virtual", "99.9:1s:mwm:forecast", "50:1ms:forecast"} {
		if target, err := ParseTarget(text); err != nil || target.String() != text {
			t.Errorf("%q gave %v, %v", text, target, err)
		}
	}
	for text, cure := range map[string]string{"20ms": "99.9:20ms", "99.9:20": "unit", "100:20ms": "under 100", "99:1s:best": "product"} {
		if _, err := ParseTarget(text); err == nil || !strings.Contains(err.Error(), cure) {
			t.Errorf("%q gave %v", text, err)
		}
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
