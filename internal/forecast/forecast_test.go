package forecast

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Each window's log delay here is normal about 0, and follows the last with a
// known correlation, so the best forecast and its range have closed forms.
func TestRangeOfAnAutoregression(t *testing.T) {
	const deviation, steps = 0.4, 20000
	for _, correlation := range []float64{0, 0.7} {
		rng := rand.New(rand.NewPCG(1, 1))
		innovation := deviation * math.Sqrt(1-correlation*correlation)
		f := Forecaster{Floor: 1e-9}
		var logs [StepsPerWindow]float64
		var ranges [StepsPerWindow]Range
		var judged, under, over float64
		for step := int64(1); step <= steps; step++ {
			i := step % StepsPerWindow
			logs[i] = correlation*logs[i] + innovation*rng.NormFloat64()
			outcome := math.Exp(logs[i])
			if r := ranges[i]; r.Samples > 0 {
				judged++
				if outcome <= r.High {
					under++
				}
				if outcome >= r.Low {
					over++
				}
			}
			f.Settle(step, outcome)
			f.Expect(step, outcome)
			ranges[i], _ = f.Next(outcome)
		}
		if math.Abs(under/judged-Coverage) > 0.03 || math.Abs(over/judged-Coverage) > 0.03 {
			t.Errorf("correlation %v: under High %.3f, over Low %.3f", correlation, under/judged, over/judged)
		}
		r, _ := f.Next(math.Exp(0.5))
		if want := 0.5 * correlation; math.Abs(math.Log(r.Middle)-want) > 0.15 || math.Abs(math.Log(r.High/r.Middle)-1.28*innovation) > 0.12 {
			t.Errorf("correlation %v: got %+v", correlation, r)
		}
	}
}

func TestNoRangeWithoutAPast(t *testing.T) {
	f := Forecaster{Floor: 1e-3}
	for step := int64(1); step <= 100; step++ {
		f.Settle(step, 0.01)
		f.Expect(step, 0.01)
		if _, ok := f.Next(0.01); ok != (step >= 30) {
			t.Fatalf("step %d: a range is given: %v", step, ok)
		}
	}
}

func TestScore(t *testing.T) {
	var s Score
	for _, pair := range [][2]float64{{1, 4}, {1, 2}, {3, 1}, {0, 0.0005}, {1, 8}} {
		s.Note(LogRatio(pair[0], pair[1], 0.001))
	}
	if math.Abs(s.Factor(0.5)-3) > 1e-9 || math.Abs(s.Factor(1)-8) > 1e-9 || math.Abs(s.Bias()-0.5) > 1e-9 {
		t.Errorf("median %v, worst %v, bias %v", s.Factor(0.5), s.Factor(1), s.Bias())
	}
}
