package monitor

import (
	"math"
	"slices"
	"testing"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/shaper"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/synth"
	"github.com/qmond/qmond/predict"
)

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
