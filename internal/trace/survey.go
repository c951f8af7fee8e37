package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/qmond/qmond/internal/units"
)

const (
	// surveyOpening packets are all examined, and then about one in 256.
	surveyOpening = 2048
	maxPairs      = 2048
	// A recording is two-way when this share of its packets answers others.
	twoWayShare = 0.02
)

// survey learns from a sample of packets whether they belong to one queue.
type survey struct {
	sampled    tally
	wait       int
	ways       [3]tally
	ips, macs  pairs
	interfaces []string
	lastIndex  uint32
}

type tally struct{ packets, bytes float64 }

func (t tally) plus(u tally) tally { return tally{t.packets + u.packets, t.bytes + u.bytes} }

// pairs holds the traffic from one address to another.
type pairs map[[2]address]tally

// stride returns how many packets to pass over. It varies, so as not to fall
// in step with traffic that alternates.
func (s *survey) stride() int {
	if s.sampled.packets < surveyOpening {
		return 0
	}
	return int(uint32(uint64(s.sampled.packets)) * 2654435761 >> 23)
}

func (s *survey) add(from *link, h *headers, bytes uint64) {
	weight := tally{1, float64(bytes)}
	s.sampled = s.sampled.plus(weight)
	s.ways[h.way] = s.ways[h.way].plus(weight)
	s.ips.add(h.srcIP, h.dstIP, weight)
	s.macs.add(h.srcMAC, h.dstMAC, weight)
	if h.ifindex == 0 {
		s.interfaces = remember(s.interfaces, from.label)
	} else if h.ifindex != s.lastIndex {
		s.interfaces, s.lastIndex = remember(s.interfaces, strconv.FormatUint(uint64(h.ifindex), 10)), h.ifindex
	}
}

func (p *pairs) add(src, dst address, weight tally) {
	if !src.known() || !dst.known() || src == dst {
		return
	}
	if *p == nil {
		*p = pairs{}
	}
	key := [2]address{src, dst}
	if t, ok := (*p)[key]; ok || len(*p) < maxPairs {
		(*p)[key] = t.plus(weight)
	}
}

// answers counts the packets of each conversation's quieter side.
func (p pairs) answers() (packets float64) {
	for key, t := range p {
		packets += min(t.packets, p[[2]address{key[1], key[0]}].packets) / 2
	}
	return packets
}

// hub returns the address that takes part in the most bytes, and those bytes.
func (p pairs) hub() (hub address, sent, received float64) {
	out, in := map[address]float64{}, map[address]float64{}
	for key, t := range p {
		out[key[0]] += t.bytes
		in[key[1]] += t.bytes
	}
	if len(out) > 0 {
		hub = slices.MaxFunc(slices.Collect(maps.Keys(out)), func(a, b address) int {
			return cmp.Or(cmp.Compare(out[a]+in[a], out[b]+in[b]), cmp.Compare(out[a], out[b]), a.ip.Compare(b.ip), slices.Compare(a.mac[:], b.mac[:]))
		})
	}
	return hub, out[hub], in[hub]
}

// twoWay warns if both directions are present, and names flags that part them.
func (s *survey) twoWay() []Warning {
	var first, second string
	var firstBytes, secondBytes float64
	enough := twoWayShare * s.sampled.packets
	switch in, out := s.ways[inbound], s.ways[outbound]; {
	case min(in.packets, out.packets) > enough:
		first, firstBytes, second, secondBytes = "--recorded out", out.bytes, "--recorded in", in.bytes
	case max(s.ips.answers(), s.macs.answers()) > enough:
		hub, sent, received := s.ips.hub()
		// Beside a router no one host takes part in everything, but its MAC address does.
		if mac, macSent, macReceived := s.macs.hub(); 0.9*(macSent+macReceived) > sent+received {
			hub, sent, received = mac, macSent, macReceived
		}
		first, firstBytes, second, secondBytes = fmt.Sprint("--src ", hub), sent, fmt.Sprint("--dst ", hub), received
	default:
		return nil
	}
	share := func(bytes float64) string {
		return units.Percent(float64(int(100*bytes/max(1, s.sampled.bytes)+0.5)) / 100)
	}
	return []Warning{warningf("two_way", "the recording holds both directions and a queue sees only one, so load and delay are overstated: "+
		"choose one, such as %s (%s of the bytes sampled) or %s (%s)", first, share(firstBytes), second, share(secondBytes))}
}
