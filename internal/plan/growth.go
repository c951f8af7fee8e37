package plan

import (
	"math"
	"slices"

	"github.com/qmond/qmond/aggregate"
	"github.com/qmond/qmond/predict"
)

// maxCopies bounds the copies of a source, given or found to fit.
const maxCopies = 1_000_000_000

func (p *planner) growth() Growth {
	overload := p.Link.Capacity / p.Mean
	g := Growth{Scaled: greatestFactor(overload*1e-12, overload, func(factor float64) bool {
		return p.fits(predict.Scaled(p.model, factor), p.Link.Capacity)
	})}
	if p.Link.Fits {
		g.MoreUsers = new(greatestFactor(1, min(overload, maxCopies), func(factor float64) bool {
			return p.admits(predict.MoreUsers(p.mix, factor))
		}))
	}
	return g
}

// greatestFactor bisects, to four digits, between a factor that fits and one that does not.
func greatestFactor(low, high float64, fits func(float64) bool) float64 {
	for high > low*1.0001 {
		if middle := math.Sqrt(low * high); fits(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// moreCopies returns how many further copies of input i fit. It adds them as
// Make would if they were asked for, so that the two answers agree.
func (p *planner) moreCopies(i int, in Input) int {
	if !p.Link.Fits {
		return 0
	}
	s, others := in.Link.Summary, slices.Delete(slices.Clone(p.parts), i, i+1)
	if len(others) > 1 {
		others = []*aggregate.Summary{predict.Combine(others...)}
	}
	low, high := 0, 1+int(min((p.Link.Capacity-p.Mean)/s.MeanRate(), float64(maxCopies-in.Copies)))
	for high-low > 1 {
		middle := low + (high-low)/2
		if p.admits(predict.Combine(append(others, predict.MoreUsers(s, float64(in.Copies+middle)))...)) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// admits reports whether other traffic meets the target on the link. Traffic
// that the method cannot describe is not admitted.
func (p *planner) admits(s *aggregate.Summary) bool {
	model, err := predict.Fit(predict.Method(p.Target.Method), s)
	return err == nil && p.fits(model, p.Link.Capacity)
}
