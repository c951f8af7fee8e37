package plan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/qmond/qmond/aggregate"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/predict"
)

// Question is what a plan is made from.
type Question struct {
	// Inputs share one link and are independent. There is at least one.
	Inputs []Input
	Target Target
	// Capacity and Burst come from the first input that knows its link, where they are 0 or nil.
	Capacity float64
	Burst    *float64
	// Overflow is the probability to size the buffer for; 0 takes the target's.
	Overflow float64
}

// Input is one or more independent copies of a link's traffic.
type Input struct {
	Link   *snapshot.Link
	Copies int
}

// planner holds the traffic of all inputs together.
type planner struct {
	*Plan
	// parts has each input with its copies, and mix their sum.
	parts []*aggregate.Summary
	mix   *aggregate.Summary
	model predict.Model
}

// Make answers a question. An error names the input that cannot be planned for.
func Make(q Question) (*Plan, error) {
	p := planner{Plan: &Plan{Target: q.Target, Overflow: cmp.Or(q.Overflow, q.Target.share()), Warnings: []string{}}}
	if err := p.combine(q.Inputs); err != nil {
		return nil, err
	}
	link := p.chooseLink(q)

	p.Required = predict.RequiredCapacity(p.model, p.Burst, p.Target.Percentile, p.Target.Limit)
	if found := p.Required < 1e18; !found {
		return nil, fmt.Errorf("method %s finds no capacity that meets the target: use the default method", p.Target.Method)
	}
	p.Buffer = *p.row(p.Required).Buffer
	if d, err := p.queue(p.Required).Delay(p.model, p.Target.Percentile); err == nil && d.Seconds > 0 {
		p.CriticalScale = &d.CriticalScale
	}
	if gaussian, err := predict.Fit(predict.MultiFBM, p.mix); err == nil {
		p.MultiFBM = new(predict.RequiredCapacity(gaussian, p.Burst, p.Target.Percentile, p.Target.Limit))
	} else {
		p.warn("There is no multiple-fBm capacity: %v.", err)
	}
	if link != nil {
		p.Link = link
		link.Row, link.Headroom = p.row(link.Capacity), link.Capacity/p.Required-1
		link.Growth = p.growth()
		for i, in := range q.Inputs {
			p.Sources[i].MoreFit = new(p.moreCopies(i, in))
		}
	}
	p.tabulate()
	p.doubt(q.Inputs)
	p.Verdict = p.verdict() + caveat(q.Inputs)
	return p.Plan, nil
}

// share is the share of the time for which the limit may be exceeded. It is
// rounded so that 99.9 gives 0.001 exactly.
func (t Target) share() float64 { return math.Round((100-t.Percentile)*1e13) / 1e15 }

func (p *planner) combine(inputs []Input) (err error) {
	for _, in := range inputs {
		s := cmp.Or(in.Link.Summary, &aggregate.Summary{})
		switch _, err := predict.Fit(predict.Product, s); {
		case errors.Is(err, predict.ErrIdle):
			return fmt.Errorf("%q carried no traffic in the %s observed: plan from a busier time", in.Link.Name, units.Seconds(s.Observed()))
		case err != nil || in.Link.State == snapshot.WarmingUp:
			return fmt.Errorf("%q has too little data, %s: observe it for longer", in.Link.Name, units.Seconds(s.Observed()))
		}
		p.Sources = append(p.Sources, Source{Name: in.Link.Name, Copies: in.Copies, Mean: s.MeanRate(), Observed: s.Observed()})
		p.parts = append(p.parts, predict.MoreUsers(s, float64(in.Copies)))
	}
	p.mix = predict.Combine(p.parts...)
	p.Mean = p.mix.MeanRate()
	if p.model, err = predict.Fit(predict.Method(p.Target.Method), p.mix); err != nil {
		return fmt.Errorf("method %s does not fit this traffic (%w): leave the method out of the target", p.Target.Method, err)
	}
	return nil
}

// chooseLink settles the burst, and returns the link in question if there is one.
func (p *planner) chooseLink(q Question) (link *Link) {
	if i := slices.IndexFunc(q.Inputs, func(in Input) bool { return in.Link.Capacity != nil && in.Link.Queue != nil }); i >= 0 {
		known := q.Inputs[i].Link
		link = &Link{Row: Row{Capacity: *known.Capacity}, Origin: "that of " + known.Name, Limit: known.Queue.Limit}
		p.Burst = known.Queue.Burst
	}
	if q.Capacity > 0 {
		link = &Link{Row: Row{Capacity: q.Capacity}, Origin: "as given"}
	}
	if q.Burst != nil {
		p.Burst = *q.Burst
	}
	return link
}

// queue has no limit, since a target met by dropping packets is not met.
func (p *planner) queue(capacity float64) predict.Queue {
	return predict.Queue{Capacity: capacity, Burst: p.Burst}
}

func (p *planner) fits(m predict.Model, capacity float64) bool {
	return m.MeanRate() < capacity && p.queue(capacity).Tail(m, p.Target.Limit) <= 1-p.Target.Percentile/100
}

func (p *planner) row(capacity float64) Row {
	row := Row{Capacity: capacity, Load: p.Mean / capacity, Fits: p.fits(p.model, capacity)}
	if delay, err := p.queue(capacity).Delay(p.model, p.Target.Percentile); err == nil {
		if row.Delay = &delay.Seconds; row.Fits {
			delay.Seconds = min(delay.Seconds, p.Target.Limit) // the search ends a hair high
		}
	}
	if backlog, err := predict.Backlog(p.model, capacity, p.Overflow); err == nil {
		row.Buffer = new(max(0, backlog-p.Burst))
	}
	return row
}

// tabulate spaces its rows by the spare rate, which suits a smooth link that
// needs 2% over its mean as well as a bursty one that needs ten times it.
func (p *planner) tabulate() {
	capacities := []float64{p.Required}
	if p.Link != nil {
		capacities = append(capacities, p.Link.Capacity)
	}
	for _, spare := range []float64{0.5, 0.75, 1.5, 2} {
		c := roundUp(p.Mean + spare*(p.Required-p.Mean))
		if !slices.ContainsFunc(capacities, func(other float64) bool { return units.RateAtLeast(other) == units.Rate(c) }) {
			capacities = append(capacities, c)
		}
	}
	slices.Sort(capacities)
	for _, c := range slices.Compact(capacities) {
		p.Table = append(p.Table, p.row(c))
	}
}

// roundUp gives a rate the three digits, in bits, that it is printed with.
func roundUp(rate float64) float64 {
	digit := math.Pow(10, math.Floor(math.Log10(8*rate))-2) / 8
	return math.Ceil(rate/digit) * digit
}
