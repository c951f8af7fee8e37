package view

import (
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/predict"
)

// Goal is a percentile to follow: a target, or on a link without one, the
// highest percentile computed, with a Limit of 0.
type Goal struct {
	snapshot.Target
	// Supported is false when the window is too short for the percentile.
	Supported bool `json:"supported"`
}

// Goals returns the link's goals, at least one.
func Goals(l *snapshot.Link) []Goal {
	targets := l.Targets
	if len(targets) == 0 {
		targets = []snapshot.Target{standIn(l)}
	}
	goals := make([]Goal, len(targets))
	for i, t := range targets {
		d, found := l.FindDelay(t.Method, t.Percentile)
		goals[i] = Goal{t, d.Supported || !found}
	}
	return goals
}

func standIn(l *snapshot.Link) snapshot.Target {
	t := snapshot.Target{Method: string(predict.Product), Percentile: 99.9}
	var best *snapshot.Delay
	for i, d := range l.Delay {
		if predicts(d.Method) && (best == nil || d.Percentile > best.Percentile) {
			best = &l.Delay[i]
		}
	}
	if best != nil {
		t.Method, t.Percentile, t.Seconds, t.CriticalScale = best.Method, best.Percentile, &best.Seconds, best.CriticalScale
	}
	return t
}

// predicts tells a model's method from the two that observe a queue.
func predicts(method string) bool { return method != snapshot.Virtual && method != snapshot.Measured }
