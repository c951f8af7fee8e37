package topology

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/qmond/qmond/estimate"
	"github.com/qmond/qmond/internal/plan"
	"github.com/qmond/qmond/internal/profile"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
	"github.com/qmond/qmond/predict"
)

// hopFigures is what is known about one hop.
type hopFigures struct {
	predict.Hop
	// source is "parameters", "profile", "url" or "prometheus".
	source string
	// link is empty for a hop given by parameters.
	link *snapshot.Link
}

// gather fetches every hop's figures. The error names the first hop at fault.
func (t *Topology) gather(ctx context.Context) ([]hopFigures, error) {
	figures, errs := make([]hopFigures, len(t.hops)), make([]error, len(t.hops))
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for i, spec := range t.hops {
		// Hops under way run to their end, so that the same fault is named each time.
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			if figures[i], errs[i] = t.figuresOf(ctx, spec); errs[i] != nil {
				errs[i] = fmt.Errorf("%s: line %d: hop %q: %w", t.path, spec.line, spec.name, errs[i])
			}
			return errs[i]
		})
	}
	_ = group.Wait() // the errors are in errs, in order
	return figures, cmp.Or(ctx.Err(), cmp.Or(errs...))
}

func (t *Topology) figuresOf(ctx context.Context, spec hopSpec) (f hopFigures, err error) {
	maxAge := cmp.Or(t.maxAge, plan.MaxAge)
	switch {
	case spec.given != nil:
		f = hopFigures{*spec.given, "parameters", new(snapshot.Link)}
	case spec.profile != "":
		f.source = "profile"
		f.link, err = profile.ReadFile(spec.profile)
	case spec.url != "":
		f.source = "url"
		f.link, err = plan.Fetch(ctx, spec.url, t.Access, maxAge)
	default:
		f.source = "prometheus"
		if f.link, err = (prometheus{t.prometheus, maxAge}).link(ctx, spec.labels); err == nil && f.link.State == snapshot.Down {
			err = plan.ErrDown
		}
	}
	if err != nil {
		return f, err
	}
	if spec.capacity > 0 {
		// Delays computed for another capacity no longer hold.
		f.link.Capacity, f.link.Delay = &spec.capacity, nil
	}
	if spec.given == nil {
		err = f.fromLink()
	}
	if f.Load >= 1 {
		err = fmt.Errorf("overloaded: its mean rate is %s of its capacity, so its delay has no bound: add capacity there first", units.Percent(f.Load))
	}
	f.Parent = spec.parent
	return f, err
}

// fromLink sets the load, and then σ and H if they can be had.
func (f *hopFigures) fromLink() error {
	link := f.link
	switch {
	case link.Capacity == nil || *link.Capacity == 0:
		return errors.New(`its capacity is not known: add one to the hop, as in "capacity: 100mbit"`)
	case link.Mean == nil || link.State == snapshot.WarmingUp:
		return errors.New("it has too little data yet: observe it for longer")
	}
	f.Load, f.Hurst = *link.Mean / *link.Capacity, 0.5
	switch {
	case f.Load == 0:
	case link.Summary != nil:
		fbm, err := estimate.FitFBM(link.Summary)
		if errors.Is(err, estimate.ErrConstant) {
			break
		}
		if err != nil {
			return fmt.Errorf("fBm does not describe its traffic (%w): observe it for longer, or give the hop parameters", err)
		}
		f.Sigma, f.Hurst = fbm.Sigma / *link.Capacity, fbm.Hurst
	case link.Models.FBM != nil:
		f.Sigma, f.Hurst = link.Models.FBM.Sigma / *link.Capacity, link.Models.FBM.Hurst
	default:
		return errors.New("it has no qmond_fbm_sigma and qmond_fbm_hurst, as when fBm does not describe its traffic: see the link's warnings, or give the hop parameters")
	}
	return nil
}

// product returns the hop's own delay by the default method, which assumes no Gaussian.
func (f *hopFigures) product(percentile float64) *float64 {
	link := f.link
	if d, ok := link.FindDelay(string(predict.Product), percentile); ok {
		return &d.Seconds
	}
	if link.Summary == nil {
		return nil
	}
	queue := predict.Queue{Capacity: *link.Capacity}
	if link.Queue != nil {
		queue.Burst, queue.Limit = link.Queue.Burst, link.Queue.Limit
	}
	model, err := predict.Fit(predict.Product, link.Summary)
	if err != nil {
		return nil
	}
	d, err := queue.Delay(model, percentile)
	if err != nil {
		return nil
	}
	return &d.Seconds
}
