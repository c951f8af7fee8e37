package view

import (
	"math"

	"github.com/qmond/qmond/internal/snapshot"
)

// Course is delay over time. Times are Unix seconds for a live link, and
// seconds from the start for a file, which has only Virtual.
type Course struct {
	Times    []float64 `json:"times"`
	Judged   Values    `json:"judged"`
	Virtual  Values    `json:"virtual"`
	Measured Values    `json:"measured"`

	Firing     Spans `json:"firing"`
	Overloaded Spans `json:"overloaded"`
	Blind      Spans `json:"blind"`
}

// Spans are stretches of time, each a start and an end.
type Spans [][2]float64

// extend adds a stretch, joining it to the last one if they touch.
func (s *Spans) extend(from, to float64) {
	if n := len(*s); n > 0 && (*s)[n-1][1] >= from {
		(*s)[n-1][1] = to
		return
	}
	*s = append(*s, [2]float64{from, to})
}

func (c *Course) add(at, judged, virtual, measured float64) {
	c.Times = append(c.Times, at)
	c.Judged, c.Virtual, c.Measured = append(c.Judged, judged), append(c.Virtual, virtual), append(c.Measured, measured)
}

func (c *Course) addBreak(from, to float64) {
	c.add((from+to)/2, math.NaN(), math.NaN(), math.NaN())
	c.Blind.extend(from, to)
}

// Course returns the history of the named goal, or nil if it has none.
func (h *History) Course(goal string) *Course {
	t := h.tracks[goal]
	if t == nil {
		return nil
	}
	c := &Course{}
	from := float64(t.slots[0].from) / 1e3
	for i, s := range t.slots {
		start, to := float64(s.from)/1e3, float64(s.to)/1e3
		if i > 0 && s.afterGap {
			c.addBreak(from, start)
			from = start
		}
		if s.blind {
			c.addBreak(from, to)
		}
		c.add(to, float64(s.judged), float64(s.virtual), float64(s.measured))
		if s.firing {
			c.Firing.extend(from, to)
		}
		if s.overloaded {
			c.Overloaded.extend(from, to)
		}
		from = to
	}
	return c
}

// timeline returns a file's course. Points are evenly spaced but for stretches
// that the file does not cover.
func timeline(l *snapshot.Link) *Course {
	if len(l.Timeline) == 0 || l.Capacity == nil {
		return nil
	}
	step := math.Inf(1)
	for i := 1; i < len(l.Timeline); i++ {
		step = min(step, l.Timeline[i].Offset-l.Timeline[i-1].Offset)
	}
	c := &Course{}
	for i, p := range l.Timeline {
		if i > 0 && p.Offset-l.Timeline[i-1].Offset > 1.5*step {
			c.addBreak(l.Timeline[i-1].Offset+step, p.Offset)
		}
		c.add(p.Offset, math.NaN(), p.Delay, math.NaN())
	}
	return c
}
