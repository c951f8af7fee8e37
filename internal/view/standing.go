// Package view turns snapshots into what people look at: a link's standing, its
// history, and curves computed on request. The page, the report and top share it.
// Its JSON is private to the page and may change.
package view

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
)

// Tone is how much attention a link needs.
type Tone string

// The tones. Only a link known to meet its targets is Good.
const (
	Bad     Tone = "bad"
	Unknown Tone = "unknown"
	Neutral Tone = "neutral"
	Good    Tone = "good"
)

// Standing is a link's condition in a word or two.
type Standing struct {
	Label string `json:"label"`
	Tone  Tone   `json:"tone"`
}

var (
	overloaded = Standing{"Overloaded", Bad}
	missed     = Standing{"Misses target", Bad}
	firing     = Standing{"Alert firing", Bad}
	down       = Standing{"Down", Unknown}
	stale      = Standing{"Stale", Unknown}
	dropping   = Standing{"Met, but drops", Unknown}
	doubtful   = Standing{"Met, in doubt", Unknown}
	noCapacity = Standing{"No capacity", Unknown}
	unjudged   = Standing{"Cannot tell", Unknown}
	warmingUp  = Standing{"Warming up", Unknown}
	tooShort   = Standing{"Too short", Unknown}
	noTarget   = Standing{"No target", Neutral}
	idle       = Standing{"Idle", Neutral}
	metSoFar   = Standing{"Met so far", Neutral}
	met        = Standing{"Meets target", Good}

	worstFirst = []Standing{overloaded, missed, firing, down, stale, dropping, doubtful, noCapacity, unjudged, warmingUp, tooShort, metSoFar, noTarget, idle, met}
)

// patience is how long a live link may go without an update before it is stale.
func patience(l *snapshot.Link) time.Duration {
	return 10*time.Second + time.Duration(3*l.Refresh*float64(time.Second))
}

func judge(l *snapshot.Link, goals []Goal) Standing {
	anyTarget := func(test func(snapshot.Target) bool) bool { return slices.ContainsFunc(l.Targets, test) }
	switch {
	case l.State == snapshot.Down:
		return down
	case l.State == snapshot.Overloaded:
		return overloaded
	case l.State == snapshot.WarmingUp && l.Window == 0:
		return tooShort
	case l.State == snapshot.WarmingUp:
		return warmingUp
	case l.State == snapshot.NoCapacity:
		return noCapacity
	case anyTarget(isMissed):
		return missed
	case anyTarget(isFiring):
		return firing
	case l.State == snapshot.Idle:
		return idle
	case l.State != snapshot.Estimating || anyTarget(func(t snapshot.Target) bool { return t.Met == nil }):
		return unjudged
	case len(l.Targets) == 0 && l.Warns("behind_queue"):
		return unjudged
	case len(l.Targets) == 0:
		return noTarget
	case l.Warns("measured_miss"), l.Warns("behind_queue") && anyTarget(func(t snapshot.Target) bool { return t.Method != snapshot.Measured }):
		return doubtful
	case l.Warns("drops"):
		return dropping
	case slices.ContainsFunc(goals, func(g Goal) bool { return !g.Supported }):
		return metSoFar
	}
	return met
}

func isMissed(t snapshot.Target) bool { return t.Met != nil && !*t.Met }
func isFiring(t snapshot.Target) bool { return t.Alert != nil && t.Alert.State == snapshot.AlertFiring }

// Row is a link's line in an overview.
type Row struct {
	Name     string   `json:"name"`
	Standing Standing `json:"standing"`
	// StaleFor is the age in seconds of figures that should have been renewed, else 0.
	StaleFor float64 `json:"stale_seconds"`
	// Goal is the one that fares worst.
	Goal      Goal     `json:"goal"`
	Load      *float64 `json:"load,omitempty"`
	Capacity  *float64 `json:"capacity,omitempty"`
	Warnings  int      `json:"warnings"`
	Generated bool     `json:"generated"`

	Link *snapshot.Link `json:"-"`
}

// Overview returns a row for each link, worst first. With a zero now, none is stale.
func Overview(links []*snapshot.Link, now time.Time) []Row {
	rows := make([]Row, len(links))
	for i, l := range links {
		goals := Goals(l)
		rows[i] = Row{
			Name: l.Name, Standing: judge(l, goals), Load: l.Load, Capacity: l.Capacity, Link: l,
			Goal:     slices.MaxFunc(goals, func(a, b Goal) int { return cmp.Compare(a.strain(), b.strain()) }),
			Warnings: len(l.Warnings), Generated: l.Source.Backend == "demo",
		}
		if l.Warns("demo") || l.Warns("down") { // said in a label instead
			rows[i].Warnings--
		}
		if !now.IsZero() && !l.Time.IsZero() && now.Sub(l.Time) > patience(l) {
			rows[i].Standing, rows[i].StaleFor = stale, now.Sub(l.Time).Seconds()
		}
	}
	slices.SortStableFunc(rows, func(a, b Row) int {
		return cmp.Or(
			cmp.Compare(slices.Index(worstFirst, a.Standing), slices.Index(worstFirst, b.Standing)),
			cmp.Compare(b.Goal.strain(), a.Goal.strain()),
			cmp.Compare(a.Name, b.Name),
		)
	})
	return rows
}

// strain is the delay as a share of its limit. A goal that cannot be judged
// ranks between those met and those missed.
func (g Goal) strain() float64 {
	switch {
	case g.Limit == 0:
		return 0
	case g.Met == nil:
		return 1
	case !*g.Met && (g.Seconds == nil || *g.Seconds <= g.Limit):
		return math.Inf(1)
	case g.Seconds == nil:
		return 0
	}
	return *g.Seconds / g.Limit
}
