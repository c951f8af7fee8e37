// Package units reads and writes quantities as people type them. Inside qmond
// everything is bytes and seconds; bits exist only here.
package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var quantity = regexp.MustCompile(`^((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(?i:([kmgt])(i)?)?([A-Za-z/]*)$`)

// split returns text's number, scaled by its prefix, and its unit. A prefix is
// a power of base, or of 1024 when an "i" follows it.
func split(text string, base float64) (value float64, unit string, ok bool) {
	parts := quantity.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, "", false
	}
	value, err := strconv.ParseFloat(parts[1], 64)
	if parts[3] != "" {
		base = 1024
	}
	if parts[2] != "" {
		value *= math.Pow(base, float64(1+strings.Index("kmgt", strings.ToLower(parts[2]))))
	}
	return value, parts[4], err == nil && value < 1e18
}

// ParseRate returns a rate in bytes a second. Rates are bits, as in 100mbit,
// 100Mbps or 1.5G, unless the unit has a capital B, as in 12MB/s.
func ParseRate(text string) (float64, error) {
	value, unit, ok := split(text, 1000)
	switch {
	case !ok:
	case unit == "B/s" || unit == "B/S" || unit == "Bps" || strings.EqualFold(unit, "byte/s") || strings.EqualFold(unit, "bytes/s"):
	case bitRateUnits[strings.ToLower(unit)] && unit != "B" && unit != "BPS": // these could be either
		value /= 8
	default:
		ok = false
	}
	if !ok {
		return 0, fmt.Errorf("%q is not a rate: write bits as 100mbit, 100Mbps or 1.5G, or bytes as 12MB/s", text)
	}
	// A bare 100 is nearly always megabits with the unit forgotten.
	if _, err := strconv.Atoi(strings.TrimSpace(text)); value < 1 || err == nil && value <= 10000/8 {
		return 0, fmt.Errorf("the rate %q would be a few bits a second: write it with its unit, such as 100mbit", text)
	}
	return value, nil
}

var bitRateUnits = map[string]bool{"": true, "b": true, "bit": true, "bits": true, "bps": true, "b/s": true, "bit/s": true, "bits/s": true}

// ParseSize returns a size in bytes. As in tc, 100k and 100kb are 102,400 bytes
// and 32kbit is 4,096; the SI spelling 100kB is 100,000.
func ParseSize(text string) (float64, error) {
	value, unit, ok := split(text, 1024)
	switch {
	case !ok:
	case unit == "B":
		value, _, _ = split(text, 1000)
	case strings.EqualFold(unit, "bit"):
		value /= 8
	default:
		ok = unit == "" || unit == "b"
	}
	if !ok {
		return 0, fmt.Errorf("%q is not a size: write bytes as 1500, 100kB or 64KiB", text)
	}
	return value, nil
}

// ParseDuration reads a duration above zero, such as 500us, 20ms, 5m or 24h.
func ParseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("%q is not a duration above zero: write it with its unit, such as 500us, 20ms, 10s, 5m or 24h", text)
	}
	return d, nil
}

// ParsePercentile reads a percentile such as 99.9 or p99.9.
func ParsePercentile(text string) (float64, error) {
	p, err := strconv.ParseFloat(strings.TrimSuffix(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "p"), "%"), 64)
	// The floor catches a quantile, 0.99, typed for a percentile.
	if valid := err == nil && p >= 1 && p < 100; !valid {
		return 0, fmt.Errorf("%q is not a percentile: write a number from 1 to under 100, such as 99.9", text)
	}
	return p, nil
}
