package topology

import (
	"context"
	"iter"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/stat"

	"github.com/qmond/qmond/estimate"
	"github.com/qmond/qmond/internal/synth"
	"github.com/qmond/qmond/predict"
)

func (e *evaluation) addWindow(ctx context.Context, packets int, gap float64) error {
	w := &Window{Packets: packets, Gap: gap}
	var err error
	if w.Lyapunov, w.Error, err = lyapunov(ctx, e.tree, packets, gap); err != nil {
		return err
	}
	w.Stable = w.Lyapunov < 1
	e.Window = w
	if !w.Stable || e.tree.Dominant() < 0 {
		return nil
	}
	bound := e.tree.WindowBound(packets, w.Lyapunov)
	w.LowerBound, w.UpperBound = &bound, new(1.0)
	// The bounds are applied to the whole path's tail, which in the limit is the dominant hop's.
	for i, p := range e.percentiles {
		w.Delay = append(w.Delay, WindowDelay{p, e.Delay[i].Seconds, credible(e.worst(e.routes, logTailOf(p)/bound))})
	}
	return nil
}

// lyapunov estimates γ, always with the same seed. Long-range dependence makes
// one long run converge slowly, so it takes many independent ones, each along
// with its mirror image, which cancels most of the drift in the mean.
func lyapunov(ctx context.Context, tree predict.Tree, window int, gap float64) (mean, standardError float64, err error) {
	packets := max(1<<12, 16<<bits.Len(uint(window-1)))
	runs := min(max((1<<20)/packets/len(tree), 8), 64)

	nextRun := make([]func() ([]float64, bool), len(tree))
	service, mirrored := make([][]float64, len(tree)), make([][]float64, len(tree))
	busiest := 0.0
	for i, hop := range tree {
		// With the gap as the unit of time, σ·t^H seconds of work are σ·gap^(H−1)·t^H units.
		fbm := estimate.FBM{Sigma: hop.Sigma * math.Pow(gap, hop.Hurst-1), Hurst: hop.Hurst}
		work := synth.Gaussian{MultiFBM: estimate.MultiFBM{Components: []estimate.FBM{fbm}}, Mean: hop.Load, Bin: 1}
		var stop func()
		nextRun[i], stop = iter.Pull(work.Runs(synth.NewRand(uint64(i)), packets, runs))
		defer stop()
		mirrored[i], busiest = make([]float64, packets), max(busiest, hop.Load)
	}
	rates := make([]float64, runs)
	for run := range rates {
		for i, hop := range tree {
			if err := ctx.Err(); err != nil {
				return 0, 0, err
			}
			service[i], _ = nextRun[i]()
			for n, v := range service[i] {
				mirrored[i][n] = 2*hop.Load - v
			}
		}
		rates[run] = (tree.Lyapunov(window, service) + tree.Lyapunov(window, mirrored)) / 2
	}
	mean, deviation := stat.MeanStdDev(rates, nil)
	// γ is never under the greatest load.
	return max(mean, busiest), deviation / math.Sqrt(float64(runs)), nil
}
