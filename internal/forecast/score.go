package forecast

import (
	"math"
	"slices"
)

// scoreMemory is the number of steps that a score looks back over.
const scoreMemory = 6 * StepsPerWindow

// Score compares a figure with the one observed over the same window.
type Score struct {
	// LogRatios is oldest first.
	LogRatios []float64
}

// LogRatio returns ln(figure/observed). Delays under floor count as floor: they
// are below the resolution of the bins, and may be 0.
func LogRatio(figure, observed, floor float64) float64 {
	return math.Log(max(figure, floor) / max(observed, floor))
}

// Note adds one step's LogRatio.
func (s *Score) Note(logRatio float64) { s.LogRatios = keepLast(s.LogRatios, logRatio, scoreMemory) }

// Bias returns the median ratio: under 1 the figure reads low.
func (s *Score) Bias() float64 { return math.Exp(quantile(slices.Clone(s.LogRatios), 0.5)) }

// Factor returns a quantile of the ratio taken either way, so that 1 is exact.
func (s *Score) Factor(share float64) float64 {
	sizes := make([]float64, len(s.LogRatios))
	for i, r := range s.LogRatios {
		sizes[i] = math.Abs(r)
	}
	return math.Exp(quantile(sizes, share))
}

// quantile sorts values, and interpolates between the two nearest the share.
func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	whole, fraction := math.Modf(share * float64(len(values)-1))
	i := int(whole)
	return values[i] + fraction*(values[min(i+1, len(values)-1)]-values[i])
}
