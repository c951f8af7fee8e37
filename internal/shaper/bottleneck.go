// Package shaper finds the queue that a link's packets wait in, by walking the
// kernel's traffic control tree, and polls its backlog. It changes nothing and
// needs no privilege.
package shaper

// Where a Bottleneck's rate came from.
const (
	OriginShaper    = "shaper"
	OriginLinkSpeed = "link_speed"
)

// Bottleneck describes the slowest point that all of a link's packets pass.
type Bottleneck struct {
	// Origin is OriginShaper or OriginLinkSpeed, and empty when there is no rate.
	Origin string
	// Detail names the place as tc would, such as "htb class 1:10 on eth0".
	Detail string
	// Rate is in bytes a second; 0 is unknown.
	Rate float64
	// Burst is the bytes that may leave at once after a pause, and Limit the
	// bytes that the queue holds (0 for no known bound).
	Burst, Limit float64
	// Overhead is the bytes charged for each packet beyond its frame. It is
	// negative where cake is told of a header smaller than Ethernet's.
	Overhead float64
	// FairQueue is the kind of the qdisc that lets some flows skip the queue, if any.
	FairQueue string
	// BehindQueue is true when the packets counted have passed this bottleneck
	// already. It says nothing of a capacity that was given by hand.
	BehindQueue bool
	// Shaped is true when a shaper acts on the packets, even one with no single
	// rate, and Polled when there is a queue for Poll to read.
	Shaped, Polled bool
	// Problem is why there is no rate, with the cure.
	Problem string
}

// Sample is the state of the kernel's queue at one instant.
type Sample struct {
	// Backlog is in bytes.
	Backlog float64
	// Drops counts the packets dropped since Open. It never falls, even when the
	// qdisc or the device is replaced.
	Drops uint64
}
