package topology

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/qmond/qmond/internal/plan/layout"
	"github.com/qmond/qmond/internal/units"
)

const approximation = "These are Gaussian, logarithmic approximations of queueing delay alone, for independent hops. " +
	"Against simulated Gaussian traffic they were 0.5 to 1.7 times the true delay; real traffic is seldom Gaussian, and its delay is often higher."

func seconds(delay *float64) string {
	return cmp.Or(layout.Optional(delay, units.Seconds), "over a day")
}

func label(percentile float64) string { return "p" + units.Percentile(percentile) }

func (e *evaluation) verdict() string {
	d := e.Delay[e.focus]
	verdict := fmt.Sprintf("End-to-end %s delay: %s", label(d.Percentile), seconds(d.Seconds))
	if e.Critical != "" {
		verdict += ", set by " + e.Critical
	}
	verdict += "."
	if w := e.Window; w != nil && !w.Stable {
		return verdict + fmt.Sprintf(" But a window of %d cannot carry this flow, so its delay has no bound.", w.Packets)
	}
	t := e.Target
	if t == nil {
		return verdict
	}
	verdict += " The target of " + units.Seconds(t.Limit)
	within := func(delay *float64) bool { return delay != nil && *delay <= t.Limit }
	switch alone := e.missesAlone(); {
	case alone != nil && within(d.Seconds):
		return verdict + fmt.Sprintf(" is missed all the same: %s alone has %s by the product method.", alone.Name, seconds(alone.Delay[e.focus].Product))
	case !t.Met:
		return verdict + " is missed."
	case e.Window != nil && len(e.Window.Delay) > 0 && !within(e.Window.Delay[e.focus].High):
		return verdict + " is met without the window, and may be missed with it."
	case !within(d.Sum):
		return verdict + " is met, unless the hops peak together."
	}
	return verdict + " is met."
}

// WriteText writes the report for a terminal, the answer first. Warnings are not part of it.
func (r *Report) WriteText(w io.Writer) error {
	var page layout.Page
	page.Sentences(r.Verdict)
	page.Break()
	var lines []string
	for _, d := range r.Delay {
		line := label(d.Percentile) + " " + seconds(d.Seconds)
		if seconds(d.Sum) != seconds(d.Seconds) {
			line += fmt.Sprintf(" (%s if all hops peaked together)", seconds(d.Sum))
		}
		lines = append(lines, line)
	}
	page.Field("Delay", lines...)
	r.namedHops(&page)
	if r.Window != nil {
		r.Window.describe(&page)
	}
	page.Break()
	r.hopTable(&page)
	if len(r.Leaves) > 0 {
		page.Break()
		r.leafTable(&page)
	}
	page.Break()
	page.Paragraph(r.Approximation)
	return page.Print(w)
}

func (r *Report) namedHops(page *layout.Page) {
	if r.Critical == "" {
		return
	}
	where := label(r.Delay[len(r.Delay)-1].Percentile)
	if r.Target != nil {
		where = "the target of " + units.Seconds(r.Target.Limit)
	}
	page.Field("Critical", r.Critical+" matters most at "+where)
	limit := r.Dominant + " sets the tail in the limit"
	if r.DominantFrom != nil {
		limit += fmt.Sprintf(", and overtakes %s beyond %s", r.Critical, units.Seconds(*r.DominantFrom))
	}
	page.Field("Dominant", limit)
}

func (w *Window) describe(page *layout.Page) {
	state := "under 1, so the flow is stable"
	if !w.Stable {
		state = "not under 1: widen the window or slow the flow"
	}
	lines := []string{
		fmt.Sprintf("%d on their way at most, of packets %s apart", w.Packets, units.Seconds(w.Gap)),
		fmt.Sprintf("Lyapunov exponent %.3f ± %.3f, %s", w.Lyapunov, w.Error, state),
	}
	if w.LowerBound != nil {
		lines = append(lines, fmt.Sprintf("in the limit, the log of the tail is %s to 1 times the dominant hop's", units.Number(*w.LowerBound)))
	}
	for _, d := range w.Delay {
		lines = append(lines, fmt.Sprintf("%s from %s to %s", label(d.Percentile), seconds(d.Low), seconds(d.High)))
	}
	page.Field("Window", lines...)
}

func (r *Report) hopTable(page *layout.Page) {
	// The product method is shown at the percentile that the verdict is about.
	focus := len(r.Delay) - 1
	if r.Target != nil {
		focus = slices.IndexFunc(r.Delay, func(d Delay) bool { return d.Percentile == r.Target.Percentile })
	}
	header := []string{"hop", "parent", "capacity", "load", "H"}
	for _, d := range r.Delay {
		header = append(header, label(d.Percentile))
	}
	rows := [][]string{append(header, label(r.Delay[focus].Percentile)+" by product")}
	for _, hop := range r.Hops {
		row := []string{hop.Name, "", layout.Optional(hop.Capacity, units.Rate), units.Percent(hop.Load), ""}
		if len(r.Leaves) > 0 {
			row[1] = hop.Parent
		}
		if hop.Sigma > 0 {
			row[4] = fmt.Sprintf("%.2f", hop.Hurst)
		}
		for _, d := range hop.Delay {
			row = append(row, seconds(d.Seconds))
		}
		rows = append(rows, append(row, layout.Optional(hop.Delay[focus].Product, units.Seconds)))
	}
	page.Table("ll"+strings.Repeat("r", len(rows[0])-2), rows)
}

func (r *Report) leafTable(page *layout.Page) {
	rows := [][]string{{"root to"}}
	for _, d := range r.Delay {
		rows[0] = append(rows[0], label(d.Percentile))
	}
	for _, leaf := range r.Leaves {
		row := []string{leaf.Name}
		for _, d := range leaf.Delay {
			row = append(row, seconds(d.Seconds))
		}
		rows = append(rows, row)
	}
	page.Table("l"+strings.Repeat("r", len(r.Delay)), rows)
}
