package alert

import (
	"time"

	"github.com/qmond/qmond/internal/snapshot"
)

// reading is what one snapshot says about one condition.
type reading int

const (
	unknown  reading = iota
	good             // well enough to end an alert
	marginal         // within the hysteresis: starts no alert and ends none
	bad
)

// latch opens an alert after a spell of bad readings, and closes it after a
// spell of good ones. Unknown readings break a spell and close nothing.
type latch struct {
	open *Alert
	// turning is when the spell began that would open or close the alert.
	turning time.Time
	shown   snapshot.Alert
}

// step takes a reading, and appends the alert to changes if it starts or ends.
func (l *latch) step(changes []Alert, seen reading, now time.Time, openAfter, closeAfter time.Duration, describe func() Alert) []Alert {
	turns, after := bad, openAfter
	if l.open != nil {
		turns, after = good, closeAfter
		if seen == bad {
			l.open = &Alert{Link: l.open.Link, Target: l.open.Target, Start: l.open.Start, Annotations: describe().Annotations}
		}
	}
	if seen != turns {
		l.turning = time.Time{}
		return changes
	}
	if l.turning.IsZero() {
		l.turning = now
	}
	if now.Sub(l.turning) < after {
		return changes
	}
	l.turning = time.Time{}
	change := describe()
	if l.open == nil {
		change.Start, l.open = now, &change
	} else {
		change.Start, change.End, l.open = l.open.Start, now, nil
	}
	return append(changes, change)
}

// show returns the state to publish after a step.
func (l *latch) show(seen reading, now time.Time) *snapshot.Alert {
	next := snapshot.Alert{State: snapshot.AlertOK, Since: now}
	switch {
	case seen == unknown:
		next.State = snapshot.AlertUnknown
	case l.open != nil:
		next = snapshot.Alert{State: snapshot.AlertFiring, Since: l.open.Start}
	case seen == bad:
		next.State = snapshot.AlertPending
	}
	if next.State == l.shown.State {
		next = l.shown
	}
	l.shown = next
	return &next
}
