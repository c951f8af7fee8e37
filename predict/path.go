package predict

import (
	"math"
	"slices"
)

// End-to-end delay after Lelarge, Liu and Xia. Each hop's cross traffic is an
// independent fBm, and only the logarithm of the tail is approximated.

// Hop is one queue in a Tree.
type Hop struct {
	// Parent is the index of the hop before this one. It is lower than this
	// hop's own, and −1 for the root.
	Parent int
	// Load is the mean rate over the capacity, under 1.
	Load float64
	// Sigma is σ in var K[t] = σ²·t^(2H), over the capacity. It may be 0.
	Sigma float64
	// Hurst is H, above 0 and under 1.
	Hurst float64
}

// LogTail returns log P[W > x] for the hop alone, which is −Inf if Sigma is 0:
// −x^(2−2H)·(1−ρ)^(2H) / (2σ²·H^(2H)·(1−H)^(2−2H)).
func (h Hop) LogTail(x float64) float64 {
	k := math.Pow(x/(1-h.Hurst), 1-h.Hurst) * math.Pow((1-h.Load)/h.Hurst, h.Hurst) / h.Sigma
	return -k * k / 2
}

// Delay inverts LogTail. With H near 1 the result can be +Inf.
func (h Hop) Delay(logTail float64) float64 {
	k := math.Sqrt(-2 * logTail)
	return (1 - h.Hurst) * math.Pow(k*h.Sigma*math.Pow(h.Hurst/(1-h.Load), h.Hurst), 1/(1-h.Hurst))
}

// Tree is a multicast tree, root first. A tandem path is a tree with one leaf.
type Tree []Hop

// Dominant returns the hop that sets the tail as the delay grows without bound:
// that with the largest H, and among equals the least (1−ρ)^H/σ. It returns −1
// if no hop's traffic varies.
func (t Tree) Dominant() int {
	best := -1
	for i, h := range t {
		if h.Sigma > 0 && (best < 0 || h.Hurst > t[best].Hurst || h.Hurst == t[best].Hurst && h.LogTail(1) > t[best].LogTail(1)) {
			best = i
		}
	}
	return best
}

// Routes returns the hops from the root to each leaf.
func (t Tree) Routes() [][]int {
	var routes [][]int
	for leaf := range t {
		if slices.ContainsFunc(t, func(h Hop) bool { return h.Parent == leaf }) {
			continue
		}
		var route []int
		for i := leaf; i >= 0; i = t[i].Parent {
			route = append(route, i)
		}
		slices.Reverse(route)
		routes = append(routes, route)
	}
	return routes
}

// LogTail returns log P[D > x] for the delay D along a route:
// −min over t_i ≥ 0 of (x + Σ(1−ρ_i)·t_i)² / (2·Σσ_i²·t_i^(2H_i)).
// That of a whole tree is the greatest over its Routes.
func (t Tree) LogTail(route []int, x float64) float64 {
	if !slices.ContainsFunc(route, func(i int) bool { return t[i].Sigma > 0 }) {
		return math.Inf(-1)
	}
	return -least(1, func(rarity float64) bool { return t.Delay(route, -rarity) >= x })
}

// Delay inverts LogTail.
//
// By Cauchy and Schwarz, the minimum in LogTail amounts to dividing logTail among
// the hops so that their own delays add up to the most. A hop's delay is convex
// in its part when H ≥ ½, so at most one such hop takes any: with no H under ½,
// the route's delay is exactly that of its worst hop. The other hops' delays are
// concave, so handing out small parts to whoever gains most is best for them.
func (t Tree) Delay(route []int, logTail float64) float64 {
	var convex, concave []Hop
	for _, i := range route {
		if t[i].Hurst < 0.5 {
			concave = append(concave, t[i])
		} else {
			convex = append(convex, t[i])
		}
	}
	worstConvex := func(logTail float64) (delay float64) {
		for _, h := range convex {
			delay = max(delay, h.Delay(logTail))
		}
		return delay
	}
	best := worstConvex(logTail)
	if len(concave) == 0 {
		return best
	}

	const parts = 512
	part, sum := logTail/parts, 0.0
	taken, gain := make([]float64, len(concave)), make([]float64, len(concave))
	for i, h := range concave {
		gain[i] = h.Delay(part)
	}
	for left := parts - 1; left >= 0 && !math.IsInf(best, 1); left-- {
		i := slices.Index(gain, slices.Max(gain))
		sum += gain[i]
		taken[i]++
		gain[i] = concave[i].Delay(part*(taken[i]+1)) - concave[i].Delay(part*taken[i])
		best = max(best, sum+worstConvex(part*float64(left)))
	}
	return best
}
