package snapshot

// Scale describes the bytes in windows of one length.
type Scale struct {
	Seconds  float64 `json:"seconds"`
	Windows  uint64  `json:"windows"`
	Mean     float64 `json:"mean_bytes"`
	Variance float64 `json:"variance_bytes_squared"`
	// PeakRate is the rate of the busiest window.
	PeakRate float64 `json:"peak_bytes_per_second"`
	// LogMoments[i] is ln E|K − mean|^q for the q of Scaling's orders, 0.5 to 32.
	// There are none where the traffic does not vary.
	LogMoments []Moment `json:"log_moments,omitempty"`
	// Wavelet is this scale's point in the log-scale diagram.
	Wavelet *Wavelet `json:"wavelet,omitempty"`
}

// Moment is ln E|K − mean|^Q, with K in bytes.
type Moment struct {
	Q   float64 `json:"q"`
	Log float64 `json:"log"`
}

// Wavelet is log₂ of the mean squared Haar detail, less its bias, with its standard error.
type Wavelet struct {
	Log2Energy float64 `json:"log2_energy"`
	Error      float64 `json:"standard_error"`
}

// Hurst is the wavelet estimate, its 95% interval, and the scales it was fitted over.
type Hurst struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	From  float64 `json:"from_seconds"`
	To    float64 `json:"to_seconds"`
}

// Scaling is the fit E|K[t] − mean|^q = c(q)·t^(τ(q)+1), for bytes and seconds.
type Scaling struct {
	Q        float64 `json:"q"`
	Tau      float64 `json:"tau"`
	LogC     float64 `json:"log_c"`
	RSquared float64 `json:"r_squared"`
	From     float64 `json:"from_seconds"`
	To       float64 `json:"to_seconds"`
}

// SpectrumPoint is one point of the multifractal spectrum, the Legendre transform of τ.
type SpectrumPoint struct {
	Q         float64 `json:"q"`
	Alpha     float64 `json:"alpha"`
	Dimension float64 `json:"dimension"`
}

// Character is the plain verdict on the traffic's scaling.
type Character struct {
	// Kind is "short-range", "monofractal" or "multifractal".
	Kind string  `json:"kind"`
	From float64 `json:"from_seconds"`
	To   float64 `json:"to_seconds"`
}

// Models holds the parameters of the traffic models that fit.
type Models struct {
	FBM      *Component `json:"fbm,omitempty"`
	WIG      *WIG       `json:"wig,omitempty"`
	MWM      *MWM       `json:"mwm,omitempty"`
	MultiFBM *MultiFBM  `json:"multifbm,omitempty"`
}

// Component is one fractional Brownian motion: var K[t] = σ²·t^(2H), for bytes and seconds.
type Component struct {
	Sigma float64 `json:"sigma"`
	Hurst float64 `json:"hurst"`
}

// WIG is the wavelet-domain independent Gaussian model.
type WIG struct {
	Root         float64 `json:"root_seconds"`
	RootVariance float64 `json:"root_variance_bytes_squared"`
	// Innovations[i] is var Z for the split of the windows of Root/2^i seconds.
	Innovations []float64 `json:"innovation_variances"`
}

// MWM is the multifractal wavelet model. Its root is RootSpan·Beta(RootAlpha, RootBeta).
type MWM struct {
	Root      float64 `json:"root_seconds"`
	RootSpan  float64 `json:"root_span_bytes"`
	RootAlpha float64 `json:"root_alpha"`
	RootBeta  float64 `json:"root_beta"`
	// Shapes[i] is p for the split of the windows of Root/2^i seconds.
	Shapes []float64 `json:"shapes"`
}

// MultiFBM is a sum of fractional Brownian motions and one ordinary one.
type MultiFBM struct {
	Components    []Component `json:"components"`
	BrownianSigma float64     `json:"brownian_sigma"`
}

// Bounds holds the multiple-fBm model's bounds, each exceeded with Probability.
type Bounds struct {
	Probability float64 `json:"probability"`
	BusyPeriod  float64 `json:"busy_period_seconds"`
	// Queue is the envelope's bound on the backlog, and Envelope its bound on
	// the arrivals in one busy period.
	Queue    float64 `json:"queue_bytes"`
	Envelope float64 `json:"envelope_bytes"`
	// Overflow is a lower bound on P[Q > limit], where the buffer has a limit.
	Overflow   *float64    `json:"overflow_lower_bound,omitempty"`
	Allocation *Allocation `json:"allocation,omitempty"`
}

// Allocation reports the dynamic buffer allocation run on the virtual queue.
type Allocation struct {
	// Bytes is the buffer allocated now.
	Bytes float64 `json:"bytes"`
	// Bins counts the bins judged since the start, and Broken those in which
	// the queue was above its allocation.
	Bins   uint64 `json:"bins"`
	Broken uint64 `json:"broken_bins"`
}
