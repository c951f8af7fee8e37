//go:build libpcap && cgo

package capture

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// frameShape says how to get from a captured frame to what was on the wire.
type frameShape struct {
	mtu      int
	ethernet bool
	// cooked is the length of a header that libpcap made up, as it does for PPP.
	cooked int
}

// measure counts a frame. One longer than the MTU was merged by GSO or GRO.
// libpcap is not told the size of its segments, so they are taken to be full.
func (s frameShape) measure(data []byte, length int) binCount {
	length -= s.cooked
	if length <= s.mtu {
		return binCount{uint64(length), 1}
	}
	link := 0
	if s.ethernet {
		link = 14
		for len(data) >= link && isVLAN(binary.BigEndian.Uint16(data[link-2:])) {
			link += 4
		}
	}
	headers := ipHeaders(data[min(s.cooked+link, len(data)):])
	if headers == 0 || headers >= s.mtu || length-link <= s.mtu {
		return binCount{uint64(length), 1}
	}
	each := s.mtu - headers
	segments := (length - link - headers + each - 1) / each
	return binCount{uint64(length + (segments-1)*(link+headers)), uint64(segments)}
}

func isVLAN(etherType uint16) bool {
	return etherType == unix.ETH_P_8021Q || etherType == unix.ETH_P_8021AD
}

// ipHeaders returns the length of the IP and TCP or UDP headers, or 0 for other packets.
func ipHeaders(packet []byte) int {
	var length int
	var protocol byte
	switch {
	case len(packet) < 20:
		return 0
	case packet[0]>>4 == 4:
		length, protocol = int(packet[0]&0xf)*4, packet[9]
	case packet[0]>>4 == 6:
		length, protocol = 40, packet[6]
	}
	switch {
	case protocol == unix.IPPROTO_UDP:
		return length + 8
	case protocol == unix.IPPROTO_TCP && len(packet) > length+12:
		return length + int(packet[length+12]>>4)*4
	}
	return 0
}
