// Package plan answers what-if questions about one link from multiscale
// summaries: the capacity and buffer that a target needs, the growth that a
// capacity can take, and whether more sources fit.
package plan

// Plan is the JSON of qmond plan, so a field once released stays. Units are
// bytes and seconds. A figure that cannot be known is left out.
type Plan struct {
	// Verdict is the answer in one or two sentences.
	Verdict string   `json:"verdict"`
	Target  Target   `json:"target"`
	Sources []Source `json:"sources"`
	// Mean is that of all sources and copies together.
	Mean float64 `json:"mean_bytes_per_second"`
	// Burst is the token bucket that every figure assumes.
	Burst float64 `json:"burst_bytes"`

	Required float64 `json:"required_capacity_bytes_per_second"`
	// CriticalScale is the length of the bursts that decide Required.
	CriticalScale *float64 `json:"critical_scale_seconds,omitempty"`
	// Supported is false when the data are too short to have shown events this rare.
	Supported bool `json:"supported"`
	// MultiFBM is the capacity by the formula of Matache and Matache.
	MultiFBM *float64 `json:"multifbm_capacity_bytes_per_second,omitempty"`
	// Buffer overflows with probability Overflow at the Required capacity.
	Overflow float64 `json:"overflow_probability"`
	Buffer   float64 `json:"buffer_bytes"`

	// Link is missing when no capacity is known.
	Link *Link `json:"link,omitempty"`
	// Table is delay against capacity, rising.
	Table    []Row    `json:"delay_by_capacity"`
	Warnings []string `json:"warnings"`
}

// Target is the delay to plan for, and the method that predicts it.
type Target struct {
	Percentile float64 `json:"percentile"`
	Limit      float64 `json:"limit_seconds"`
	Method     string  `json:"method"`
}

// Source is one kind of traffic. Mean is that of one copy.
type Source struct {
	Name     string  `json:"name"`
	Copies   int     `json:"copies"`
	Mean     float64 `json:"mean_bytes_per_second"`
	Observed float64 `json:"observed_seconds"`
	// MoreFit counts the further copies that Link could take on top of all the sources.
	MoreFit *int `json:"more_copies_fit,omitempty"`
}

// Link is how the traffic fares at the capacity in question.
type Link struct {
	Row
	// Origin says in words where the capacity comes from.
	Origin string `json:"capacity_detail"`
	// Limit is the buffer that the link has, if that is known.
	Limit float64 `json:"limit_bytes,omitempty"`
	// Headroom is capacity/required − 1: negative when capacity falls short.
	Headroom float64 `json:"headroom"`
	Growth   Growth  `json:"growth"`
}

// Growth holds the greatest factors on the mean rate that still meet the target.
type Growth struct {
	// Scaled is for the same traffic scaled up. Under 1, it has to shrink.
	Scaled float64 `json:"scaled_traffic_factor"`
	// MoreUsers is for more independent users like the present ones. There is
	// none unless the traffic fits, as users cannot be taken out of a summary.
	MoreUsers *float64 `json:"more_users_factor,omitempty"`
}

// Row is the queue at one capacity. Under overload it has no delay and no buffer.
type Row struct {
	Capacity float64  `json:"capacity_bytes_per_second"`
	Load     float64  `json:"load"`
	Fits     bool     `json:"fits"`
	Delay    *float64 `json:"delay_seconds,omitempty"`
	Buffer   *float64 `json:"buffer_bytes,omitempty"`
}
