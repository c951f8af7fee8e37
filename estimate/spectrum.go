package estimate

import "math"

// SpectrumPoint is a point of the multifractal spectrum: bursts of strength
// Alpha (smaller is sharper) occupy a set of the given Dimension.
type SpectrumPoint struct{ Q, Alpha, Dimension float64 }

// maxSpectrumOrder is where moments come to rest on the few largest windows,
// and τ turns straight whatever the traffic.
const maxSpectrumOrder = 8

// Spectrum returns the Legendre transform T*(α) = inf (q·α − τ(q)) at the slope
// α that τ has at each order. With positive orders that is the bursts' side of it.
func (s Scaling) Spectrum() []SpectrumPoint {
	curve := []Order{{Q: 0, Tau: -1}}
	for _, o := range s.Orders {
		if o.Q <= maxSpectrumOrder {
			curve = append(curve, o)
		}
	}
	var points []SpectrumPoint
	for i := 1; i+1 < len(curve); i++ {
		// The slope of the parabola through three unevenly spaced orders.
		before, after := curve[i].Q-curve[i-1].Q, curve[i+1].Q-curve[i].Q
		alpha := ((curve[i].Tau-curve[i-1].Tau)/before*after + (curve[i+1].Tau-curve[i].Tau)/after*before) / (before + after)
		dimension := math.Inf(1)
		for _, o := range curve {
			dimension = min(dimension, o.Q*alpha-o.Tau)
		}
		points = append(points, SpectrumPoint{curve[i].Q, alpha, dimension})
	}
	return points
}

// Kind is a plain verdict on how traffic scales.
type Kind string

// The kinds of traffic.
const (
	ShortRange   Kind = "short-range"
	Monofractal  Kind = "monofractal"
	Multifractal Kind = "multifractal"
)

const (
	// longRangeHurst is the H that the whole interval must exceed. It is a
	// little over ½, so that a long record does not make a trifle significant.
	longRangeHurst = 0.53
	// clearlyLongRange is an H that the interval must rule out for traffic to be short-range.
	clearlyLongRange = 0.7
	// multifractalBend is how far (τ(q)+1)/q must fall from q = 1 to q = 4.
	multifractalBend = 0.05
)

// Classify returns the traffic's kind, and the scales in seconds that show it.
// The kind is empty when the interval of H is too wide to tell.
func Classify(h Hurst, s Scaling) (kind Kind, from, to float64) {
	switch {
	case h.Low <= longRangeHurst && h.High >= clearlyLongRange:
		return "", 0, 0
	case h.Low <= longRangeHurst:
		return ShortRange, h.From, h.To
	case s.holder(1)-s.holder(4) > multifractalBend:
		return Multifractal, s.From, s.To
	default:
		return Monofractal, h.From, h.To
	}
}
