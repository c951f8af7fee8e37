package plan

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/qmond/qmond/internal/monitor"
	"github.com/qmond/qmond/predict"
)

// ParseTarget reads PERCENTILE:DELAY[:METHOD], where the method is one that predicts.
func ParseTarget(text string) (Target, error) {
	t, err := monitor.ParseTarget(text)
	if err == nil && (t.Forecast || !slices.Contains(predict.Methods(), predict.Method(t.Method))) {
		err = fmt.Errorf("%q holds for the present capacity only, so it cannot be planned for: write PERCENTILE:DELAY, such as 99.9:20ms", text)
	}
	return Target{t.Percentile, t.Limit.Seconds(), t.Method}, err
}

// ParseCopies reads a number of copies.
func ParseCopies(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > maxCopies {
		return 0, fmt.Errorf("%q is not a number of copies: write a whole number from 1 to %d", text, maxCopies)
	}
	return n, nil
}

// ParseProbability reads that of an overflow, such as 0.001, 1e-3 or 0.1%.
func ParseProbability(text string) (float64, error) {
	digits, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	p, err := strconv.ParseFloat(digits, 64)
	if percent {
		p /= 100
	}
	if valid := err == nil && p >= 1e-12 && p < 0.5; !valid {
		return 0, fmt.Errorf("%q is not an overflow probability: write one from 1e-12 to under 0.5, such as 0.001 or 0.1%%", text)
	}
	return p, nil
}
