package live

import (
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	bpflink "github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"github.com/qmond/qmond/internal/lab"
	"github.com/qmond/qmond/internal/testenv"
)

const (
	// floodPackets frames of 64 bytes make one flood, floodBatch to a system call.
	floodPackets = 500_000
	floodBatch   = 50
	floodPayload = 64 - 42
)

// newFlood returns a function that sends from a link's near end as fast as one
// core can. The sender's device splits each batch, so the next hop gets single
// packets and the system calls hide little of its cost.
func newFlood(from, to *lab.Link) func() time.Duration {
	from.Near.Run("ethtool -K %s tx-udp-segmentation off", from.Device)
	sender := from.Near.NewSender(to.FarAddress)
	sender.SetOption(unix.SOL_UDP, unix.UDP_SEGMENT, floodPayload)
	return func() time.Duration {
		start := time.Now()
		sender.Send(floodPackets/floodBatch, 42+floodBatch*floodPayload)
		return time.Since(start)
	}
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

func received(b *testing.B, link *lab.Link) int {
	n, err := strconv.Atoi(strings.TrimSpace(link.Far.Run("cat /sys/class/net/%s/statistics/rx_packets", link.Device)))
	if err != nil {
		b.Fatal(err)
	}
	return n
}

// attachNothing puts a program that does nothing where qmond's goes.
func attachNothing(b *testing.B, to *lab.Link) (hook io.Closer) {
	const next = -1 // TCX_NEXT
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, next), asm.Return()}})
	if err != nil {
		b.Fatal(err)
	}
	defer program.Close()
	to.Near.Do(func() {
		var device *net.Interface
		if device, err = net.InterfaceByName(to.Device); err == nil {
			hook, err = bpflink.AttachTCX(bpflink.TCXOptions{Interface: device.Index, Program: program, Attach: ebpf.AttachTCXEgress})
		}
	})
	if err != nil {
		b.Fatal(err)
	}
	return hook
}

// BenchmarkForwarding floods a router in turn with qmond on its way out, with an
// empty program there, which shows the cost of the kernel's hook, and with neither.
func BenchmarkForwarding(b *testing.B) {
	in, out := newRouter(b)
	flood := newFlood(in, out)
	rate := func() float64 {
		before, took := received(b, out), flood()
		return float64(received(b, out)-before) / took.Seconds()
	}
	var bare, ratios, emptyRatios []float64
	for b.Loop() {
		before := rate()
		d := out.Near.Qmond("--interface", out.Device, "--backend", "ebpf")
		watched := rate()
		if got := caughtUp(d); got.Packets != floodPackets {
			b.Fatalf("qmond counted %d of %d packets", got.Packets, floodPackets)
		}
		d.Stop(syscall.SIGTERM)
		between, hook := rate(), attachNothing(b, out)
		empty := rate()
		hook.Close()
		bare = append(bare, between)
		ratios, emptyRatios = append(ratios, 2*watched/(before+between)), append(emptyRatios, 2*empty/(between+rate()))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(bare), "bare-packets/s")
	b.ReportMetric(median(ratios), "with/without")
	b.ReportMetric(median(emptyRatios), "empty/without")
}

// BenchmarkLibpcap has the whole daemon and tcpdump capture the same floods.
func BenchmarkLibpcap(b *testing.B) {
	link := lab.NewLink(b)
	flood := newFlood(link, link)
	d := link.Far.QmondFrom(lab.BinaryWithLibpcap(b), "--interface", link.Device, "--direction", "ingress", "--backend", "pcap")
	// With qmond's buffer, so that it has no drops to save it work.
	tcpdump := link.Far.Start(testenv.Tool(b, "tcpdump"), "-p", "-i", link.Device, "-B", "16384", "-s", "64", "-w", "/dev/null")
	lab.Eventually(b, "tcpdump listens", func() bool { return strings.Contains(tcpdump.Output(), "listening") })

	ours, theirs, packets := -d.CPUTime(), -tcpdump.CPUTime(), 0.0
	for b.Loop() {
		flood()
		packets += floodPackets
	}
	time.Sleep(200 * time.Millisecond)
	ours, theirs = ours+d.CPUTime(), theirs+tcpdump.CPUTime()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(ours)/packets, "qmond-ns/packet")
	b.ReportMetric(float64(theirs)/packets, "tcpdump-ns/packet")
	b.ReportMetric(float64(ours)/float64(theirs), "qmond/tcpdump")
	b.ReportMetric(packets-float64(caughtUp(d).Packets), "missed-packets")
}
