package view

import (
	"math"
	"slices"

	"github.com/qmond/qmond/aggregate"
	"github.com/qmond/qmond/internal/snapshot"
)

// Tail is P[wait > delay] by every method, over one set of delays.
type Tail struct {
	Delays Values `json:"delays"`
	// Floor is the least probability worth drawing.
	Floor  float64     `json:"floor"`
	Curves []TailCurve `json:"curves"`
}

// TailCurve is one method's probabilities.
type TailCurve struct {
	Method string `json:"method"`
	Shares Values `json:"shares"`
}

const (
	tailPoints  = 80
	tailDecades = 3
)

// tail returns nil where nothing waits, or nothing is known of the wait.
func tail(l *snapshot.Link, m models) *Tail {
	queue := queueOf(l)
	if queue.Capacity == 0 || l.State == snapshot.Down || l.State == snapshot.WarmingUp {
		return nil
	}
	t := &Tail{Floor: 1e-5}
	longest := max(l.VirtualDelay.Max(), l.MeasuredDelay.Max()) / 1e9
	var methods []string
	for _, d := range l.Delay {
		longest, t.Floor = max(longest, d.Seconds), min(t.Floor, (1-d.Percentile/100)/10)
		if predicts(d.Method) && !slices.Contains(methods, d.Method) {
			methods = append(methods, d.Method)
		}
	}
	if longest == 0 {
		return nil
	}
	high, low := 2*longest, longest/math.Pow10(tailDecades-1)
	for _, target := range l.Targets {
		high, low = max(high, 2*target.Limit), min(low, target.Limit/4)
	}
	// Whole decades, so that the axis does not creep with each update.
	from, to := math.Floor(math.Log10(low)), math.Ceil(2*math.Log10(high))/2
	for i := range tailPoints + 1 {
		t.Delays = append(t.Delays, math.Pow(10, from+(to-from)*float64(i)/tailPoints))
	}

	for _, method := range methods {
		if model := m.get(method, Today); model != nil && model.MeanRate() < queue.Capacity {
			t.add(method, func(seconds float64) float64 { return queue.Tail(model, seconds) })
		}
	}
	if !l.Warns("behind_queue") {
		t.addObserved(snapshot.Virtual, &l.VirtualDelay)
	}
	t.addObserved(snapshot.Measured, &l.MeasuredDelay)
	return t
}

func (t *Tail) addObserved(method string, nanoseconds *aggregate.Distribution) {
	if nanoseconds.Count > 0 {
		t.add(method, func(seconds float64) float64 { return nanoseconds.Tail(seconds * 1e9) })
	}
}

func (t *Tail) add(method string, share func(seconds float64) float64) {
	curve := TailCurve{Method: method}
	for _, seconds := range t.Delays {
		curve.Shares = append(curve.Shares, min(1, share(seconds)))
	}
	t.Curves = append(t.Curves, curve)
}
