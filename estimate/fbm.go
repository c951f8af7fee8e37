package estimate

import (
	"fmt"
	"math"

	"github.com/qmond/qmond/aggregate"
)

// FBM is a fractional Brownian motion: var K[t] = σ²·t^(2H).
type FBM struct{ Sigma, Hurst float64 }

// Variance returns var K[t].
func (f FBM) Variance(seconds float64) float64 {
	return f.Sigma * f.Sigma * math.Pow(seconds, 2*f.Hurst)
}

// seenVariance returns what is left of var K[t] once the mean of the observed
// seconds has been taken for the true one.
func (f FBM) seenVariance(seconds, observed float64) float64 {
	return f.Variance(seconds) * (1 - math.Pow(seconds/observed, 2-2*f.Hurst))
}

// The tail formulas degenerate as H nears 0 or 1.
const minHurst, maxHurst = 0.02, 0.98

// FitFBM takes H from WaveletHurst, or from VarianceTimeHurst over all scales
// where the first's interval reaches 0 or 1, and σ from the variances at the same scales.
func FitFBM(s *aggregate.Summary) (FBM, error) {
	h, err := WaveletHurst(s)
	if err != nil {
		return FBM{}, err
	}
	if h.Low < minHurst || h.High > maxHurst {
		h.From = s.Bin
		if h.Value, err = VarianceTimeHurst(s, h.From); err != nil {
			return FBM{}, err
		}
	}
	if h.Value < minHurst || h.Value > maxHurst {
		return FBM{}, fmt.Errorf("the Hurst parameter comes out as %.2f, and fBm needs it well between 0 and 1", h.Value)
	}
	var sum, weights float64
	for _, scale := range s.Scales {
		if scale.Seconds >= h.From && scale.Variance > 0 && s.Observed() >= minDetails*scale.Seconds {
			weight := 1 / scale.Seconds // as the number of independent windows
			sum += weight * math.Log(scale.Variance/FBM{1, h.Value}.seenVariance(scale.Seconds, s.Observed()))
			weights += weight
		}
	}
	if weights == 0 {
		return FBM{}, ErrConstant
	}
	return FBM{math.Exp(sum / weights / 2), h.Value}, nil
}
