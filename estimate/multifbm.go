package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/qmond/qmond/aggregate"
)

// MultiFBM is the model of Matache and Matache: independent fractional Brownian
// motions and an ordinary one, so that var K[t] = Σ σ_j²·t^(2H_j) + τ²·t.
type MultiFBM struct {
	Components []FBM
	// BrownianSigma is τ.
	BrownianSigma float64
}

// Variance returns var K[t].
func (m MultiFBM) Variance(seconds float64) float64 {
	v := m.BrownianSigma * m.BrownianSigma * seconds
	for _, c := range m.Components {
		v += c.Variance(seconds)
	}
	return v
}

const (
	// The candidates for H are 0.5, 0.525, ..., 0.95.
	hurstCandidates, hurstStep = 19, 0.025
	// termCost is the χ² that a further term must save.
	termCost = 1
	// modelError is the relative misfit forgiven at each scale. Without it the
	// finest scales, which have nearly all the samples, would decide alone.
	modelError = 0.05
)

// FitMultiFBM fits up to two fBms and a Brownian motion to the per-scale
// variances, with weights that are not negative, trying every H of a grid.
func FitMultiFBM(s *aggregate.Summary) (MultiFBM, error) {
	// Each scale is one equation, divided by its standard error.
	var target []float64
	var columns [hurstCandidates][]float64
	observed := s.Observed()
	for _, scale := range s.Scales {
		if scale.Variance == 0 || observed < minDetails*scale.Seconds {
			continue
		}
		weight := 1 / math.Sqrt(2*scale.Seconds/observed+modelError*modelError)
		target = append(target, weight)
		for i := range columns {
			columns[i] = append(columns[i], weight*FBM{1, candidateHurst(i)}.seenVariance(scale.Seconds, observed)/scale.Variance)
		}
	}
	if len(target) < minOctaves {
		return MultiFBM{}, shortOrConstant(s)
	}

	var best MultiFBM
	least := math.Inf(1)
	try := func(terms ...int) {
		var chosen [maxTerms][]float64
		for k, i := range terms {
			chosen[k] = columns[i]
		}
		weights, residual := leastSquares(chosen[:len(terms)], target)
		cost := residual + termCost*float64(len(terms))
		if usable := cost < least && floats.Min(weights[:len(terms)]) > 0; !usable {
			return
		}
		best, least = MultiFBM{}, cost
		for k, i := range terms {
			if sigma := math.Sqrt(weights[k]); i == 0 {
				best.BrownianSigma = sigma
			} else {
				best.Components = append(best.Components, FBM{sigma, candidateHurst(i)})
			}
		}
	}
	for i := range columns {
		try(i)
		for j := i + 1; j < len(columns); j++ {
			try(i, j)
			if i > 0 {
				try(0, i, j)
			}
		}
	}
	return best, nil
}

func candidateHurst(i int) float64 { return math.Round(1000*(0.5+hurstStep*float64(i))) / 1000 }

const maxTerms = 3

// leastSquares solves the normal equations by elimination. They are tiny, and
// solved hundreds of times for each fit, so they stay on the stack.
func leastSquares(columns [][]float64, target []float64) (weights [maxTerms]float64, residual float64) {
	n := len(columns)
	var rows [maxTerms][maxTerms + 1]float64
	for i := range n {
		for j := range n {
			rows[i][j] = floats.Dot(columns[i], columns[j])
		}
		rows[i][n] = floats.Dot(columns[i], target)
	}
	for pivot := range n {
		for i := range n {
			if factor := rows[i][pivot] / rows[pivot][pivot]; i != pivot {
				for j := range n + 1 {
					rows[i][j] -= factor * rows[pivot][j]
				}
			}
		}
	}
	for i := range n {
		weights[i] = rows[i][n] / rows[i][i]
	}
	for row, miss := range target {
		for i := range n {
			miss -= weights[i] * columns[i][row]
		}
		residual += miss * miss
	}
	return weights, residual
}
