package plan

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/monitor"
	"github.com/qmond/qmond/internal/testenv"
)

// recording is a trace's bytes in bins of 1 ms.
type recording struct {
	name string
	bins []float64
}

func (r *recording) Add(bytes, _ uint64) { r.bins = append(r.bins, float64(bytes)) }
func (r *recording) Idle(bins int64)     { r.bins = append(r.bins, make([]float64, bins)...) }
func (r *recording) Gap(bins int64)      { r.Idle(bins) }

func realTraces(t *testing.T) (all []recording) {
	if testing.Short() {
		t.Skip("reads long traces")
	}
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "traces"), "*.txt.gz"))
	for _, path := range paths {
		source, err := capture.OpenFiles([]string{path}, capture.FileOptions{Bin: time.Millisecond})
		if err != nil {
			t.Fatal(err)
		}
		r := recording{name: strings.TrimSuffix(filepath.Base(path), ".txt.gz")}
		if err := monitor.ReadAll(t.Context(), source, &r); err != nil {
			t.Fatal(err)
		}
		source.Close()
		all = append(all, r)
	}
	if len(all) < 2 {
		t.Fatalf("found %d traces", len(all))
	}
	return all
}

func quantile(values []float64, p float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}

// singleScale is the Gaussian rule m + k·σ(T)/T, at the one scale T of the delay allowed.
func singleScale(bins []float64, target Target) float64 {
	var rates []float64
	for window := range slices.Chunk(bins, int(target.Limit/bin)) {
		rates = append(rates, stat.Mean(window, nil)/bin)
	}
	mean, deviation := stat.MeanStdDev(rates, nil)
	return mean + distuv.UnitNormal.Quantile(target.Percentile/100)*deviation
}

// The figures that this logs are published in docs/planning.md.
func TestCapacityOnRealTraces(t *testing.T) {
	target := Target{99.9, 0.05, "product"}
	traces := realTraces(t)
	var truths, multiples []float64
	for _, r := range traces {
		truth := leastCapacity(r.bins, target)
		truths, multiples = append(truths, truth), append(multiples, truth*bin/stat.Mean(r.bins, nil))
	}
	// The safety factor has hindsight on its side: it is the median of the true ones.
	safety := quantile(multiples, 0.5)
	t.Logf("| trace | Mbit/s needed | times the mean | plan | multiple fBm | single scale | %.1f times the mean |", safety)
	var misses [4][]float64
	for i, r := range traces {
		p := planned(t, Question{Inputs: []Input{{viaProfile(t, linkOf(r.name, r.bins)), 1}}, Target: target})
		var errs [4]float64
		for k, capacity := range []float64{p.Required, *p.MultiFBM, singleScale(r.bins, target), safety * p.Mean} {
			errs[k] = 100 * (capacity/truths[i] - 1)
			misses[k] = append(misses[k], math.Abs(errs[k]))
		}
		t.Logf("| %s | %.3g | %.1f | %+.1f%% | %+.0f%% | %+.0f%% | %+.0f%% |", r.name, truths[i]*8e-6, multiples[i], errs[0], errs[1], errs[2], errs[3])
	}
	for _, row := range []struct {
		name          string
		quantile, max float64
	}{{"median", 0.5, 10}, {"worst", 1, 30}} {
		at := func(k int) float64 { return quantile(misses[k], row.quantile) }
		t.Logf("| %s error | | | %.1f%% | %.0f%% | %.0f%% | %.0f%% |", row.name, at(0), at(1), at(2), at(3))
		if at(0) > row.max {
			t.Errorf("the %s error is %.1f%%, want at most %g%%", row.name, at(0), row.max)
		}
	}
}

// Every pair of traces is combined from two profiles, and held against a queue
// fed their sum. The figures that this logs are published in docs/planning.md.
func TestPairsOfRealTraces(t *testing.T) {
	traces := realTraces(t)
	slices.SortFunc(traces, func(a, b recording) int { return len(a.bins) - len(b.bins) })
	var whole []Input
	for _, r := range traces {
		whole = append(whole, Input{viaProfile(t, linkOf(r.name, r.bins)), 1})
	}
	var cut, repeated []float64
	for i, short := range traces {
		for j := i + 1; j < len(traces); j++ {
			sum := slices.Clone(traces[j].bins)
			for n := range sum {
				sum[n] += short.bins[n%len(short.bins)]
			}
			start := Input{viaProfile(t, linkOf("", traces[j].bins[:len(short.bins)])), 1}
			cut = append(cut, delayRatios(t, sum[:len(short.bins)], whole[i], start)...)
			repeated = append(repeated, delayRatios(t, sum, whole[i], whole[j])...)
		}
	}
	for name, ratios := range map[string][]float64{"the longer cut to the shorter": cut, "both whole, the shorter repeated in the sum": repeated} {
		var factors []float64
		for _, ratio := range ratios {
			factors = append(factors, max(ratio, 1/ratio))
		}
		t.Logf("| %s | %d | %.2f | %.2f | %.1f | %.1f |", name, len(factors), quantile(factors, 0.5), quantile(factors, 0.9), 1/slices.Min(ratios), slices.Max(ratios))
		if median := quantile(factors, 0.5); median > 1.5 {
			t.Errorf("%s: the median error is a factor %.2f, want at most 1.5", name, median)
		}
	}
}

// delayRatios returns predicted over simulated p99 and p99.9, at three loads. It
// leaves out a case only if both delays are 0.
func delayRatios(t *testing.T, sum []float64, inputs ...Input) (ratios []float64) {
	p := planner{Plan: &Plan{Target: Target{Method: "product"}}}
	if err := p.combine(inputs); err != nil {
		t.Fatal(err)
	}
	for _, load := range []float64{0.2, 0.4, 0.6} {
		capacity := stat.Mean(sum, nil) / bin / load
		truths := backlogPercentiles(sum, capacity, 99, 99.9)
		for i, percentile := range []float64{99, 99.9} {
			p.Target.Percentile = percentile
			if got, truth := *p.row(capacity).Delay, truths[i]/capacity; got > 0 || truth > 0 {
				ratios = append(ratios, got/truth)
			}
		}
	}
	return ratios
}
