package snapshot

import "time"

// Delay is one method's figure for one percentile of the wait at a random instant.
type Delay struct {
	Method     string  `json:"method"`
	Percentile float64 `json:"percentile"`
	Seconds    float64 `json:"seconds"`
	// Supported is false when the window is too short to have seen events this rare.
	Supported bool `json:"supported"`
	// CriticalScale is the length of the bursts that most likely cause this
	// delay. Only predictions of a delay above 0 have one.
	CriticalScale *float64 `json:"critical_scale_seconds,omitempty"`
}

// Target is a delay target and how the link stands against it now.
type Target struct {
	// Name is unique within the link: "99.9:20ms", then ":method" unless that is
	// product, then ":forecast" if Forecast is set.
	Name       string  `json:"name"`
	Percentile float64 `json:"percentile"`
	Limit      float64 `json:"limit_seconds"`
	Method     string  `json:"method"`
	// Forecast is set when the upper end of the next window's forecast is judged.
	Forecast bool `json:"forecast,omitempty"`
	// Seconds is the figure judged. There is none under overload or without data.
	Seconds *float64 `json:"seconds,omitempty"`
	// Met is false under overload, and nil when it cannot be known, or not yet.
	Met              *bool    `json:"met,omitempty"`
	CriticalScale    *float64 `json:"critical_scale_seconds,omitempty"`
	RequiredCapacity *float64 `json:"required_capacity_bytes_per_second,omitempty"`
	// Headroom is capacity/required − 1: negative when capacity falls short.
	Headroom *float64 `json:"headroom,omitempty"`
	// Alert is set by the daemon.
	Alert *Alert `json:"alert,omitempty"`
}

// AlertState is a target's standing after hold time and hysteresis.
type AlertState string

// The states of an alert.
const (
	AlertOK      AlertState = "ok"
	AlertPending AlertState = "pending"
	AlertFiring  AlertState = "firing"
	AlertUnknown AlertState = "unknown"
)

// Alert is a target's alert state and when it began.
type Alert struct {
	State AlertState `json:"state"`
	Since time.Time  `json:"since"`
}

// Forecast is one method's figure for the next window, with a range calibrated
// from the link's own past errors.
type Forecast struct {
	Method     string  `json:"method"`
	Percentile float64 `json:"percentile"`
	Seconds    float64 `json:"seconds"`
	// The next window should stay under High 9 times in 10, and over Low as often.
	Low  float64 `json:"low_seconds"`
	High float64 `json:"high_seconds"`
	// Samples is the number of past errors behind the range.
	Samples int `json:"samples"`
}

// Score says how close a method has come to the observed queue on this link.
type Score struct {
	Method     string  `json:"method"`
	Percentile float64 `json:"percentile"`
	// Reference is Measured where the kernel's queue is polled, else Virtual.
	Reference string `json:"reference"`
	// Error is the median factor between the two, either way: 1 is exact.
	Error float64 `json:"error_factor"`
	// Bias is the median of method over reference: below 1 the method reads low.
	Bias    float64 `json:"bias_factor"`
	Samples int     `json:"samples"`
}
