package predict

import (
	"math"
	"slices"

	"github.com/qmond/qmond/aggregate"
	"github.com/qmond/qmond/estimate"
)

func fitWIG(s *aggregate.Summary) (Model, error) {
	w, err := estimate.FitWIG(s)
	if err != nil {
		return nil, err
	}
	seconds, variances := []float64{w.Root}, []float64{w.RootVariance}
	for i, innovation := range w.Innovations {
		seconds, variances = append(seconds, seconds[i]/2), append(variances, (variances[i]+innovation)/4)
	}
	slices.Reverse(seconds)
	slices.Reverse(variances)
	return productModel{normalScales(s.MeanRate(), seconds, variances)}, nil
}

// normalScales is traffic whose K[t] is normal at each scale.
func normalScales(mean float64, seconds, variances []float64) dyadic {
	return dyadic{mean, seconds, func(j int, bytes float64) float64 {
		if variances[j] == 0 {
			return 0
		}
		return normalTail((bytes - mean*seconds[j]) / math.Sqrt(variances[j]))
	}}
}

// normalTail is Φ̄, accurate far into the tail.
func normalTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }
