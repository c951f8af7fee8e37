package monitor

import (
	"fmt"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/predict"
)

// addTargets judges each target. One that cannot be judged is listed all the same.
func (p *Pipeline) addTargets(link *snapshot.Link, fitted models, status capture.Status) {
	for _, t := range p.settings.Targets {
		out := snapshot.Target{Name: t.String(), Percentile: t.Percentile, Limit: t.Limit.Seconds(), Method: t.Method, Forecast: t.Forecast}
		// An observed queue knows no other capacity, so product answers for it.
		explainer := t.Method
		if fitted[explainer] == nil {
			explainer = product
		}
		// Traffic seen behind its queue was smoothed by it, and would seem to need no more.
		blind := p.behindQueue(status)
		if model := fitted[explainer]; model != nil && !blind {
			required := predict.RequiredCapacity(model, p.virtual.Burst, t.Percentile, out.Limit)
			out.RequiredCapacity = &required
			if link.Capacity != nil {
				out.Headroom = new(*link.Capacity/required - 1)
			}
		}
		if d, ok := link.FindDelay(explainer, t.Percentile); ok {
			out.CriticalScale = d.CriticalScale
		}

		out.Seconds = judgedFigure(link, t)
		switch {
		case link.State == snapshot.Overloaded:
			out.Seconds, out.Met = nil, new(false)
		case out.Seconds == nil:
			if link.State == snapshot.Estimating || link.State == snapshot.Idle && link.Capacity != nil {
				link.Warn("target_unknown", fmt.Sprintf("The target %s cannot be judged: %s.", t, whyUnknown(link, t)))
			}
		case *out.Seconds > out.Limit:
			out.Met = new(false)
		case blind && t.Method != snapshot.Measured:
			out.Seconds = nil
		case tooEarly(link, t):
		default:
			out.Met = new(true)
			if d, ok := link.FindDelay(snapshot.Measured, t.Percentile); ok && d.Seconds > out.Limit {
				link.Warn("measured_miss", fmt.Sprintf("The target %s is met by its method, but the kernel's queue measures %s. Believe that, and add :measured to a target to alert on it.", t, units.Seconds(d.Seconds)))
			}
		}
		link.Targets = append(link.Targets, out)
	}
}

// tooEarly reports whether a live link has seen too little to call a target met.
// A percentile too rare for the whole window is judged once half of it is there.
func tooEarly(link *snapshot.Link, t Target) bool {
	return link.Observed < link.Window/2 && !supported(link.Summary.Scales[0].Count, t.Percentile)
}

func judgedFigure(link *snapshot.Link, t Target) *float64 {
	if t.Forecast {
		for _, f := range link.Forecast {
			if f.Method == t.Method && f.Percentile == t.Percentile {
				return &f.High
			}
		}
	} else if d, ok := link.FindDelay(t.Method, t.Percentile); ok {
		return &d.Seconds
	}
	return nil
}

func whyUnknown(link *snapshot.Link, t Target) string {
	_, computed := link.FindDelay(t.Method, t.Percentile)
	switch {
	case computed && link.Window == 0:
		return "a whole file has no next window; try qmond backtest"
	case computed:
		return "a forecast needs four whole windows of history"
	case t.Method == snapshot.Measured:
		return "no queue of the kernel's is being polled; choose another method, or watch the interface that has the shaper"
	default:
		return "its method gives no figure for this traffic; choose another, such as product"
	}
}
