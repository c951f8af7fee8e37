package shaper

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/lab"
)

const mbit = 1e6 / 8

// treeCase is a tree, as commands, and what it must yield.
type treeCase struct {
	name string
	// setup has one command a line. "qdisc ..." is short for "tc qdisc add dev lab0 ...".
	setup     string
	direction capture.Direction
	// want.Problem need only be a part of the message.
	want Bottleneck
}

func shaped(detail string, rate, burst, limit float64) Bottleneck {
	return Bottleneck{Origin: OriginShaper, Detail: detail, Rate: rate, Burst: burst, Limit: limit}
}

func (b Bottleneck) charging(overhead float64) Bottleneck { b.Overhead = overhead; return b }
func (b Bottleneck) sharing(fair string) Bottleneck       { b.FairQueue = fair; return b }

func watch(t testing.TB, n *lab.Namespace, device string, dir capture.Direction) *Watcher {
	t.Helper()
	var w *Watcher
	var err error
	n.Do(func() { w, err = Open(device, dir) })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := w.Close(); err != nil {
			t.Error(err)
		}
	})
	return w
}

// checkTrees builds each tree on a new veth device, lab0.
func checkTrees(t *testing.T, cases []treeCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			n := lab.NewNamespace(t)
			n.Run("ip link add lab0 up numtxqueues 2 numrxqueues 2 type veth peer name lab1 numtxqueues 2 numrxqueues 2")
			for line := range strings.Lines(c.setup) {
				words := strings.Fields(line)
				if slices.Contains([]string{"qdisc", "class", "filter"}, words[0]) {
					line = "tc " + words[0] + " add dev lab0 " + strings.Join(words[1:], " ")
				}
				n.Run("%s", line)
			}
			if c.direction == "" {
				c.direction = capture.Egress
			}
			checkBottleneck(t, watch(t, n, "lab0", c.direction).Bottleneck(), c.want)
		})
	}
}

func checkBottleneck(t *testing.T, got, want Bottleneck) {
	t.Helper()
	want.Shaped = want.Origin == OriginShaper || strings.HasPrefix(got.Problem, "lab0: ")
	if want.Problem != "" && strings.Contains(got.Problem, want.Problem) && strings.HasSuffix(got.Problem, cure) {
		got.Problem = want.Problem
	}
	want.Polled = got.Polled // the poll has tests of its own
	// tc turns a burst into whole microseconds, and the kernel into ticks.
	if cmp.Equal(got.Burst, want.Burst, cmpopts.EquateApprox(0, 1+want.Rate*1e-6)) {
		got.Burst = want.Burst
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

var vethSpeed = Bottleneck{Origin: OriginLinkSpeed, Detail: "nominal link speed of lab0", Rate: 10000 * mbit}

func TestQdiscs(t *testing.T) {
	const tbf = "qdisc root handle 1: tbf rate 20mbit burst 100000 limit 300000"
	const mq = "qdisc root handle 1: mq\nqdisc parent 1:1 pfifo\n" // whatever the default qdisc is
	checkTrees(t, []treeCase{
		{name: "no qdisc", want: vethSpeed},
		{name: "fifo", setup: "qdisc root pfifo", want: vethSpeed},
		{name: "tbf", setup: tbf, want: shaped("tbf 1: on lab0", 20*mbit, 100000, 300000)},
		{name: "odd rate", setup: "qdisc root handle a0: tbf rate 12345672bit burst 1600 limit 9000",
			want: shaped("tbf a0: on lab0", 1543209, 1600, 9000)},
		{name: "64-bit rate", setup: "qdisc root handle 1: tbf rate 100gbit burst 10000000 limit 50000000",
			want: shaped("tbf 1: on lab0", 100000*mbit, 1e7, 5e7)},
		// The kernel makes room in the bucket for the burst and its overhead.
		{name: "overhead", setup: tbf + " overhead 18", want: shaped("tbf 1: on lab0", 20*mbit, 100018, 300000).charging(18)},
		{name: "size table", setup: "qdisc root handle 1: stab overhead -4 tbf rate 8mbit burst 3000 limit 9000",
			want: shaped("tbf 1: on lab0", 8*mbit, 3000, 9000).charging(-4)},
		{name: "atm", setup: "qdisc root handle 1: stab overhead 10 linklayer atm tbf rate 5300kbit burst 5300 limit 9000",
			want: shaped("tbf 1: on lab0, less ATM framing", 4.8*mbit, 4800, 9000).charging(33.5)},
		{name: "own fifo", setup: tbf + "\nqdisc parent 1:1 bfifo limit 70000", want: shaped("tbf 1: on lab0", 20*mbit, 100000, 70000)},
		{name: "slower child", setup: tbf + "\nqdisc parent 1:1 handle 2: tbf rate 5mbit burst 3000 limit 9000",
			want: shaped("tbf 2: on lab0", 5*mbit, 3000, 9000)},
		{name: "faster child", setup: tbf + "\nqdisc parent 1:1 handle 2: tbf rate 50mbit burst 3000 limit 9000",
			want: shaped("tbf 1: on lab0", 20*mbit, 100000, 9000)},
		{name: "beside clsact", setup: tbf + "\nqdisc clsact", want: shaped("tbf 1: on lab0", 20*mbit, 100000, 300000)},
		{name: "plain mq", setup: mq + "qdisc parent 1:2 pfifo", want: vethSpeed},
		{name: "mq with a shaper on one queue", setup: mq + "qdisc parent 1:2 handle 2: tbf rate 5mbit burst 3000 limit 9000",
			want: Bottleneck{Problem: "tbf 2: shapes only one branch of mq 1:"}},
		{name: "mq of one queue", setup: `ethtool -L lab0 tx 1
			qdisc root handle 1: mq
			qdisc parent 1:1 handle 2: tbf rate 5mbit burst 3000 limit 9000`, want: shaped("tbf 2: on lab0", 5*mbit, 3000, 9000)},
	})
}

func TestHTB(t *testing.T) {
	const (
		root    = "qdisc root handle 1: htb default 10\n"
		top     = root + "class parent 1: classid 1:1 htb rate 50mbit burst 8000 cburst 8000\n"
		packets = 1000 * 1514 // the default FIFO
	)
	checkTrees(t, []treeCase{
		{name: "no class", setup: root, want: vethSpeed},
		{name: "one class", setup: root + "class parent 1: classid 1:10 htb rate 20mbit burst 100000 cburst 100000",
			want: shaped("htb class 1:10 on lab0", 20*mbit, 100000, packets)},
		{name: "ceiling's bucket is smaller", setup: root + "class parent 1: classid 1:10 htb rate 20mbit burst 100000 cburst 2000",
			want: shaped("htb class 1:10 on lab0", 20*mbit, 2000, packets)},
		{name: "top class cannot borrow", setup: root + "class parent 1: classid 1:10 htb rate 20mbit ceil 90mbit burst 100000",
			want: shaped("htb class 1:10 on lab0", 20*mbit, 100000, packets)},
		{name: "64-bit rate", setup: root + "class parent 1: classid 1:10 htb rate 40gbit burst 5000000 cburst 5000000",
			want: shaped("htb class 1:10 on lab0", 40000*mbit, 5e6, packets)},
		{name: "leaf borrows to its ceiling", setup: top + `class parent 1:1 classid 1:10 htb rate 1mbit ceil 30mbit cburst 3000
			qdisc parent 1:10 pfifo limit 50`, want: shaped("htb class 1:10 on lab0", 30*mbit, 3000, 50*1514)},
		{name: "leaf borrows all", setup: top + "class parent 1:1 classid 1:10 htb rate 1mbit ceil 1gbit",
			want: shaped("htb class 1:1 on lab0", 50*mbit, 8000, packets)},
		{name: "leaf outruns its parent", setup: top + "class parent 1:1 classid 1:10 htb rate 80mbit burst 4000 cburst 4000",
			want: shaped("htb class 1:10 on lab0", 80*mbit, 4000, packets)},
		{name: "tbf as a leaf", setup: top + `class parent 1:1 classid 1:10 htb rate 50mbit
			qdisc parent 1:10 handle 2: tbf rate 5mbit burst 3000 limit 9000`, want: shaped("tbf 2: on lab0", 5*mbit, 3000, 9000)},
		{name: "classes share the top", setup: top + `class parent 1:1 classid 1:10 htb rate 30mbit ceil 49984kbit
			class parent 1:1 classid 1:20 htb rate 20mbit ceil 50mbit`, want: shaped("htb class 1:1 on lab0", 50*mbit, 8000, 0).sharing("htb")},
		{name: "one class is capped", setup: top + `class parent 1:1 classid 1:10 htb rate 30mbit ceil 50mbit
			class parent 1:1 classid 1:20 htb rate 5mbit`, want: Bottleneck{Problem: "htb class 1:20 holds some traffic to 5 Mbit/s"}},
		{name: "oversubscribed", setup: top + `class parent 1:1 classid 1:10 htb rate 40mbit ceil 50mbit
			class parent 1:1 classid 1:20 htb rate 40mbit ceil 50mbit`, want: Bottleneck{Problem: "assured 80 Mbit/s"}},
		{name: "two tops", setup: top + "class parent 1: classid 1:10 htb rate 5mbit", want: Bottleneck{Problem: "2 top classes"}},
		{name: "no default", setup: top + "filter parent 1: protocol ip u32 match ip dport 80 0xffff flowid 1:1",
			want: Bottleneck{Problem: "no default class"}},
		{name: "catch-all filter", setup: top + "filter parent 1: protocol ip u32 match ip dst 0.0.0.0/0 flowid 1:1",
			want: shaped("htb class 1:1 on lab0", 50*mbit, 8000, packets)},
	})
}

const (
	ifb = `ip link add ifb7 up type ifb
		tc qdisc add dev ifb7 root handle 1: tbf rate 30mbit burst 3000 limit 9000
		`
	toIFB = " action mirred egress redirect dev ifb7"
)

func TestIngress(t *testing.T) {
	behind, onIFB := vethSpeed, shaped("tbf 1: on ifb7", 30*mbit, 3000, 9000)
	behind.BehindQueue = true
	const all = "filter parent ffff: u32 match u32 0 0"
	checkTrees(t, []treeCase{
		{"egress shaper is not its own", "qdisc root tbf rate 5mbit burst 3000 limit 9000", capture.Ingress, behind},
		{"ingress qdisc", ifb + "qdisc ingress\n" + all + toIFB, capture.Ingress, onIFB},
		{"clsact", ifb + "qdisc clsact\nfilter ingress u32 match u32 0 0" + toIFB, capture.Ingress, onIFB},
		{"egress ignores it", ifb + "qdisc ingress\n" + all + toIFB, capture.Egress, vethSpeed},
		{"a mirror shapes nothing", ifb + "qdisc ingress\n" + all + " action mirred egress mirror dev ifb7", capture.Ingress, behind},
		{"only some packets", ifb + "qdisc ingress\nfilter parent ffff: protocol ip u32 match ip dport 80 0xffff" + toIFB,
			capture.Ingress, Bottleneck{Problem: "only some incoming packets are redirected to ifb7"}},
	})
}

func TestNoLinkSpeed(t *testing.T) {
	t.Parallel()
	n := lab.NewNamespace(t)
	n.Run("ip link add bridge0 up type bridge")
	n.Run("ip link add port0 up master bridge0 type veth peer name port1")
	n.Run("ip link set port1 up")
	n.Run("ip tuntap add tun0 mode tun")
	for _, device := range []string{"bridge0", "tun0", "lo"} {
		checkBottleneck(t, watch(t, n, device, capture.Egress).Bottleneck(), Bottleneck{Problem: device + " has no shaper"})
	}
	n.Run("ip tuntap add tap0 mode tap")
	n.Run("ethtool -s tap0 speed 100 duplex full autoneg off")
	checkBottleneck(t, watch(t, n, "tap0", capture.Egress).Bottleneck(),
		Bottleneck{Origin: OriginLinkSpeed, Detail: "link speed of tap0", Rate: 100 * mbit, Overhead: 24})
}

func TestFollowsChanges(t *testing.T) {
	t.Parallel()
	link := lab.NewLink(t)
	link.Unplug()
	w := watch(t, link.Near, link.Device, capture.Egress)
	for _, rate := range []float64{10, 25} {
		checkBottleneck(t, w.Bottleneck(), Bottleneck{Problem: "lab0 does not exist: check the name with ip link"})
		link.Plug()
		link.Shape("tbf rate 4mbit burst 3000 limit 9000")
		checkBottleneck(t, w.Bottleneck(), shaped("tbf 1: on lab0", 4*mbit, 3000, 9000))
		link.Near.Run("tc qdisc change dev lab0 root tbf rate %gmbit burst 5000 limit 9000", rate)
		checkBottleneck(t, w.Bottleneck(), shaped("tbf 1: on lab0", rate*mbit, 5000, 9000))
		link.Unplug()
	}
}
