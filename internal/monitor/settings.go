// Package monitor runs one link's pipeline, from bins to a snapshot. A file and
// a live link go through the same Pipeline; Monitor adds the clock.
package monitor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/predict"
)

// Settings describe how one link is measured.
type Settings struct {
	Name string
	Bin  time.Duration
	// Window is how far back the figures look; 0 covers a whole file.
	Window  time.Duration
	Refresh time.Duration
	// Capacity is in bytes a second. It, Burst, Limit and Overhead (bytes) are
	// taken from the shaper where they are 0 or nil.
	Capacity               float64
	Burst, Limit, Overhead *float64
	// Percentiles and Methods are computed along with those that Targets name.
	// Virtual, and measured where it can be had, are always computed.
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
		Methods:     []string{string(predict.Product), "multifractal"},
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

// ParseMethod checks a method's name.
func ParseMethod(text string) (string, error) {
	var known []string
	for _, m := range predict.Methods() {
		known = append(known, string(m))
	}
	known = append(known, snapshot.Virtual, snapshot.Measured)
	if !slices.Contains(known, text) {
		return "", fmt.Errorf("unknown method %q: choose from %s", text, strings.Join(known, ", "))
	}
	return text, nil
}

// Target asks that a percentile of the delay, by one method, stay within Limit.
type Target struct {
	Percentile float64
	Limit      time.Duration
	Method     string
	// Forecast judges the upper end of the next window's forecast instead.
	Forecast bool
}

// ParseTarget reads PERCENTILE:DELAY[:METHOD][:forecast], such as 99.9:20ms.
func ParseTarget(text string) (Target, error) {
	t := Target{Method: string(predict.Product)}
	rest, forecast := strings.CutSuffix(text, ":forecast")
	t.Forecast = forecast
	parts := strings.Split(rest, ":")
	if len(parts) < 2 || len(parts) > 3 {
		return t, fmt.Errorf("%q is not a target: write PERCENTILE:DELAY, such as 99.9:20ms", text)
	}
	var errs [3]error
	t.Percentile, errs[0] = units.ParsePercentile(parts[0])
	t.Limit, errs[1] = units.ParseDuration(parts[1])
	if len(parts) == 3 {
		t.Method, errs[2] = ParseMethod(parts[2])
	}
	return t, cmp.Or(errs[:]...)
}

// String returns the target as ParseTarget reads it, which is also its name.
func (t Target) String() string {
	name := units.Percentile(t.Percentile) + ":" + strings.ReplaceAll(t.Limit.String(), "µ", "u")
	if t.Method != string(predict.Product) {
		name += ":" + t.Method
	}
	if t.Forecast {
		name += ":forecast"
	}
	return name
}
