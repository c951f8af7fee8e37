package alert

import (
	"maps"
	"slices"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
)

// Policy keeps alerts from flapping.
type Policy struct {
	// Hold is how long a target must be missed before it fires, and met before it resolves.
	Hold time.Duration
	// Hysteresis is the share of the limit by which a delay must be under it to resolve an alert.
	Hysteresis float64
	// BlindAfter is how long a link may be blind before its own alert fires.
	BlindAfter time.Duration
}

// DefaultPolicy returns the policy of a link about which nothing was said.
func DefaultPolicy() Policy {
	return Policy{Hold: 10 * time.Second, Hysteresis: 0.1, BlindAfter: time.Minute}
}

// Judge follows the alerts of one link. It is not safe for concurrent use.
type Judge struct {
	Policy Policy
	// latches is keyed by target name; the link's own latch has the empty name.
	latches map[string]*latch
}

// NewJudge returns a judge that carries on with alerts that are firing already.
func NewJudge(policy Policy, firing []Alert) *Judge {
	j := &Judge{Policy: policy, latches: map[string]*latch{}}
	for _, a := range firing {
		j.latches[a.Target] = &latch{open: &a, shown: snapshot.Alert{State: snapshot.AlertFiring, Since: a.Start}}
	}
	return j
}

// Observe takes the link's figures at a moment. It returns a copy with each
// target's Alert filled in, and the alerts that started or ended.
func (j *Judge) Observe(link *snapshot.Link, now time.Time) (*snapshot.Link, []Alert) {
	judged := *link
	judged.Targets = slices.Clone(link.Targets)
	var changes []Alert
	for i, t := range link.Targets {
		l := j.latch(t.Name)
		seen := j.readTarget(t)
		changes = l.step(changes, seen, now, j.Policy.Hold, j.Policy.Hold, func() Alert {
			return Alert{Link: link.Name, Target: t.Name, Annotations: describeTarget(link, t)}
		})
		judged.Targets[i].Alert = l.show(seen, now)
	}
	// Warming up says nothing either way, so a link that keeps coming and going still counts as blind.
	if link.State != snapshot.WarmingUp {
		seen := readSight(link)
		changes = j.latch("").step(changes, seen, now, j.Policy.BlindAfter, j.Policy.Hold, func() Alert {
			return Alert{Link: link.Name, Annotations: describeSight(link, seen == bad)}
		})
	}
	return &judged, changes
}

// Keep forgets every target but those named, and returns the alerts that this ends.
func (j *Judge) Keep(targets []string, now time.Time) []Alert {
	var ended []Alert
	for _, a := range j.Firing() {
		if a.Target != "" && !slices.Contains(targets, a.Target) {
			ended = append(ended, a.Withdrawn(now))
		}
	}
	maps.DeleteFunc(j.latches, func(name string, _ *latch) bool { return name != "" && !slices.Contains(targets, name) })
	return ended
}

// Withdrawn returns the end of an alert whose link or target is no longer configured.
func (a Alert) Withdrawn(now time.Time) Alert {
	a.End = now
	a.Annotations = map[string]string{"summary": a.Link + ": the alert is withdrawn, as what it watched is no longer configured."}
	return a
}

// Firing returns the alerts that have started and not ended, with their latest figures.
func (j *Judge) Firing() []Alert {
	var firing []Alert
	for _, name := range slices.Sorted(maps.Keys(j.latches)) {
		if open := j.latches[name].open; open != nil {
			firing = append(firing, *open)
		}
	}
	return firing
}

func (j *Judge) latch(name string) *latch {
	if j.latches[name] == nil {
		j.latches[name] = &latch{}
	}
	return j.latches[name]
}

func (j *Judge) readTarget(t snapshot.Target) reading {
	switch {
	case t.Met == nil:
		return unknown
	case !*t.Met:
		return bad
	case t.Seconds != nil && *t.Seconds > t.Limit*(1-j.Policy.Hysteresis):
		return marginal
	}
	return good
}

// readSight finds a link blind when it is down or a target has no figure. A
// forecast does not count, since it takes many windows to calibrate.
func readSight(link *snapshot.Link) reading {
	unjudged := func(t snapshot.Target) bool {
		return t.Met == nil && t.Seconds == nil && (!t.Forecast || link.State == snapshot.NoCapacity)
	}
	if link.State == snapshot.Down || slices.ContainsFunc(link.Targets, unjudged) {
		return bad
	}
	return good
}
