package shaper

import "math"

// Attribute numbers and values from linux/rtnetlink.h, gen_stats.h and pkt_sched.h.
const (
	tcaKind    = 1
	tcaOptions = 2
	tcaStats2  = 7
	tcaStab    = 8

	statsQueue = 3
	stabBase   = 1

	tbfParms  = 1
	tbfRate64 = 4

	htbParms  = 1
	htbInit   = 2
	htbRate64 = 6
	htbCeil64 = 7

	cakeRate64   = 2
	cakeFraming  = 4
	cakeFlowMode = 5
	cakeOverhead = 6
	cakeMemory   = 10
	cakeRaw      = 12
	cakeATM      = 1
	cakePTM      = 2

	netemRate   = 6
	netemRate64 = 8

	linkLayerMask = 0x0f
	linkLayerATM  = 2

	// tick is the unit of the times that the kernel reports, in seconds.
	tick = 64e-9
)

// framing is a link layer that spends a share of the rate on its own cells.
type framing struct {
	name string
	// payload is the share left for packets, and padding the mean bytes that
	// fill a packet's last cell.
	payload, padding float64
}

var (
	atm = framing{"ATM", 48.0 / 53, 47.0 / 2}
	ptm = framing{"PTM", 64.0 / 65, 0}
)

// charge is what a packet costs beyond its length.
type charge struct {
	overhead float64
	framing  framing
}

func newCharge(overhead float64, linkLayer uint32) charge {
	if linkLayer&linkLayerMask == linkLayerATM {
		return charge{overhead, atm}
	}
	return charge{overhead: overhead}
}

// bucket is a token bucket, in bytes a second and bytes.
type bucket struct {
	rate, burst float64
	charge
}

// readBucket reads a struct tc_ratespec. A rate beyond 32 bits comes in an
// attribute of its own, and the depth as the time that it takes to send.
func readBucket(spec, rate64 field, depthTicks uint32) bucket {
	rate := float64(max(uint64(spec.uint32(8)), rate64.uint64()))
	return bucket{
		rate:   rate,
		burst:  math.Round(rate * float64(depthTicks) * tick),
		charge: newCharge(float64(spec.uint16(2)), uint32(spec.uint8(1))),
	}
}

// readTBF reads a struct tc_tbf_qopt.
func readTBF(options field) (b bucket, limit float64) {
	parms := options.attribute(tbfParms)
	return readBucket(parms, options.attribute(tbfRate64), parms.uint32(28)), float64(parms.uint32(24))
}

// readHTBClass reads a struct tc_htb_opt.
func readHTBClass(options field) (assured, ceiling bucket) {
	parms := options.attribute(htbParms)
	return readBucket(parms, options.attribute(htbRate64), parms.uint32(24)),
		readBucket(parms.from(12), options.attribute(htbCeil64), parms.uint32(28))
}

// readHTBDefault reads the default class's minor number from a struct tc_htb_glob.
func readHTBDefault(options field) handle {
	return handle(options.attribute(htbInit).uint32(8))
}

// readCake reads cake's options. Unless it is "raw", cake adds its overhead to
// the IP packet, whereas frames are counted with their header. The limit is of
// memory, so it is an upper bound on the backlog.
func readCake(options field, header int) (b bucket, limit float64, fair bool) {
	b.rate = float64(options.attribute(cakeRate64).uint64())
	b.overhead = float64(int32(options.attribute(cakeOverhead).uint32(0)))
	if options.attribute(cakeRaw) == nil {
		b.overhead -= float64(header)
	}
	switch options.attribute(cakeFraming).uint32(0) {
	case cakeATM:
		b.framing = atm
	case cakePTM:
		b.framing = ptm
	}
	return b, float64(options.attribute(cakeMemory).uint32(0)), options.attribute(cakeFlowMode).uint32(0) != 0
}

// readNetem reads a struct tc_netem_qopt and the attributes that follow it.
func readNetem(options field) (b bucket, delays bool) {
	attributes := options.from(24)
	rate := attributes.attribute(netemRate)
	b.rate = float64(max(uint64(rate.uint32(0)), attributes.attribute(netemRate64).uint64()))
	b.overhead = float64(int32(rate.uint32(4)))
	return b, options.uint32(0) != 0
}

// readSizeTable reads the struct tc_sizespec that "stab" sets.
func readSizeTable(m message) charge {
	spec := m.attribute(tcaStab).attribute(stabBase)
	return newCharge(float64(int32(spec.uint32(4))), spec.uint32(8))
}

// readQueue reads a struct gnet_stats_queue.
func readQueue(m message) (backlog, drops uint32) {
	queue := m.attribute(tcaStats2).attribute(statsQueue)
	return queue.uint32(4), queue.uint32(8)
}
