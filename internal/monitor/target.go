package monitor

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/predict"
)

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
