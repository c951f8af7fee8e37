package plan

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/qmond/qmond/internal/profile"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/synth"
)

const bin = 1e-3

func linkOf(name string, bins []float64) *snapshot.Link {
	return &snapshot.Link{Name: name, Summary: synth.Summarise(bins, time.Millisecond)}
}

func viaProfile(t *testing.T, link *snapshot.Link) *snapshot.Link {
	t.Helper()
	var file bytes.Buffer
	if err := profile.Write(&file, link); err != nil {
		t.Fatal(err)
	}
	read, err := profile.Read(&file)
	if err != nil {
		t.Fatal(err)
	}
	return read
}

// planned also checks that the plan can be written in both forms.
func planned(t *testing.T, q Question) *Plan {
	t.Helper()
	p, err := Make(q)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(p); err != nil {
		t.Fatal(err)
	}
	if text := textOf(t, p); strings.Contains(text, "NaN") || strings.Contains(text, "Inf") || strings.Contains(text, "%!") {
		t.Fatal(text)
	}
	return p
}

func textOf(t *testing.T, p *Plan) string {
	t.Helper()
	var text strings.Builder
	if err := p.WriteText(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

// shareAbove runs Lindley's recursion, and returns the share of bins that end with more than backlog.
func shareAbove(bins []float64, capacity, backlog float64) float64 {
	queue, above := 0.0, 0
	for _, arrived := range bins {
		if queue += arrived - capacity*bin; queue < 0 {
			queue = 0
		} else if queue > backlog {
			above++
		}
	}
	return float64(above) / float64(len(bins))
}

// leastCapacity is the least that meets the target in a simulated queue.
func leastCapacity(bins []float64, target Target) float64 {
	low, high := stat.Mean(bins, nil)/bin, slices.Max(bins)/bin
	for high > 1.0005*low {
		if c := (low + high) / 2; shareAbove(bins, c, c*target.Limit) <= 1-target.Percentile/100 {
			high = c
		} else {
			low = c
		}
	}
	return high
}

// backlogPercentiles are those of a simulated queue, sampled in every seventh bin.
func backlogPercentiles(bins []float64, capacity float64, percentiles ...float64) (backlogs []float64) {
	queue, samples := 0.0, make([]float64, 0, len(bins)/7+1)
	for n, arrived := range bins {
		if queue += arrived - capacity*bin; queue < 0 {
			queue = 0
		}
		if n%7 == 0 {
			samples = append(samples, queue)
		}
	}
	slices.Sort(samples)
	for _, p := range percentiles {
		backlogs = append(backlogs, stat.Quantile(p/100, stat.Empirical, samples, nil))
	}
	return backlogs
}

// users returns the sum of independent users. Each sends 10 kB a bin in bursts
// of 10 bins on average, for a twentieth of the time: 500 kB/s.
func users(count, bins int, seed uint64) []float64 {
	random, sum := synth.NewRand(seed), make([]float64, bins)
	for range count {
		for n := int(190 * random.ExpFloat64()); n < bins; n += int(190 * random.ExpFloat64()) {
			for end := min(bins, n+int(0.5+10*random.ExpFloat64())); n < end; n++ {
				sum[n] += 10_000
			}
		}
	}
	return sum
}
