package estimate

import "github.com/qmond/qmond/aggregate"

// WIG is the wavelet-domain independent Gaussian model: a tree in which a node
// V has the children (V ± Z)/2, with Z normal, down to single bins.
type WIG struct {
	// Root is the length of the root's window in seconds, and RootMean and
	// RootVariance describe its bytes.
	Root, RootMean, RootVariance float64
	// Innovations[i] is var Z for the split of a node at depth i.
	Innovations []float64
}

// treeSpans is how many roots the data must hold, to have a variance to fit.
const treeSpans = 8

// treeScales returns the scales of a tree model, the root's last.
func treeScales(s *aggregate.Summary) ([]aggregate.Scale, error) {
	n := len(s.Scales)
	for n > 1 && (s.Observed() < treeSpans*s.Scales[n-1].Seconds || s.Scales[n-1].Haar.Count == 0) {
		n--
	}
	if n < 2 {
		return nil, ErrTooFewScales
	}
	return s.Scales[:n], nil
}

// FitWIG takes each var Z as the Haar energy at its scale, which is
// 4·var(child) − var(parent), and so matches the variance at every scale.
func FitWIG(s *aggregate.Summary) (WIG, error) {
	scales, err := treeScales(s)
	if err != nil {
		return WIG{}, err
	}
	root := scales[len(scales)-1]
	w := WIG{Root: root.Seconds, RootMean: s.MeanRate() * root.Seconds, RootVariance: root.Variance}
	for j := len(scales) - 1; j > 0; j-- {
		w.Innovations = append(w.Innovations, scales[j].Haar.Square)
	}
	return w, nil
}
