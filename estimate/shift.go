package estimate

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/qmond/qmond/aggregate"
)

// Shift is a step in the mean rate.
type Shift struct {
	// At is the share of the stretch that came before the step.
	At float64
	// Before and After are the mean rates on either side.
	Before, After float64
}

const (
	minShiftParts = 64
	// minShiftScore is the least size of the step, in standard errors.
	minShiftScore = 6
	// maxWander is the 99th percentile of the Kolmogorov distribution, which
	// the scaled CUSUM of short-range traffic follows.
	maxWander = 1.63
	// maxNeighbourCorrelation lies between that of short-range traffic's
	// neighbouring parts, 0, and that of fGn with H 0.8, 0.52.
	maxNeighbourCorrelation = 0.25
	// dominantShift is a step, in standard deviations of the rest, that no
	// stationary traffic is likely to fake.
	dominantShift = 4
)

// LevelShift looks for one step in the mean that would pass for long-range
// dependence. After Berkes, Horváth, Kokoszka and Shao, it splits the stretch at
// the likeliest step and asks whether what remains is short-range: true
// long-range dependence goes on wandering on both sides.
func LevelShift(s *aggregate.Summary) (Shift, bool) {
	rates := s.Timeline
	n := len(rates)
	if n < minShiftParts {
		return Shift{}, false
	}
	split := likeliestStep(rates)
	shift := Shift{float64(split) / float64(n), stat.Mean(rates[:split], nil), stat.Mean(rates[split:], nil)}
	left, right := describeSide(rates[:split]), describeSide(rates[split:])

	step, squares := math.Abs(shift.After-shift.Before), left.squares+right.squares
	deviation := math.Sqrt(squares / float64(n))
	switch {
	case step <= 1e-3*(shift.Before+shift.After): // rounding, on constant traffic
		return shift, false
	case step > dominantShift*math.Sqrt(max(left.variance, right.variance)):
		return shift, true
	}
	score := step / deviation * math.Sqrt(float64(split*(n-split))/float64(n))
	return shift, score > minShiftScore && max(left.wander, right.wander) < maxWander &&
		(left.neighbours+right.neighbours)/squares < maxNeighbourCorrelation
}

// likeliestStep returns the split that explains the most variance, leaving a
// twentieth of the parts on each side.
func likeliestStep(rates []float64) (split int) {
	n, mean := len(rates), stat.Mean(rates, nil)
	cusum, most := 0.0, -1.0
	for k := 1; k <= n-n/20; k++ {
		cusum += rates[k-1] - mean
		if explained := cusum * cusum / float64(k*(n-k)); k >= n/20 && explained > most {
			split, most = k, explained
		}
	}
	return split
}

// side describes rates about their own mean.
type side struct {
	squares, variance float64
	neighbours        float64 // the sum of products at lag 1
	wander            float64 // max |CUSUM| / √squares
}

func describeSide(rates []float64) (s side) {
	mean := stat.Mean(rates, nil)
	var cusum, furthest, previous float64
	for _, rate := range rates {
		x := rate - mean
		s.squares += x * x
		s.neighbours += x * previous
		cusum += x
		furthest, previous = max(furthest, math.Abs(cusum)), x
	}
	if s.squares > 0 {
		s.variance, s.wander = s.squares/float64(len(rates)), furthest/math.Sqrt(s.squares)
	}
	return s
}
