package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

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
	termCost = 8
	// The relative misfit forgiven at each scale, so that the finest scales,
	// which have nearly all the samples, do not decide alone.
	closeFit, looseFit = 0.002, 0.05
)

// equation says that observed, give or take error, is what expect gives for the traffic.
type equation struct {
	observed, error float64
	expect          func(FBM) float64
}

// FitMultiFBM fits up to two fBms and a Brownian motion, with weights that are
// not negative, trying every H of a grid.
//
// It first fits the differences 4·var K[t/2] − var K[t], the Haar energies. Their
// errors are small and nearly independent, so they tell the terms apart best.
// Where they show that the traffic is not of this family, it fits the variances
// themselves, loosely, since those are what the queue depends on.
func FitMultiFBM(s *aggregate.Summary) (MultiFBM, error) {
	var energies, variances []equation
	for _, o := range LogScaleDiagram(s) {
		energy := math.Exp2(o.Log2Energy)
		energies = append(energies, equation{energy, energy * math.Hypot(math.Ln2*math.Sqrt(o.Variance), closeFit),
			func(f FBM) float64 { return 4*f.Variance(o.Seconds/2) - f.Variance(o.Seconds) }})
	}
	if len(energies) < minOctaves {
		return MultiFBM{}, shortOrConstant(s)
	}
	if m, chiSquared := fitTerms(energies); (distuv.ChiSquared{K: float64(len(energies) - 2)}).Survival(chiSquared) >= straightness {
		return m, nil
	}
	for _, scale := range s.Scales {
		if spans := s.Observed() / scale.Seconds; scale.Variance > 0 && spans >= minDetails {
			variances = append(variances, equation{scale.Variance, scale.Variance * math.Hypot(math.Sqrt(2/spans), looseFit),
				func(f FBM) float64 { return f.Variance(scale.Seconds) }})
		}
	}
	if len(variances) < minOctaves {
		return MultiFBM{}, shortOrConstant(s)
	}
	m, _ := fitTerms(variances)
	return m, nil
}

func fitTerms(equations []equation) (best MultiFBM, chiSquared float64) {
	var target []float64
	var columns [hurstCandidates][]float64
	for _, e := range equations {
		target = append(target, e.observed/e.error)
		for i := range columns {
			columns[i] = append(columns[i], e.expect(FBM{1, candidateHurst(i)})/e.error)
		}
	}
	least := math.Inf(1)
	try := func(terms ...int) {
		var chosen [maxTerms][]float64
		cost := 0.0
		for k, i := range terms {
			chosen[k] = columns[i]
			if cost += termCost; i == 0 {
				cost -= termCost / 2 // Brownian motion has no H to choose
			}
		}
		weights, residual := leastSquares(chosen[:len(terms)], target)
		if usable := cost+residual < least && floats.Min(weights[:len(terms)]) > 0; !usable {
			return
		}
		best, least, chiSquared = MultiFBM{}, cost+residual, residual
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
	return best, chiSquared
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
