package trace

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Selection picks the packets that one queue sees. A packet must meet every
// field that is set, and any one entry of a list.
type Selection struct {
	Src, Dst []Pattern
	// Recorded is "in" or "out".
	Recorded string
	// Interface is a pcapng interface's name or number, or the interface index
	// in a cooked v2 header.
	Interface string
}

// Pattern matches addresses.
type Pattern struct {
	prefix netip.Prefix
	mac    address
}

// ParsePatterns reads IP addresses, prefixes and MAC addresses.
func ParsePatterns(texts []string) ([]Pattern, error) {
	patterns := make([]Pattern, len(texts))
	for i, text := range texts {
		var err error
		if patterns[i], err = parsePattern(text); err != nil {
			return nil, err
		}
	}
	return patterns, nil
}

func parsePattern(text string) (Pattern, error) {
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return Pattern{prefix: prefix}, nil
	}
	switch a := parseAddress(text); {
	case a.isMAC:
		return Pattern{mac: a}, nil
	case a.known():
		return Pattern{prefix: netip.PrefixFrom(a.ip, a.ip.BitLen())}, nil
	}
	return Pattern{}, fmt.Errorf("%q is not an address: write it as 192.0.2.1, 2001:db8::/32 or 02:00:5e:10:00:01", text)
}

func parseAddress(text string) address {
	if ip, err := netip.ParseAddr(text); err == nil {
		return address{ip: ip.WithZone("")}
	}
	if mac, err := net.ParseMAC(text); err == nil && len(mac) == 6 {
		return macAddress(mac)
	}
	return address{}
}

// match reports whether a packet with these addresses meets the patterns, and
// if not, whether it showed enough to tell.
func match(patterns []Pattern, ip, mac address, notIP bool) (matched, sure bool) {
	sure = true
	for _, p := range patterns {
		if p.mac.isMAC && p.mac == mac || p.prefix.Contains(ip.ip) {
			return true, true
		}
		sure = sure && (p.mac.isMAC && mac.known() || !p.mac.isMAC && (ip.known() || notIP))
	}
	return len(patterns) == 0, sure
}

// selector applies a Selection, and surveys a sample of the packets.
type selector struct {
	Selection
	active  bool
	way     way
	ifindex uint32 // Interface, if that is a number
	skip    int    // packets to pass before the next is examined
	survey  survey

	labels                  []string // the first few interfaces described
	examined, kept, unclear uint64
}

func newSelector(s Selection) *selector {
	index, _ := strconv.ParseUint(s.Interface, 10, 32)
	return &selector{
		Selection: s,
		active:    len(s.Src)+len(s.Dst) > 0 || s.Recorded != "" || s.Interface != "",
		way:       map[string]way{"in": inbound, "out": outbound}[s.Recorded],
		ifindex:   uint32(index),
	}
}

func (s *selector) newLink(kind uint16, number int, name string) link {
	l := link{kind: kind, prefixed: pseudoHeaders[kind] > 0, label: strconv.Itoa(number)}
	l.chosen = s.Interface == "" || s.Interface == l.label || s.Interface == name
	if name != "" {
		l.label += fmt.Sprintf(" (%.60q)", name)
	}
	s.labels = remember(s.labels, l.label)
	return l
}

// remember adds an item to a list that is short enough for a message.
func remember(list []string, item string) []string {
	if len(list) < 8 && !slices.Contains(list, item) {
		return append(list, item)
	}
	return list
}

// unexamined reports that the next packet counts, whatever its headers say.
func (s *selector) unexamined() bool {
	if s.skip > 0 {
		s.skip--
		return true
	}
	return false
}

// keepPacket examines a captured packet.
func (s *selector) keepPacket(from *link, packet []byte, length uint32, recorded way) bool {
	var h headers
	h.decode(from.kind, packet)
	if recorded != unknownWay {
		h.way = recorded
	}
	return s.keep(from, &h, uint64(length))
}

func (s *selector) keep(from *link, h *headers, bytes uint64) bool {
	s.examined++
	if !s.active {
		s.survey.add(from, h, bytes)
		s.skip = s.survey.stride()
		return true
	}
	if !from.chosen && (h.ifindex == 0 || h.ifindex != s.ifindex) {
		return false
	}
	src, srcSure := match(s.Src, h.srcIP, h.srcMAC, h.notIP)
	dst, dstSure := match(s.Dst, h.dstIP, h.dstMAC, h.notIP)
	way, waySure := s.way == unknownWay || s.way == h.way, h.way != unknownWay
	if !src || !dst || !way {
		if (src || !srcSure) && (dst || !dstSure) && (way || !waySure) {
			s.unclear++
		}
		return false
	}
	if s.kept++; s.survey.wait == 0 {
		s.survey.add(from, h, bytes)
		s.survey.wait = s.survey.stride()
	} else {
		s.survey.wait--
	}
	return true
}

// check fails if the selection left nothing of a recording that had packets.
func (s *selector) check() error {
	switch {
	case !s.active || s.kept > 0 || s.examined == 0:
		return nil
	case s.unclear > 0 && s.way != unknownWay:
		return errors.New("no packet matches --recorded, as the file does not record directions: choose with --src or --dst")
	case s.unclear == s.examined:
		return errors.New("no packet shows an address of the kind given to --src or --dst: try an IP address for a MAC address or the reverse, or filter the file with tshark -Y first")
	case s.Interface != "":
		return fmt.Errorf("no packet matches the selection: check --capture-interface, for which the file offers %s", strings.Join(s.labels, ", "))
	}
	return fmt.Errorf("none of the %s matches the selection: check --src, --dst and --recorded against tshark -r FILE -qz endpoints,ip", count(s.examined, "packet"))
}

func (s *selector) doubts() []Warning {
	var list []Warning
	if s.unclear > 0 {
		list = append(list, warningf("unclear_selection", "left out %s without the address or direction to select by "+
			"(cut short, encrypted or of an unknown kind), so the load may be understated: select by something else", count(s.unclear, "packet")))
	}
	if len(s.Src)+len(s.Dst) == 0 && s.way == unknownWay {
		list = append(list, s.survey.twoWay()...)
	}
	if len(s.survey.interfaces) > 1 {
		list = append(list, warningf("many_interfaces", "packets of several interfaces are added together, so a forwarded one may count twice: "+
			"choose with --capture-interface from %s", strings.Join(s.survey.interfaces, ", ")))
	}
	return list
}
