package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
)

// leastBins is how many bins must lie beyond a percentile for it to be known at all.
const leastBins = 10

// aboutFigures are the codes of warnings about a link's own figures, which a
// plan does not use. All others are about the counts, and so about the plan too.
var aboutFigures = []string{
	"coarsest_scale", "drops", "finest_scale", "hurst_out_of_range", "idle", "model_misfit", "no_capacity",
	"no_hurst", "no_scaling", "overload", "rare_percentile", "standing_backlog", "target_unknown", "too_little_data",
}

// Doubts returns the link's warnings that bear on anything computed from its summary.
func Doubts(name string, link *snapshot.Link) []string {
	var doubts []string
	for i, code := range link.WarningCodes {
		if doubt := name + ": " + link.Warnings[i]; !slices.Contains(aboutFigures, code) && !slices.Contains(doubts, doubt) {
			doubts = append(doubts, doubt)
		}
	}
	return doubts
}

func (p *planner) warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// timeToSee returns how long traffic must be observed for a share of the time
// to hold one whole burst of the length that builds the backlog.
func (p *planner) timeToSee(share, backlog float64) float64 {
	// Just under the backlog, as a measured tail may drop to 0 at the backlog itself.
	return max(p.model.CriticalScale(0.999*backlog, p.Required), leastBins*p.mix.Bin) / share
}

func (p *planner) doubt(inputs []Input) {
	shortest := slices.MinFunc(p.Sources, func(a, b Source) int { return cmp.Compare(a.Observed, b.Observed) })
	needed := p.timeToSee(p.Target.share(), p.Burst+p.Target.Limit*p.Required)
	if p.Supported = shortest.Observed >= needed; !p.Supported {
		p.warn("%s of %s is too short for p%s: a single burst can decide the answer, and a longer look may find a worse one. Observe at least %s.",
			units.Seconds(shortest.Observed), shortest.Name, units.Percentile(p.Target.Percentile), units.Seconds(needed))
	}
	if needed := p.timeToSee(p.Overflow, p.Burst+p.Buffer); p.Overflow < p.Target.share() && shortest.Observed < needed {
		p.warn("%s of %s is too short to size a buffer for an overflow probability of %g, so it may be too small. Observe at least %s.",
			units.Seconds(shortest.Observed), shortest.Name, p.Overflow, units.Seconds(needed))
	}
	if p.Target.Limit < 2*p.mix.Bin {
		p.warn("Bins of %s hide the queueing within them, which matters to a target of %s: measure with a smaller --bin.",
			units.Seconds(p.mix.Bin), units.Seconds(p.Target.Limit))
	}
	if l := p.Link; l != nil && l.Limit > 0 && l.Buffer != nil && *l.Buffer > l.Limit {
		p.warn("The link's buffer of %s is too small for this traffic: it will drop packets where this plan has them wait.", units.Size(l.Limit))
	}
	for _, in := range inputs {
		p.Warnings = append(p.Warnings, Doubts(in.Link.Name, in.Link)...)
	}
}
