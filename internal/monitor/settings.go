// Package monitor runs one link's pipeline, from bins to a snapshot. A file and
// a live link go through the same Pipeline; Monitor adds the clock.
package monitor

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/qmond/qmond/internal/forecast"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/predict"
)

// Settings describe how one link is measured.
type Settings struct {
	Name string
	Bin  time.Duration
	// Window is how far back the figures look; 0 covers a whole file.
	Window  time.Duration
	Refresh time.Duration
	// Capacity is in bytes a second, or 0 to take the shaper's. Burst, Limit and
	// Overhead (bytes) are the shaper's where they are nil and its rate is the capacity.
	Capacity               float64
	Burst, Limit, Overhead *float64
	// Percentiles and Methods are computed along with those that Targets name.
	// Product, virtual, and measured where it can be had, are always computed.
	Percentiles []float64
	Methods     []string
	Targets     []Target
}

// Defaults returns the settings of a live link about which nothing was said.
func Defaults() Settings {
	return Settings{
		Bin:         time.Millisecond,
		Window:      5 * time.Minute,
		Refresh:     time.Second,
		Percentiles: []float64{99, 99.9},
		Methods:     []string{string(predict.Product), string(predict.Multifractal)},
	}
}

// Validate returns an error that names the first setting out of range.
func (s Settings) Validate() error {
	switch {
	case s.Bin < 100*time.Microsecond || s.Bin > 100*time.Millisecond:
		return fmt.Errorf("bin %v is out of range: choose from 100us to 100ms", s.Bin)
	case s.Window != 0 && (s.Window < 10*time.Second || s.Window > 24*time.Hour):
		return fmt.Errorf("window %v is out of range: choose from 10s to 24h", s.Window)
	case s.Refresh < 100*time.Millisecond || s.Refresh > time.Minute:
		return fmt.Errorf("refresh %v is out of range: choose from 100ms to 1m", s.Refresh)
	}
	for i, t := range s.Targets {
		if slices.Contains(s.Targets[:i], t) {
			return fmt.Errorf("target %s is given twice: remove one", t)
		}
	}
	return nil
}

func (s Settings) windowBins() int64 { return int64(s.Window / s.Bin) }

// refreshInterval is Refresh, or less where that would miss a step of the window.
func (s Settings) refreshInterval() time.Duration {
	return min(s.Refresh, s.Window/forecast.StepsPerWindow)
}

// warmUpBins is the least data that any delay is given for.
func (s Settings) warmUpBins() int64 { return max(64, int64(time.Second/s.Bin)) }

// percentiles returns all that are to be computed, rising.
func (s Settings) percentiles() []float64 {
	all := slices.Clone(s.Percentiles)
	for _, t := range s.Targets {
		all = append(all, t.Percentile)
	}
	if len(all) == 0 {
		return Defaults().Percentiles
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// methods returns the predictions that are to be computed. Product is always
// one, since the verdict and the required capacity rest on it.
func (s Settings) methods() []predict.Method {
	return slices.DeleteFunc(predict.Methods(), func(m predict.Method) bool {
		return m != predict.Product && !slices.Contains(s.Methods, string(m)) &&
			!slices.ContainsFunc(s.Targets, func(t Target) bool { return t.Method == string(m) })
	})
}

// AllMethods lists every prediction, for Settings.Methods.
func AllMethods() []string {
	var names []string
	for _, m := range predict.Methods() {
		names = append(names, string(m))
	}
	return names
}

// ParseMethod checks a method's name.
func ParseMethod(text string) (string, error) {
	known := append(AllMethods(), snapshot.Virtual, snapshot.Measured)
	if !slices.Contains(known, text) {
		return "", fmt.Errorf("unknown method %q: choose from %s", text, strings.Join(known, ", "))
	}
	return text, nil
}
