package main

import (
	"math"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/forecast"
	"github.com/qmond/qmond/internal/synth"
	"github.com/qmond/qmond/internal/testenv"
	"github.com/qmond/qmond/predict"
)

func long(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	t.Parallel()
}

func recordings(t *testing.T) []trace {
	long(t)
	traces, err := readFolder(testenv.Shared(t, "traces"))
	if err != nil {
		t.Fatal(err)
	}
	return traces
}

func TestMethodsOnRecordings(t *testing.T) {
	c := compare(recordings(t), recordedLoads)
	if s := c.scores[predict.Product]; len(s.LogRatios) != c.cases || s.Factor(0.5) > 1.12 || s.Factor(1) > 2 {
		t.Errorf("product: median error %.3f and worst %.2f in %d of %d cases; want at most 1.12 and 2 in all", s.Factor(0.5), s.Factor(1), len(s.LogRatios), c.cases)
	}
	if median, within := c.scores[predict.Multifractal].Factor(0.5), c.withinTwo(predict.Multifractal); median > 1.15 || within < 0.9 {
		t.Errorf("multifractal: median error %.3f and %.2f within 2; want at most 1.15 and at least 0.9", median, within)
	}
	for method, s := range c.scores {
		if 5*len(s.LogRatios) < 4*c.cases {
			t.Errorf("%s answers in only %d of %d cases", method, len(s.LogRatios), c.cases)
		}
	}
}

func TestUpperBoundOnRecordings(t *testing.T) {
	tally, err := backtestAll(recordings(t), time.Minute, []string{"product"})
	if err != nil {
		t.Fatal(err)
	}
	row, _ := tally.Row("product")
	if b := row.Bound; b == nil || b.Windows < 1000 || b.Coverage < 0.8 || b.Coverage > 0.97 || b.Loss > b.BaselineLoss || b.LogLoss > b.BaselineLogLoss {
		t.Errorf("got %+v; want coverage from 0.8 to 0.97, and no loss above the baseline's", b)
	}
}

// Where one busy period decides the percentile, the formula itself can miss by
// more than 1.5, from exactly sorted windows too. So the test takes many traces.
func TestProductOnASmoothLinkAtFullLoad(t *testing.T) {
	long(t)
	const runs = 40
	var score forecast.Score
	for run := range synth.FGN(125e6, 0.02, 0.8, bin.Seconds()).Runs(synth.NewRand(1), 1<<17, runs) {
		summary := synth.Summarise(run, bin)
		queue := predict.Queue{Capacity: summary.MeanRate() / 0.99}
		model, _ := predict.Fit(predict.Product, summary)
		got, _ := queue.Delay(model, 99)
		score.Note(math.Log(got.Seconds / simulatedPercentiles(run, queue.Capacity)[0]))
	}
	t.Logf("median error %.2f, 9 in 10 within %.2f, worst %.2f", score.Factor(0.5), score.Factor(0.9), score.Factor(1))
	if score.Factor(0.9) > 1.5 || score.Factor(1) > 2 {
		t.Error("want 9 in 10 within 1.5, and all within 2")
	}
}

// The result of Ribeiro, Riedi, Crouse and Baraniuk: with the same variances,
// the cascade queues like the real traffic and the Gaussian tree does not.
func TestMWMQueuesMoreLikeRealTrafficThanWIG(t *testing.T) {
	traces := recordings(t)
	recorded := traces[slices.IndexFunc(traces, func(t trace) bool { return filepath.Base(t.path) == "bellcore-lan.txt.gz" })].bins
	summary := synth.Summarise(recorded, bin)
	capacity := summary.MeanRate() / 0.4
	want := simulatedPercentiles(recorded, capacity)
	errors := map[string]float64{}
	for _, name := range []string{"mwm", "wig"} {
		model, err := synth.Fit(name, summary)
		if err != nil {
			t.Fatal(err)
		}
		got := simulatedPercentiles(slices.Collect(model.Bins(synth.NewRand(1), 10*len(recorded))), capacity)
		for i := range want {
			errors[name] += math.Abs(math.Log(got[i]/want[i])) / float64(len(want))
		}
		t.Logf("%s: %.3f s, real: %.3f s", name, got, want)
	}
	if errors["mwm"] >= errors["wig"] {
		t.Errorf("mean log errors are %v", errors)
	}
}

func TestRareTails(t *testing.T) {
	// Each model should extrapolate its own kind of traffic better than the
	// product, which knows nothing rarer than the minute that it saw.
	for i, own := range []predict.Method{predict.FBM, predict.MWM} {
		t.Run(string(own), func(t *testing.T) {
			long(t)
			r := rareTails(generators[i], 1000)
			for method, ratios := range r.ratios {
				if len(ratios[0]) != generatedMinutes || len(ratios[1]) != generatedMinutes {
					t.Fatalf("%s answered for %d of %d minutes", method, len(ratios[1]), generatedMinutes)
				}
			}
			miss := func(method predict.Method) float64 {
				return math.Abs(math.Log(r.ratios[method][1][generatedMinutes/2]))
			}
			if r.simulatedMinutes < 1000 || miss(own) >= miss(predict.Product) {
				t.Errorf("log error at p99.999 over %d minutes: %s %.2f, product %.2f", r.simulatedMinutes, own, miss(own), miss(predict.Product))
			}
		})
	}
}
