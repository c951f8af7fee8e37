package profile

import "fmt"

// explanations cover the warnings that most change what a plan is worth.
var explanations = map[string]string{
	"behind_queue":   "The traffic was seen after a queue had smoothed it, so its bursts and delays read far too low.",
	"capture_drops":  "The capture missed packets, so load and delay read low.",
	"coarse_clock":   "The timestamps were coarser than the bins, so the shortest bursts are overstated.",
	"fair_queue":     "The queue lets sparse flows go first, so they wait far less than these figures say.",
	"few_packets":    "There was so little traffic that the figures describe just those packets.",
	"gaps":           "Part of the time was not observed, and a burst in the gap is not in the figures.",
	"level_shift":    "The mean rate stepped while it was observed, so the figures mix two kinds of load and H reads high.",
	"saturated":      "The link was saturated for seconds on end. If that is TCP, it would fill a larger capacity too.",
	"two_way":        "The recording held both directions and a queue sees only one, so load and delay are overstated.",
	"unseen_traffic": "The device carried more than was counted, so load and delay read low.",
}

// Explain returns a sentence for a warning of which only the code was kept.
func Explain(code string) string {
	if text, known := explanations[code]; known {
		return text
	}
	return fmt.Sprintf("qmond gave the warning %q about this traffic.", code)
}
