package capture

import (
	"encoding/binary"
	"net/netip"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/qmond/qmond/internal/lab"
	"github.com/qmond/qmond/internal/testenv"
)

var tunPeer = netip.MustParseAddr("10.77.0.2")

// openTun makes a tun device that takes packets as a virtual machine sends them.
func openTun(t *testing.T, ns *lab.Namespace, name string) *os.File {
	t.Helper()
	var fd int
	var err error
	ns.Do(func() { fd, err = unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0) })
	if err != nil {
		testenv.Missing(t, "no tun devices: %v", err)
	}
	tun := os.NewFile(uintptr(fd), name)
	t.Cleanup(func() { tun.Close() })
	request, _ := unix.NewIfreq(name)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_VNET_HDR)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		t.Fatal(err)
	}
	ns.Run("ip address add 10.77.0.1/24 dev %s", name)
	ns.Run("ip link set %s up", name)
	return tun
}

// mergedTCP is a virtio_net_hdr and an IPv4 packet that stands for several segments.
func mergedTCP(segments, payload int) []byte {
	header := []byte{unix.VIRTIO_NET_HDR_F_NEEDS_CSUM, unix.VIRTIO_NET_HDR_GSO_TCPV4}
	// The headers' length, the segment size, and where the checksum starts and goes.
	for _, field := range []int{40, payload, 20, 16} {
		header = binary.NativeEndian.AppendUint16(header, uint16(field))
	}
	packet := make([]byte, 40+segments*payload)
	packet[0], packet[9], packet[32] = 0x45, unix.IPPROTO_TCP, 5<<4
	binary.BigEndian.PutUint16(packet[2:], uint16(len(packet)))
	return append(header, packet...)
}
