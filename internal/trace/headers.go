package trace

import (
	"encoding/binary"
	"net"
	"net/netip"
)

// way is the direction that the capturing host recorded.
type way uint8

const (
	unknownWay way = iota
	inbound
	outbound
)

// address is an IP address or a MAC address; the zero value is neither.
type address struct {
	ip    netip.Addr
	mac   [6]byte
	isMAC bool
}

func macAddress(b []byte) address { return address{mac: [6]byte(b), isMAC: true} }

func (a address) known() bool { return a.isMAC || a.ip.IsValid() }

func (a address) String() string {
	if a.isMAC {
		return net.HardwareAddr(a.mac[:]).String()
	}
	return a.ip.String()
}

// headers is what a packet's outermost headers say about where it went.
type headers struct {
	srcMAC, dstMAC, srcIP, dstIP address
	way                          way
	ifindex                      uint32 // from a cooked v2 header
	notIP                        bool   // it is known to carry something else, such as ARP
}

const (
	etherIPv4  = 0x0800
	etherIPv6  = 0x86dd
	etherMPLS  = 0x8847
	etherPPPoE = 0x8864
)

func be16(b []byte) uint16 { return binary.BigEndian.Uint16(b) }

// decode fills in what the captured bytes show, and leaves the rest alone.
func (h *headers) decode(kind uint16, b []byte) {
	switch {
	case kind == linkEthernet && len(b) >= 14:
		h.dstMAC, h.srcMAC = macAddress(b), macAddress(b[6:])
		h.etherType(be16(b[12:]), b[14:])
	case kind == linkCooked && len(b) >= 16:
		h.cooked(b[1], b[5], b[6:])
		h.etherType(be16(b[14:]), b[16:])
	case kind == linkCooked2 && len(b) >= 20:
		h.ifindex = binary.BigEndian.Uint32(b[4:])
		h.cooked(b[10], b[11], b[12:])
		h.etherType(be16(b), b[20:])
	case kind == linkRaw || kind == linkIPv4 || kind == linkIPv6 || kind == linkRawBSD || kind == linkRawOpen:
		h.ip(b)
	case (kind == linkNull || kind == linkLoop) && len(b) >= 4:
		h.ip(b[4:])
	case kind == linkPPP || kind == linkPPPSerial || kind == linkCiscoHDLC:
		h.ppp(b)
	case kind == linkPPPWay && len(b) >= 1:
		h.way = inbound + way(min(b[0], 1))
		h.ppp(b[1:])
	case kind == linkPPPoE:
		h.etherType(etherPPPoE, b)
	case kind == linkMPLS:
		h.etherType(etherMPLS, b)
	case kind == linkWiFi:
		h.wifi(b)
	case (kind == linkRadiotap || kind == linkPPI) && len(b) >= 8:
		inner := b[min(int(binary.LittleEndian.Uint16(b[2:])), len(b)):]
		if kind == linkRadiotap || binary.LittleEndian.Uint32(b[4:]) == linkWiFi {
			h.wifi(inner)
		} else if binary.LittleEndian.Uint32(b[4:]) == linkEthernet {
			h.decode(linkEthernet, inner)
		}
	}
}

// cooked reads Linux's packet type and the sender's address.
func (h *headers) cooked(packetType, addressSize byte, sender []byte) {
	const packetOutgoing = 4
	h.way = inbound
	if packetType == packetOutgoing {
		h.way = outbound
	}
	if addressSize == 6 {
		h.srcMAC = macAddress(sender)
	}
}

func (h *headers) etherType(kind uint16, b []byte) {
	for kind == 0x8100 || kind == 0x88a8 || kind == 0x9100 { // VLAN tags
		if len(b) < 4 {
			return
		}
		kind, b = be16(b[2:]), b[4:]
	}
	switch {
	case kind == etherIPv4 || kind == etherIPv6:
		h.ip(b)
	case kind == etherPPPoE:
		h.ppp(b[min(6, len(b)):])
	case kind == etherMPLS || kind == etherMPLS+1:
		for ; len(b) >= 4; b = b[4:] {
			if bottom := b[2]&1 != 0; bottom {
				h.ip(b[4:])
				return
			}
		}
	case kind <= 1500 && isSNAP(b):
		h.etherType(be16(b[6:]), b[8:])
	default:
		h.notIP = true
	}
}

// isSNAP reports whether b starts with an LLC header that ends in an EtherType.
func isSNAP(b []byte) bool {
	return len(b) >= 8 && string(b[:3]) == "\xaa\xaa\x03" && be16(b[6:]) > 1500
}

func (h *headers) ppp(b []byte) {
	if len(b) >= 4 && (b[0] == 0x0f || b[0] == 0x8f) && b[1] == 0 { // Cisco's framing
		h.etherType(be16(b[2:]), b[4:])
		return
	}
	if len(b) >= 2 && b[0] == 0xff && b[1] == 0x03 {
		b = b[2:]
	}
	if len(b) < 2 {
		return
	}
	protocol, payload := be16(b), b[2:]
	if compressed := b[0]&1 != 0; compressed {
		protocol, payload = uint16(b[0]), b[1:]
	}
	switch protocol {
	case 0x21, 0x57:
		h.ip(payload)
	case 0x281, 0x283:
		h.etherType(etherMPLS, payload)
	default:
		h.notIP = true
	}
}

// wifi takes the transmitter and the receiver, between which the queue lies.
func (h *headers) wifi(b []byte) {
	if len(b) >= 10 {
		h.dstMAC = macAddress(b[4:])
	}
	if len(b) >= 16 {
		h.srcMAC = macAddress(b[10:])
	}
	if h.notIP = len(b) >= 2 && b[0]&0x0c != 0x08; h.notIP { // not a data frame
		return
	}
	// The header's size depends on its options and the driver's padding.
	for size := 24; size <= 36 && size < len(b); size += 2 {
		if isSNAP(b[size:]) {
			h.etherType(be16(b[size+6:]), b[size+8:])
			return
		}
	}
}

func (h *headers) ip(b []byte) {
	switch {
	case len(b) >= 20 && b[0]>>4 == 4:
		h.srcIP.ip, h.dstIP.ip = netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:]))
	case len(b) >= 24 && b[0]>>4 == 6:
		h.srcIP.ip = netip.AddrFrom16([16]byte(b[8:]))
		if len(b) >= 40 {
			h.dstIP.ip = netip.AddrFrom16([16]byte(b[24:]))
		}
	}
}
