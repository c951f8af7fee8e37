package view

import (
	"math"
	"strconv"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/predict"
)

// Detail is everything shown of one link.
type Detail struct {
	Row      Row            `json:"row"`
	Link     *snapshot.Link `json:"link"`
	Goals    []GoalDetail   `json:"goals"`
	Tail     *Tail          `json:"tail,omitempty"`
	Timeline *Course        `json:"timeline,omitempty"`
}

// GoalDetail is a goal with its past and its what-ifs.
type GoalDetail struct {
	Goal
	History *Course  `json:"history,omitempty"`
	WhatIfs []WhatIf `json:"what_ifs"`
}

// NewDetail computes the curves of the row's link, with a what-if for each growth.
func NewDetail(row Row, growths []Growth) *Detail {
	l := row.Link
	d := &Detail{Row: row, Link: l, Timeline: timeline(l)}
	models := newModels(l)
	for _, goal := range Goals(l) {
		d.Goals = append(d.Goals, GoalDetail{Goal: goal, WhatIfs: whatIfs(l, goal, growths, models)})
	}
	d.Tail = tail(l, models)
	return d
}

func queueOf(l *snapshot.Link) predict.Queue {
	if l.Capacity == nil || l.Queue == nil {
		return predict.Queue{}
	}
	return predict.Queue{Capacity: *l.Capacity, Burst: l.Queue.Burst, Limit: l.Queue.Limit}
}

// Values are a chart's figures. NaN is a break in the line, and null in JSON.
type Values []float64

// MarshalJSON keeps five digits, which is more than a chart can show.
func (v Values) MarshalJSON() ([]byte, error) {
	out := []byte{'['}
	for i, x := range v {
		if i > 0 {
			out = append(out, ',')
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			out = append(out, "null"...)
		} else {
			out = strconv.AppendFloat(out, x, 'g', 5, 64)
		}
	}
	return append(out, ']'), nil
}
