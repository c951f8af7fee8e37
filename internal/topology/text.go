package topology

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/qmond/qmond/internal/plan/layout"
	"github.com/qmond/qmond/internal/units"
)

// approximation quotes the comparison in docs/paths.md.
const approximation = "These are Gaussian, logarithmic approximations of the queueing delay, for independent hops. " +
	"They were 0.46 to 1.7 times the delay of simulated Gaussian traffic. On real traffic they can be " +
	"off by much more, either way; the product method is closer, for hops that have it."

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
	if e.productDisagrees() {
		verdict += fmt.Sprintf(" But the product method, which is closer on real traffic, gives %s, set by %s.", seconds(e.Product.Seconds), e.Product.Hop)
	}
	if w := e.Window; w != nil && !w.Stable {
		return verdict + fmt.Sprintf(" A window of %d cannot carry this flow, so its delay has no bound.", w.Packets)
	}
	if e.Target != nil {
		verdict += fmt.Sprintf(" The target of %s is %s.", units.Seconds(e.Target.Limit), e.standing())
	}
	return verdict
}

// productDisagrees reports whether the two methods are far apart, or on different sides of the target.
func (e *evaluation) productDisagrees() bool {
	if e.Product == nil {
		return false
	}
	beyond := new(math.Inf(1))
	fbm, product := *cmp.Or(e.Delay[e.focus].Seconds, beyond), *cmp.Or(e.Product.Seconds, beyond)
	low, high := min(fbm, product), max(fbm, product)
	return high > misfit*low || e.Target != nil && low <= e.Target.Limit && high > e.Target.Limit
}

func (e *evaluation) standing() string {
	d, limit := e.Delay[e.focus], e.Target.Limit
	switch {
	case e.blind() && within(d.Seconds, limit):
		return "in doubt, as a hop is seen behind its queue"
	case e.Product != nil && within(e.Product.Seconds, limit) && !within(d.Seconds, limit):
		return "in doubt"
	case !e.Target.Met:
		return "missed"
	case e.Window != nil && len(e.Window.Delay) > 0 && !within(e.Window.Delay[e.focus].High, limit):
		return "met without the window, and may be missed with it"
	case !within(d.Sum, limit) || e.Product != nil && !within(e.Product.Sum, limit):
		return "met, unless the hops peak together"
	}
	return "met"
}

// withSum writes a delay, and the hops' sum where that differs.
func withSum(percentile float64, delay, sum *float64) string {
	text := label(percentile) + " " + seconds(delay)
	if seconds(sum) != seconds(delay) {
		text += fmt.Sprintf(" (%s if all hops peaked together)", seconds(sum))
	}
	return text
}

// WriteText writes the report for a terminal, the answer first. Warnings are not part of it.
func (r *Report) WriteText(w io.Writer) error {
	var page layout.Page
	page.Sentences(r.Verdict)
	page.Break()
	var lines []string
	for _, d := range r.Delay {
		lines = append(lines, withSum(d.Percentile, d.Seconds, d.Sum))
	}
	page.Field("Gaussian", lines...)
	if p := r.Product; p != nil {
		page.Field("Product", withSum(p.Percentile, p.Seconds, p.Sum))
	}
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
	focus := slices.IndexFunc(r.Delay, func(d Delay) bool { return r.Product == nil || d.Percentile == r.Product.Percentile })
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
