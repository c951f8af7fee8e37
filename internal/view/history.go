package view

import (
	"math"
	"slices"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
)

const (
	// maxSlots of 32 bytes bound a goal's history. When they are full, slots
	// double in length, until they cover maxAge.
	maxSlots = 512
	maxAge   = 24 * time.Hour
	// A link silent for this long has been removed: even one that is down has updates.
	abandonAfter = 5 * time.Minute
)

// History is a link's recent past, of bounded size. The zero value is empty.
type History struct {
	tracks  map[string]*track // by goal
	updated time.Time
}

type track struct {
	slots []slot
	step  int64 // milliseconds
}

// slot holds the worst of the updates from one time to another, in Unix milliseconds.
type slot struct {
	from, to                  int64
	judged, virtual, measured float32 // seconds, or NaN
	firing, overloaded        bool
	// blind is set if an update had no figures; afterGap, if none came for a while before.
	blind, afterGap bool
}

// Add takes in one update.
func (h *History) Add(l *snapshot.Link) {
	if l.Time.IsZero() {
		return
	}
	tracks := map[string]*track{} // without the goals that a reload removed
	for _, goal := range Goals(l) {
		t := h.tracks[goal.Name]
		if t == nil {
			t = &track{step: 1000}
		}
		t.add(newSlot(l, goal), patience(l).Milliseconds())
		tracks[goal.Name] = t
	}
	h.tracks, h.updated = tracks, l.Time
}

// Abandoned reports whether the link's updates have ceased.
func (h *History) Abandoned(now time.Time) bool { return now.Sub(h.updated) > abandonAfter }

func newSlot(l *snapshot.Link, goal Goal) slot {
	at, unknown := l.Time.UnixMilli(), float32(math.NaN())
	s := slot{
		from: at, to: at, judged: unknown, virtual: unknown, measured: unknown,
		firing: isFiring(goal.Target), overloaded: l.State == snapshot.Overloaded,
		blind: l.State == snapshot.Down || l.State == snapshot.WarmingUp || l.State == snapshot.NoCapacity,
	}
	if s.blind {
		return s
	}
	if goal.Seconds != nil {
		s.judged = float32(*goal.Seconds)
	}
	if d, ok := l.FindDelay(snapshot.Virtual, goal.Percentile); ok {
		s.virtual = float32(d.Seconds)
	}
	if d, ok := l.FindDelay(snapshot.Measured, goal.Percentile); ok {
		s.measured = float32(d.Seconds)
	}
	return s
}

func (t *track) add(s slot, patience int64) {
	// Slots in the future are left by a clock that was set back.
	t.slots = slices.DeleteFunc(t.slots, func(old slot) bool {
		return old.to > s.from || s.from-old.to > maxAge.Milliseconds()
	})
	if n := len(t.slots); n > 0 {
		s.afterGap = s.from-t.slots[n-1].to > patience
	} else {
		t.step = 1000
	}
	for len(t.slots) == maxSlots {
		t.step *= 2
		fine := t.slots
		t.slots = t.slots[:0]
		for _, old := range fine {
			t.push(old)
		}
	}
	t.push(s)
}

// push appends s, or merges it into the last slot if they share a step.
func (t *track) push(s slot) {
	if len(t.slots) == 0 || t.slots[len(t.slots)-1].from/t.step != s.from/t.step {
		t.slots = append(t.slots, s)
		return
	}
	last := &t.slots[len(t.slots)-1]
	last.to = s.to
	last.judged, last.virtual, last.measured = worse(last.judged, s.judged), worse(last.virtual, s.virtual), worse(last.measured, s.measured)
	last.firing, last.overloaded = last.firing || s.firing, last.overloaded || s.overloaded
	last.blind = last.blind || s.blind || s.afterGap
}

func worse(a, b float32) float32 {
	if math.IsNaN(float64(a)) || b > a {
		return b
	}
	return a
}
