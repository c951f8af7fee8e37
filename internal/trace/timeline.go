package trace

import (
	"cmp"
	"math"
	"slices"

	"github.com/qmond/qmond/internal/units"
)

const (
	// The first opening records are sorted before any is binned, or the first
	// longOpening if they prove to be out of order by more than the allowance.
	opening     = 1 << 15
	longOpening = 1 << 21
	// lookahead records decide whether a jump in time is one stray timestamp or a new state.
	lookahead = 16
)

// timeline gives each record a position: its time since the earliest one, with
// any lasting step back in time taken out. Counting everything after such a
// step as late would pile it into one bin, and invent a burst.
type timeline struct {
	bins  *binner
	clock clock

	started          bool
	checked          int   // records of the opening that were looked at
	earliest, latest int64 // over all records
	origin           int64 // the time at position 0
	peak             int64 // the furthest that a step back has come from
	newest, position int64 // the time that the recording has reached, and its position

	worst         int64 // the largest step back beyond the allowance
	strays, steps uint64
}

// place bins the records that it can judge, which is all of them at the end,
// and returns the others.
func (t *timeline) place(records []record, end bool, sink Sink) []record {
	if !t.started && !t.start(records, end) {
		return records
	}
	ready := len(records)
	if !end {
		ready = max(0, ready-lookahead)
	}
	for i := range records[:ready] {
		r := &records[i]
		step := r.time - t.newest
		if !t.clock.fine {
			t.clock.observe(step, t.bins.width)
		}
		if step > allowance || step < -min(allowance, t.position) {
			step = t.jump(r.time, records[i+1:min(i+1+lookahead, len(records))])
		}
		t.earliest, t.latest = min(t.earliest, r.time), max(t.latest, r.time)
		position := t.position + step
		if step > 0 {
			t.newest, t.position = r.time, position
		}
		t.bins.add(position, r, sink)
	}
	return records[:copy(records, records[ready:])]
}

// start sorts the opening once it is complete.
func (t *timeline) start(records []record, end bool) bool {
	for ; t.checked < len(records); t.checked++ {
		at := records[t.checked].time
		if t.checked == 0 || at > t.latest {
			t.latest = at
		} else if t.latest-at > allowance {
			t.worst = max(t.worst, t.latest-at)
		}
	}
	wanted := opening
	if t.worst > 0 {
		wanted = longOpening
	}
	if len(records) == 0 || len(records) < wanted && !end {
		return false
	}
	t.earliest = t.latest
	for i := range records {
		t.earliest = min(t.earliest, records[i].time)
		if isWild(records, i) {
			records[i].time = records[i-1].time
			t.strays++
		}
	}
	slices.SortFunc(records, func(a, b record) int { return cmp.Compare(a.time, b.time) })
	t.started, t.origin, t.newest = true, records[0].time, records[0].time
	return true
}

// isWild reports whether a record is over a day from neighbours that are close
// together. Sorting it to where it claims to be would bury the traffic in silence.
func isWild(records []record, i int) bool {
	if i == 0 || i == len(records)-1 {
		return false
	}
	before := records[i-1].time
	return distance(before, records[i].time) > 86400e9 && distance(before, records[i+1].time) <= allowance
}

func distance(a, b int64) int64 { return max(a-b, b-a) }

// jump judges a time far from the newest by the records that follow, and
// returns the step to take.
func (t *timeline) jump(at int64, following []record) int64 {
	step := at - t.newest
	if step < 0 && step >= -allowance { // only just before the first bin
		return -t.position
	}
	// Those nearer to the old time than to the new one speak against the jump.
	against := 0
	for _, r := range following {
		if r.time >= t.newest-allowance && (step < 0 || at-r.time > max(allowance, r.time-t.newest)) {
			against++
		}
	}
	switch {
	case 2*against > len(following) || step > math.MaxInt64-t.position-allowance:
		t.strays++
		t.worst = max(t.worst, step, -step)
	case step < 0:
		t.steps++
		if t.steps == 1 || t.newest > t.peak {
			t.peak = t.newest
		}
		t.worst, t.newest = max(t.worst, -step), at
	case t.steps > 0 && t.newest < t.peak && distance(at, t.peak) <= allowance:
		t.newest = at // back from a late stretch, whose time has been counted
	default:
		return step
	}
	return 0
}

func (t *timeline) warnings(text bool) []Warning {
	var list []Warning
	sort, part := "sort the file with reordercap", "read joined recordings one by one"
	if text {
		sort, part = "sort the rows by time", part+", or give --time-gaps if each time counts from the row before"
	}
	switch by := units.Seconds(float64(t.worst) / 1e9); {
	case t.steps > 0:
		list = append(list, warningf("out_of_order", "timestamps are out of order, stepping back %s by up to %s; what follows a step was put "+
			"right after what came before, so the totals are right but the delays may not be: %s, or %s", count(t.steps, "time"), by, sort, part))
	case t.strays > 0:
		list = append(list, warningf("out_of_order", "timestamps are out of order by up to %s, so %s went into the bin of the one before: "+
			"if the times are right, %s", by, count(t.strays, "packet"), sort))
	case t.worst > 0:
		list = append(list, warningf("out_of_order", "timestamps are out of order by up to %s and were sorted, "+
			"which overlays recordings that were joined end to end: if that is wrong, %s", by, part))
	}
	if b := t.bins; b.silence > b.next/2 && b.silence*b.width > 60e9 {
		list = append(list, warningf("long_silence", "one silence of %s fills most of the recording, and percentiles are over time, "+
			"so it hides the delays: cut the file to the busy part (editcap -A and -B)", units.Seconds(float64(b.silence*b.width)/1e9)))
	}
	return list
}
