package trace

import (
	"time"

	"github.com/qmond/qmond/internal/units"
)

// clock finds out whether timestamps tick more slowly than the bins.
type clock struct {
	fine           bool // some step was no longer than a bin
	ties, steps    uint64
	least, divisor int64 // of the steps
}

func (c *clock) observe(step, bin int64) {
	step = max(step, -step)
	switch {
	case step == 0:
		c.ties++
	case step <= bin:
		c.fine = true
	default:
		if c.steps++; c.steps == 1 || step < c.least {
			c.least = step
		}
		for step != 0 {
			c.divisor, step = step, c.divisor%step
		}
	}
}

func (c *clock) warnings(bin int64) []Warning {
	// Sparse traffic has long steps too. A slow clock shows in steps that are all
	// multiples of its tick or, where the tick wavers, in packets that share a time.
	const evidence = 16
	ties := max(c.ties, 1) - 1 // the first record ties with itself
	switch {
	case c.fine:
	case c.steps == 0 && ties > 0:
		return []Warning{warningf("coarse_clock", "all packets have the same timestamp, so the recording says nothing about bursts: capture again with a working clock")}
	case c.divisor > bin && c.steps+ties >= evidence && c.steps > 1:
		return []Warning{coarseWarning("the timestamps advance in steps of", c.divisor, bin)}
	case ties >= evidence && ties > c.steps:
		return []Warning{coarseWarning("the timestamps advance in steps of at least", c.least, bin)}
	}
	return nil
}

func coarseWarning(subject string, tick, bin int64) Warning {
	const widestBin = 100 * time.Millisecond
	cure := "use --bin " + time.Duration(tick).Round(time.Microsecond).String()
	if time.Duration(tick) > widestBin {
		cure = "record with a finer clock"
	}
	step := units.Seconds(float64(tick) / 1e9)
	return warningf("coarse_clock", "%s %s, coarser than the %s bin, so each step's bytes look like one burst and delays under %[2]s mean nothing: %[4]s",
		subject, step, units.Seconds(float64(bin)/1e9), cure)
}
