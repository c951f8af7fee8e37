package view

import (
	"cmp"
	"math"
	"slices"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/predict"
)

// WhatIf is a goal's delay against capacity under one growth. The control only
// looks figures up in it, so the formulas exist once, and a report needs no server.
type WhatIf struct {
	Growth
	Method string  `json:"method"`
	Mean   float64 `json:"mean"`
	// Required is the least capacity that meets the goal, or 0 if it has no limit.
	Required float64 `json:"required"`
	// Capacities rise, and include the link's own.
	Capacities []float64 `json:"capacities"`
	// Delay is NaN under overload. Before is the delay without the growth.
	Delay  Values `json:"delay"`
	Before Values `json:"before"`
	// Overflows marks where the delay is that of a full buffer.
	Overflows []bool `json:"overflows"`
}

// shortDelay is how far down the curve goes when there is no limit to reach.
const shortDelay = 0.02

func whatIfs(l *snapshot.Link, goal Goal, growths []Growth, m models) []WhatIf {
	method := goal.Method
	if !predicts(method) { // an observed queue says nothing of other capacities
		method = string(predict.Product)
	}
	all := []WhatIf{}
	today := m.get(method, Today)
	if today == nil {
		return all
	}
	before := map[float64]float64{}
	for _, growth := range growths {
		model := m.get(method, growth)
		if model == nil {
			continue
		}
		queue := queueOf(l)
		w := WhatIf{Growth: growth, Method: method, Mean: model.MeanRate()}
		enough := predict.RequiredCapacity(model, queue.Burst, goal.Percentile, cmp.Or(goal.Limit, shortDelay))
		if goal.Limit > 0 {
			w.Required = enough
		}
		w.Capacities = capacities(today.MeanRate(), max(5*w.Mean, 2*enough, 2*queue.Capacity), queue.Capacity)
		for _, queue.Capacity = range w.Capacities {
			delay := wait(queue, model, goal.Percentile)
			if growth == Today {
				before[queue.Capacity] = delay
			} else if _, known := before[queue.Capacity]; !known {
				before[queue.Capacity] = wait(queue, today, goal.Percentile)
			}
			w.Delay, w.Before = append(w.Delay, delay), append(w.Before, before[queue.Capacity])
			w.Overflows = append(w.Overflows, queue.Limit > 0 && delay >= queue.Limit/queue.Capacity)
		}
		all = append(all, w)
	}
	return all
}

func wait(q predict.Queue, m predict.Model, percentile float64) float64 {
	backlog, err := predict.Backlog(m, q.Capacity, 1-percentile/100)
	if err != nil {
		return math.NaN()
	}
	return q.Wait(backlog)
}

// roundSteps are a decade of rates that people buy, about a tenth apart.
var roundSteps = []float64{10, 11, 12, 13, 14, 15, 16, 18, 20, 22, 25, 28, 30, 35, 40, 45, 50, 55, 60, 70, 80, 90}

// capacities returns own, unless it is 0, and the rates from low to high that
// are round in bits. Being round, they stay put while the traffic changes.
func capacities(low, high, own float64) []float64 {
	const widest = 1e4 // bounds the work for a trickle on a fast link
	low = max(low, high/widest)
	var list []float64
	if own > 0 {
		list, low = append(list, own), min(low, max(own, high/widest))
	}
	for power := int(math.Floor(math.Log10(8*low))) - 1; 10*math.Pow10(power)/8 <= high; power++ {
		for _, step := range roundSteps {
			if rate := step * math.Pow10(power) / 8; rate >= low && rate <= high && rate != own {
				list = append(list, rate)
			}
		}
	}
	slices.Sort(list)
	return list
}
