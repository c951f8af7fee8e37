package trace

import "encoding/binary"

// Link types, from tcpdump.org's register.
const (
	linkNull      = 0
	linkEthernet  = 1
	linkPPP       = 9
	linkRawBSD    = 12
	linkRawOpen   = 14
	linkPPPSerial = 50
	linkPPPoE     = 51
	linkRaw       = 101
	linkCiscoHDLC = 104
	linkWiFi      = 105
	linkLoop      = 108
	linkCooked    = 113
	linkRadiotap  = 127
	linkPPI       = 192
	linkERF       = 197
	linkPPPWay    = 204
	linkMPLS      = 219
	linkIPv4      = 228
	linkIPv6      = 229
	linkCooked2   = 276
)

// link is the interface that packets were captured on.
type link struct {
	kind     uint16
	prefixed bool   // its lengths include a header that was never on the wire
	label    string // for messages
	chosen   bool
}

// pseudoHeaders holds the bytes that the capturing system puts before each
// packet and that Wireshark leaves out of its length.
var pseudoHeaders = map[uint16]uint32{
	123:        4,  // SunATM
	139:        4,  // MTP2
	144:        16, // IrDA
	177:        16, // LAPD
	196:        5,  // SITA
	201:        4,  // Bluetooth H4
	209:        5,  // I2C
	245:        2,  // NFC LLCP
	254:        4,  // Bluetooth monitor
	linkPPPWay: 1,
	linkERF:    16,
}

// wireLength returns the length of a packet whose link is prefixed.
func wireLength(kind uint16, packet []byte, length uint32) uint32 {
	if kind == linkERF && len(packet) >= 16 {
		return uint32(binary.BigEndian.Uint16(packet[14:]))
	}
	return length - min(length, pseudoHeaders[kind])
}
