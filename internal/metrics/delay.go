package metrics

import (
	"slices"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
)

var (
	delay          = linkFamily(Basic, "delay_seconds", "Percentile of the wait of a packet that arrives at a random instant.", "method", "percentile")
	delaySupported = linkFamily(Basic, "delay_supported", "Whether the window is long enough to have seen events this rare.", "method", "percentile")
	criticalScale  = linkFamily(Basic, "critical_scale_seconds", "Length of the bursts that most likely cause the delay.", "method", "percentile")

	forecast        = linkFamily(Standard, "forecast_seconds", "Delay expected in the next window.", "method", "percentile")
	forecastLow     = linkFamily(Standard, "forecast_low_seconds", "Delay that the next window should exceed 9 times in 10.", "method", "percentile")
	forecastHigh    = linkFamily(Standard, "forecast_high_seconds", "Delay that the next window should stay under 9 times in 10.", "method", "percentile")
	forecastSamples = linkFamily(Full, "forecast_samples", "Past errors behind the forecast's range.", "method", "percentile")

	scoreError   = linkFamily(Standard, "score_error_ratio", "Median factor, either way, between the method and the observed queue; 1 is exact.", "method", "percentile", "reference")
	scoreBias    = linkFamily(Standard, "score_bias_ratio", "Median of the method over the observed queue; below 1 the method reads low.", "method", "percentile", "reference")
	scoreSamples = linkFamily(Full, "score_samples", "Comparisons behind the score.", "method", "percentile", "reference")
)

func (w writer) delays(l *snapshot.Link) {
	for _, d := range l.Delay {
		labels := []string{d.Method, units.Percentile(d.Percentile)}
		w.put(delay, d.Seconds, labels...)
		w.putFlag(delaySupported, d.Supported, labels...)
		w.putKnown(criticalScale, d.CriticalScale, labels...)
	}
	for _, f := range l.Forecast {
		labels := []string{f.Method, units.Percentile(f.Percentile)}
		w.put(forecast, f.Seconds, labels...)
		w.put(forecastLow, f.Low, labels...)
		w.put(forecastHigh, f.High, labels...)
		w.put(forecastSamples, float64(f.Samples), labels...)
	}
	for _, s := range l.Scores {
		labels := []string{s.Method, units.Percentile(s.Percentile), s.Reference}
		w.put(scoreError, s.Error, labels...)
		w.put(scoreBias, s.Bias, labels...)
		w.put(scoreSamples, float64(s.Samples), labels...)
	}
}

var (
	targetLimit    = linkFamily(Basic, "target_limit_seconds", "Delay that the target allows.", "target", "method", "percentile")
	targetDelay    = linkFamily(Basic, "target_delay_seconds", "Delay that is judged against the target.", "target")
	targetMet      = linkFamily(Basic, "target_met", "Whether the target is met now; 0 under overload, absent when unknown.", "target")
	targetScale    = linkFamily(Basic, "target_critical_scale_seconds", "Length of the bursts that most likely cause the judged delay.", "target")
	targetRequired = linkFamily(Basic, "target_required_capacity_bytes_per_second", "Least capacity that would meet the target.", "target")
	targetHeadroom = linkFamily(Basic, "target_headroom_ratio", "Capacity over required capacity, less 1; negative when capacity falls short.", "target")
	targetState    = linkFamily(Basic, "target_state", "1 for the target's state after hold time and hysteresis, else 0.", "target", "state")
	targetFiring   = linkFamily(Basic, "target_firing", "Whether the target's alert is firing; it stays 1 if the data is then lost.", "target")
)

var alertStates = []snapshot.AlertState{snapshot.AlertOK, snapshot.AlertPending, snapshot.AlertFiring, snapshot.AlertUnknown}

func (w writer) targets(l Link) {
	for _, t := range l.Targets {
		w.put(targetLimit, t.Limit, t.Name, t.Method, units.Percentile(t.Percentile))
		w.putKnown(targetDelay, t.Seconds, t.Name)
		if t.Met != nil {
			w.putFlag(targetMet, *t.Met, t.Name)
		}
		w.putKnown(targetScale, t.CriticalScale, t.Name)
		w.putKnown(targetRequired, t.RequiredCapacity, t.Name)
		w.putKnown(targetHeadroom, t.Headroom, t.Name)
		w.putFlag(targetFiring, slices.Contains(l.Firing, t.Name), t.Name)
		current := snapshot.AlertUnknown
		if t.Alert != nil {
			current = t.Alert.State
		}
		for _, state := range alertStates {
			w.putFlag(targetState, state == current, t.Name, string(state))
		}
	}
}
