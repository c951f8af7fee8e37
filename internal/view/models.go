package view

import (
	"github.com/qmond/qmond/aggregate"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/predict"
)

// Growth is a change in the traffic.
type Growth struct {
	Factor float64 `json:"factor"`
	// Users means more independent users, rather than the same traffic scaled up.
	Users bool `json:"users"`
}

// Today is no growth.
var Today = Growth{Factor: 1}

// Factors are the steps of the growth control.
var Factors = []float64{1, 1.1, 1.25, 1.5, 2, 3, 5, 10}

// EveryGrowth lists each setting of the growth control.
func EveryGrowth() []Growth {
	all := []Growth{Today}
	for _, factor := range Factors[1:] {
		all = append(all, Growth{factor, false}, Growth{factor, true})
	}
	return all
}

// models fits each method, and convolves each crowd of users, once for a Detail.
type models struct {
	crowds map[float64]*aggregate.Summary
	fitted map[fit]predict.Model
}

type fit struct {
	method string
	users  float64
}

func newModels(l *snapshot.Link) models {
	m := models{map[float64]*aggregate.Summary{}, map[fit]predict.Model{}}
	// What the monitor would not predict from, neither does a chart.
	// Traffic seen behind its queue has been smoothed, and would seem to need nothing.
	if l.State != snapshot.Down && l.State != snapshot.WarmingUp && !l.Warns("behind_queue") {
		m.crowds[1] = l.Summary
	}
	return m
}

// get returns nil where the method has no model of the traffic.
func (m models) get(method string, g Growth) predict.Model {
	if m.crowds[1] == nil {
		return nil
	}
	key := fit{method, 1}
	if g.Users {
		key.users = g.Factor
	}
	model, known := m.fitted[key]
	if !known {
		if m.crowds[key.users] == nil {
			m.crowds[key.users] = predict.MoreUsers(m.crowds[1], key.users)
		}
		if fitted, err := predict.Fit(predict.Method(method), m.crowds[key.users]); err == nil {
			model = fitted
		}
		m.fitted[key] = model
	}
	if model == nil || g.Users || g.Factor == 1 {
		return model
	}
	return predict.Scaled(model, g.Factor)
}
