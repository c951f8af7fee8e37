package monitor

import "github.com/qmond/qmond/internal/snapshot"

const courseSteps = 600

// course keeps a file's rate and worst delay over time. Its steps merge in pairs when they run out.
type course struct {
	stepBins int64
	steps    [courseSteps]courseStep
}

type courseStep struct {
	bytes uint64
	worst float64
}

func (c *course) reach(at int64) {
	for at >= courseSteps*c.stepBins {
		for i := range courseSteps / 2 {
			a, b := c.steps[2*i], c.steps[2*i+1]
			c.steps[i] = courseStep{a.bytes + b.bytes, max(a.worst, b.worst)}
		}
		clear(c.steps[courseSteps/2:])
		c.stepBins *= 2
	}
}

func (c *course) add(at int64, bytes uint64, wait float64) {
	c.reach(at)
	step := &c.steps[at/c.stepBins]
	step.bytes += bytes
	step.worst = max(step.worst, wait)
}

func (c *course) points(bins int64, bin float64) (points []snapshot.TimePoint) {
	c.reach(bins)
	for start := int64(0); start < bins; start += c.stepBins {
		step := c.steps[start/c.stepBins]
		// A short last step is spread over a whole one, or its few packets would draw a false peak.
		points = append(points, snapshot.TimePoint{Offset: float64(start) * bin, Rate: float64(step.bytes) / (float64(c.stepBins) * bin), Delay: step.worst})
	}
	return points
}
