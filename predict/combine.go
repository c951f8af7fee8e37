package predict

import (
	"math"

	"github.com/qmond/qmond/aggregate"
)

// Combine returns the summary of independent sources that share one link. At
// each scale it convolves their distributions of K[t], so every method can be
// fitted to the result.
//
// The result has the widest of their bins, reaches the longest of their scales
// and counts as observed for the shortest of their times. Beyond its own
// longest scale a source is taken to get no smoother, which errs on the safe
// side. There is no Timeline, and no scale at all if a source has none.
func Combine(sources ...*aggregate.Summary) *aggregate.Summary {
	if len(sources) == 1 {
		return sources[0]
	}
	var bin, longest float64
	observed := math.Inf(1)
	for _, s := range sources {
		if len(s.Scales) == 0 {
			return &aggregate.Summary{Bin: s.Bin}
		}
		bin = max(bin, s.Bin)
		longest = max(longest, s.Scales[len(s.Scales)-1].Seconds)
		observed = min(observed, s.Observed())
	}
	sum := &aggregate.Summary{Bin: bin}
	for t := bin; t > 0 && t <= longest*(1+precision); t *= 2 {
		total := arrivalsIn(sources[0], t)
		for _, s := range sources[1:] {
			total = total.plus(arrivalsIn(s, t))
		}
		sum.Scales = append(sum.Scales, total.scale(t, bin, observed))
	}
	return sum
}

// arrivals describes K[t] at one scale, in a form that can be added.
type arrivals struct {
	histogram
	mean, variance float64
	haar           aggregate.Haar
}

func arrivalsOf(s *aggregate.Scale) arrivals {
	return arrivals{newHistogram(&s.Distribution).regrid(), s.Mean, s.Variance, s.Haar}
}

// arrivalsIn describes K[t] for any t of at least one bin.
func arrivalsIn(s *aggregate.Summary, t float64) arrivals {
	j := 0
	for j+1 < len(s.Scales) && s.Scales[j+1].Seconds <= t*(1+precision) {
		j++
	}
	below, ratio := arrivalsOf(&s.Scales[j]), t/s.Scales[j].Seconds
	switch {
	case ratio <= 1+precision:
		return below
	case j+1 == len(s.Scales):
		return below.times(ratio)
	}
	// Between two scales, quantiles are linear in t and moments are powers of it.
	above := arrivalsOf(&s.Scales[j+1])
	power := func(a, b float64) float64 {
		if a == 0 {
			return b * (ratio - 1)
		}
		return a * math.Pow(b/a, math.Log2(ratio))
	}
	return arrivals{
		blend(below.histogram, above.histogram, ratio-1).regrid(),
		below.mean + (ratio-1)*(above.mean-below.mean),
		power(below.variance, above.variance),
		aggregate.Haar{Count: above.haar.Count, Square: power(below.haar.Square, above.haar.Square), Fourth: power(below.haar.Fourth, above.haar.Fourth)},
	}
}

// times describes factor·K. It changes a's pieces.
func (a arrivals) times(factor float64) arrivals {
	for i, p := range a.histogram {
		a.histogram[i] = piece{factor * p.low, factor * p.high, p.mass}
	}
	square := factor * factor
	return arrivals{a.histogram, factor * a.mean, square * a.variance,
		aggregate.Haar{Count: a.haar.Count, Square: square * a.haar.Square, Fourth: square * square * a.haar.Fourth}}
}

// plus describes the sum with independent arrivals.
func (a arrivals) plus(b arrivals) arrivals {
	return arrivals{convolve(a.histogram, b.histogram), a.mean + b.mean, a.variance + b.variance, aggregate.Haar{
		Count:  min(a.haar.Count, b.haar.Count),
		Square: a.haar.Square + b.haar.Square,
		Fourth: a.haar.Fourth + b.haar.Fourth + 6*a.haar.Square*b.haar.Square,
	}}
}

// scale puts a in a summary's form. Every scale gets the count of the finest,
// for the few windows of a long scale could not hold the convolved tail.
func (a arrivals) scale(t, bin, observed float64) aggregate.Scale {
	count := max(1, uint64(math.Round(observed/bin)))
	if t == bin {
		a.haar = aggregate.Haar{}
	}
	return aggregate.Scale{
		Seconds:      t,
		Distribution: aggregate.Distribution{Count: count, Mean: a.mean, Variance: a.variance, Buckets: a.buckets(count)},
		Haar:         a.haar,
	}
}
