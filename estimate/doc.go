// Package estimate derives statistics and model parameters from a multiscale
// summary: moments and their scaling, the Hurst parameter, the multifractal
// spectrum, and the fBm, WIG and MWM models. Units are bytes and seconds.
package estimate

import (
	"errors"

	"github.com/qmond/qmond/aggregate"
)

// The reasons that most estimates can be missing for.
var (
	ErrTooFewScales = errors.New("the data span too few time scales")
	ErrConstant     = errors.New("the traffic does not vary")
)

// shortOrConstant says why s has too few usable scales.
func shortOrConstant(s *aggregate.Summary) error {
	if len(s.Scales) > 1 && s.Scales[0].Variance == 0 {
		return ErrConstant
	}
	return ErrTooFewScales
}
