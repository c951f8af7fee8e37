package predict

import (
	"math"

	"github.com/qmond/qmond/aggregate"
	"github.com/qmond/qmond/estimate"
)

// fbmModel is Norros's Weibull tail for fractional Brownian traffic, with s the spare rate:
//
//	P[Q > b] ≈ exp(−b^(2−2H)·s^(2H) / (2σ²·H^(2H)·(1−H)^(2−2H)))
//
// That is exp(−z²/2) for z = (b + s·t)/(σ·t^H) at the critical scale.
type fbmModel struct {
	estimate.FBM
	mean float64
	// horizon caps the critical scale, as Gaussian.Horizon does.
	horizon float64
}

func fitFBM(s *aggregate.Summary) (Model, error) {
	f, err := estimate.FitFBM(s)
	if err != nil {
		return nil, err
	}
	return fbmModel{f, s.MeanRate(), s.Observed()}, nil
}

func (m fbmModel) MeanRate() float64 { return m.mean }

func (m fbmModel) Tail(backlog, capacity float64) float64 {
	t := m.CriticalScale(backlog, capacity)
	if t == 0 {
		return 1
	}
	z := (backlog + (capacity-m.mean)*t) / (m.Sigma * math.Pow(t, m.Hurst))
	return math.Exp(-z * z / 2)
}

// CriticalScale is t* = b·H/(s·(1−H)).
func (m fbmModel) CriticalScale(backlog, capacity float64) float64 {
	return min(m.horizon, backlog*m.Hurst/((capacity-m.mean)*(1-m.Hurst)))
}
