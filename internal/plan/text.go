package plan

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/qmond/qmond/internal/plan/layout"
	"github.com/qmond/qmond/internal/units"
)

func (t Target) String() string {
	return fmt.Sprintf("p%s delay within %s", units.Percentile(t.Percentile), units.Seconds(t.Limit))
}

func (p *Plan) verdict() string {
	verdict := fmt.Sprintf("Needs %s to keep %s.", units.RateAtLeast(p.Required), p.Target)
	switch l := p.Link; {
	case l == nil:
	case l.Delay == nil:
		verdict += fmt.Sprintf(" It does not fit in %s: the mean alone is %s.", units.Rate(l.Capacity), units.Rate(p.Mean))
	case l.Fits:
		verdict += fmt.Sprintf(" It fits in %s, with a delay of %s.", units.Rate(l.Capacity), units.Seconds(*l.Delay))
	default:
		verdict += fmt.Sprintf(" It does not fit in %s, where the delay is %s.", units.Rate(l.Capacity), units.Seconds(*l.Delay))
	}
	if !p.Supported {
		verdict += " The data are too short to be sure."
	}
	return verdict
}

// WriteText writes the plan for a terminal, the answer first. Warnings are not part of it.
func (p *Plan) WriteText(w io.Writer) error {
	var page layout.Page
	page.Sentences(p.Verdict)
	page.Break()
	p.traffic(&page)
	p.needs(&page)
	p.room(&page)
	page.Break()
	p.table(&page)
	return page.Print(w)
}

func (p *Plan) traffic(page *layout.Page) {
	var lines []string
	for _, s := range p.Sources {
		name, each := s.Name, ""
		if s.Copies > 1 {
			name, each = fmt.Sprintf("%d × %s", s.Copies, name), " each"
		}
		lines = append(lines, fmt.Sprintf("%s: mean %s%s, %s observed", name, units.Rate(s.Mean), each, units.Seconds(s.Observed)))
	}
	if len(p.Sources) > 1 || p.Sources[0].Copies > 1 {
		lines = append(lines, fmt.Sprintf("together: mean %s, if they are independent", units.Rate(p.Mean)))
	}
	page.Field("Traffic", lines...)
}

func (p *Plan) needs(page *layout.Page) {
	lines := []string{fmt.Sprintf("%s by %s, %s times the mean", units.RateAtLeast(p.Required), p.Target.Method, units.Number(p.Required/p.Mean))}
	if p.CriticalScale != nil {
		lines[0] += fmt.Sprintf("; bursts of about %s decide it", units.Seconds(*p.CriticalScale))
	}
	if p.MultiFBM != nil && p.Target.Method != "multifbm" {
		lines = append(lines, units.RateAtLeast(*p.MultiFBM)+" by the multiple-fBm formula, which assumes Gaussian traffic")
	}
	if p.Burst > 0 {
		lines = append(lines, "with a token bucket of "+units.Size(p.Burst))
	}
	page.Field("Capacity", lines...)

	lines = []string{fmt.Sprintf("%s at %s, to overflow %s of the time", units.Size(p.Buffer), units.RateAtLeast(p.Required), units.Percent(p.Overflow))}
	if l := p.Link; l != nil && l.Limit > 0 && l.Buffer != nil {
		lines = append(lines, fmt.Sprintf("%s at %s, where the link has %s", units.Size(*l.Buffer), units.Rate(l.Capacity), units.Size(l.Limit)))
	}
	page.Field("Buffer", lines...)
}

func (p *Plan) room(page *layout.Page) {
	l := p.Link
	if l == nil {
		page.Field("Growth", "give --capacity to see what a link can take")
		return
	}
	if l.Growth.MoreUsers == nil {
		page.Field("Growth", "none: scaled traffic fits only at "+units.Percent(roundDown(l.Growth.Scaled))+" of today's")
		return
	}
	page.Field("Growth",
		growth(l.Growth.Scaled)+" as scaled traffic (the same users, each sending more)",
		growth(*l.Growth.MoreUsers)+" as more users (independent, and like today's)")
	var lines []string
	for _, s := range p.Sources {
		count := strconv.Itoa(*s.MoreFit)
		if *s.MoreFit == 0 {
			count = "no"
		}
		or := ""
		if len(lines) > 0 {
			or = "or "
		}
		lines = append(lines, fmt.Sprintf("%s%s more of %s", or, count, s.Name))
	}
	page.Field("Room for", lines...)
}

func growth(factor float64) string {
	if factor >= 2 {
		return units.Number(roundDown(factor)) + " times"
	}
	return fmt.Sprintf("+%g%%", math.Floor(1000*(factor-1))/10)
}

// roundDown keeps three digits of a factor that has to fit as printed.
func roundDown(x float64) float64 {
	digit := math.Pow(10, math.Floor(math.Log10(x))-2)
	return math.Floor(x/digit) * digit
}

func (p *Plan) table(page *layout.Page) {
	rows := [][]string{{"capacity", "load", "p" + units.Percentile(p.Target.Percentile) + " delay", "buffer", ""}}
	for _, r := range p.Table {
		capacity, note := units.Rate(r.Capacity), ""
		if p.Link != nil && r.Capacity == p.Link.Capacity {
			note = "<- " + p.Link.Origin
		} else if r.Capacity == p.Required {
			capacity, note = units.RateAtLeast(r.Capacity), "<- needed"
		}
		delay := cmp.Or(layout.Optional(r.Delay, units.Seconds), "overloaded")
		rows = append(rows, []string{capacity, units.Percent(r.Load), delay, layout.Optional(r.Buffer, units.Size), note})
	}
	page.Table("rrrrl", rows)
}
