package topology

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/qmond/qmond/predict"
)

// longestDelay is where figures stop. With H near 1 the formula gives any
// number of years, which only shows that the model has been taken too far.
const longestDelay = 24 * 3600

func credible(seconds float64) *float64 {
	if seconds <= longestDelay {
		return &seconds
	}
	return nil
}

func logTailOf(percentile float64) float64 { return math.Log1p(-percentile / 100) }

// evaluation is a Report in the making.
type evaluation struct {
	*Report
	figures     []hopFigures
	tree        predict.Tree
	routes      [][]int
	percentiles []float64
	// focus indexes the percentile that the verdict is about.
	focus int
}

// Evaluate fetches the hops' figures and predicts the delay across them. An
// error names the hop that is unreachable, stale, ambiguous or overloaded.
func (t *Topology) Evaluate(ctx context.Context) (*Report, error) {
	figures, err := t.gather(ctx)
	if err != nil {
		return nil, err
	}
	e := evaluation{Report: &Report{Approximation: approximation, Warnings: []string{}}, figures: figures}
	e.percentiles, e.focus = t.choosePercentiles()
	for i, f := range figures {
		e.tree = append(e.tree, f.Hop)
		e.addHop(t.hops[i].name, f)
	}
	e.routes = e.tree.Routes()
	for _, p := range e.percentiles {
		e.Delay = append(e.Delay, e.delay(p, e.routes))
	}
	if len(e.routes) > 1 {
		for i, route := range e.routes {
			leaf := Leaf{Name: e.Hops[route[len(route)-1]].Name}
			for _, p := range e.percentiles {
				leaf.Delay = append(leaf.Delay, e.delay(p, e.routes[i:i+1]))
			}
			e.Leaves = append(e.Leaves, leaf)
		}
	}
	e.addProduct()
	if t.packets > 0 {
		if err := e.addWindow(ctx, t.packets, t.gap.Seconds()); err != nil {
			return nil, err
		}
	}
	if t.Target != nil {
		e.addTarget(t.Target.Percentile, t.Target.Limit.Seconds())
	}
	e.nameHops()
	e.doubt()
	e.Verdict = e.verdict()
	return e.Report, nil
}

// choosePercentiles returns them rising, and the index of the target's, or else of the highest.
func (t *Topology) choosePercentiles() (all []float64, focus int) {
	if all = slices.Clone(t.Percentiles); len(all) == 0 {
		all = []float64{99, 99.9}
	}
	chosen := slices.Max(all)
	if t.Target != nil {
		chosen = t.Target.Percentile
	}
	all = slices.Compact(slices.Sorted(slices.Values(append(all, chosen))))
	return all, slices.Index(all, chosen)
}

func (e *evaluation) addHop(name string, f hopFigures) {
	hop := Hop{Name: name, Source: f.source, Capacity: f.link.Capacity, Load: f.Load, Sigma: f.Sigma}
	if f.Parent >= 0 {
		hop.Parent = e.Hops[f.Parent].Name
	}
	if f.Sigma > 0 {
		hop.Hurst = f.Hurst
	}
	for _, p := range e.percentiles {
		hop.Delay = append(hop.Delay, HopDelay{p, credible(f.Delay(logTailOf(p))), f.product(p)})
	}
	e.Hops = append(e.Hops, hop)
}

// worst returns the greatest delay of the routes at one level of the tail.
func (e *evaluation) worst(routes [][]int, logTail float64) (seconds float64) {
	for _, route := range routes {
		seconds = max(seconds, e.tree.Delay(route, logTail))
	}
	return seconds
}

func (e *evaluation) delay(percentile float64, routes [][]int) Delay {
	logTail := logTailOf(percentile)
	sum := greatestSum(routes, func(i int) float64 { return e.tree[i].Delay(logTail) })
	return Delay{percentile, credible(e.worst(routes, logTail)), credible(sum)}
}

// greatestSum adds up the hops' delays along each route.
func greatestSum(routes [][]int, delay func(hop int) float64) (greatest float64) {
	for _, route := range routes {
		sum := 0.0
		for _, i := range route {
			sum += delay(i)
		}
		greatest = max(greatest, sum)
	}
	return greatest
}

func (e *evaluation) addTarget(percentile, limit float64) {
	logTail := math.Inf(-1)
	for _, route := range e.routes {
		// A route is searched only if it is worse than those before it.
		if math.IsInf(logTail, -1) || e.tree.Delay(route, logTail) > limit {
			logTail = max(logTail, e.tree.LogTail(route, limit))
		}
	}
	for i, hop := range e.tree {
		if own := hop.LogTail(limit); !math.IsInf(own, 0) {
			e.Hops[i].LogTail = &own
		}
	}
	e.Target = &Target{Percentile: percentile, Limit: limit, Probability: math.Exp(logTail)}
	e.Target.Met = logTail <= logTailOf(percentile) && (e.Product == nil || within(e.Product.Seconds, limit)) && (e.Window == nil || e.Window.Stable) && !e.blind()
}

// blind reports whether a hop was seen behind its queue, where it seems to add no delay.
func (e *evaluation) blind() bool {
	for _, f := range e.figures {
		if f.link.Warns("behind_queue") {
			return true
		}
	}
	return false
}

func (e *evaluation) addProduct() {
	if !slices.ContainsFunc(e.Hops, func(h Hop) bool { return h.Delay[e.focus].Product != nil }) {
		return
	}
	percentile, own := e.percentiles[e.focus], make([]float64, len(e.Hops))
	for i, hop := range e.Hops {
		own[i] = *cmp.Or(hop.Delay[e.focus].Product, new(e.tree[i].Delay(logTailOf(percentile))))
	}
	worst := slices.Index(own, slices.Max(own))
	e.Product = &Product{percentile, e.Hops[worst].Name, credible(own[worst]), credible(greatestSum(e.routes, func(i int) float64 { return own[i] }))}
}

func within(delay *float64, limit float64) bool { return delay != nil && *delay <= limit }

func (e *evaluation) nameHops() {
	dominant := e.tree.Dominant()
	if dominant < 0 {
		return
	}
	weight := func(h predict.Hop) float64 { return h.Delay(logTailOf(e.percentiles[e.focus])) }
	if e.Target != nil {
		weight = func(h predict.Hop) float64 { return h.LogTail(e.Target.Limit) }
	}
	critical := dominant
	for i, hop := range e.tree {
		if weight(hop) > weight(e.tree[critical]) {
			critical = i
		}
	}
	e.Dominant, e.Critical = e.Hops[dominant].Name, e.Hops[critical].Name
	if d, c := e.tree[dominant], e.tree[critical]; d.Hurst > c.Hurst {
		// Each log tail is LogTail(1)·x^(2−2H).
		e.DominantFrom = credible(math.Pow(d.LogTail(1)/c.LogTail(1), 1/(2*d.Hurst-2*c.Hurst)))
	}
}
