//go:build beds

package shaper

import (
	"testing"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/lab"
)

// These need qdiscs that not every kernel has, so they run in the beds.

func TestCake(t *testing.T) {
	const cake = "qdisc root handle 1: cake bandwidth "
	plain := shaped("cake 1: on lab0", 20*mbit, 0, 0)
	fair := plain.sharing("cake")
	checkTrees(t, []treeCase{
		{name: "default", setup: cake + "20mbit", want: fair},
		{name: "eight tins", setup: cake + "20mbit diffserv8", want: fair},
		{name: "flow-blind", setup: cake + "20mbit flowblind", want: plain},
		{name: "64-bit rate", setup: cake + "40gbit flowblind", want: shaped("cake 1: on lab0", 40000*mbit, 0, 0)},
		{name: "memory limit", setup: cake + "20mbit flowblind memlimit 100000", want: shaped("cake 1: on lab0", 20*mbit, 0, 100000)},
		{name: "ethernet", setup: cake + "20mbit ethernet", want: fair.charging(24)},
		{name: "bare IP", setup: cake + "20mbit overhead 0", want: fair.charging(-14)},
		{name: "ptm", setup: cake + "65mbit ptm overhead 30 flowblind",
			want: shaped("cake 1: on lab0, less PTM framing", 64*mbit, 0, 0).charging(16)},
		{name: "unlimited", setup: "qdisc root cake", want: vethSpeed.sharing("cake")},
		{name: "on an IFB", direction: capture.Ingress, setup: ifb + `tc qdisc replace dev ifb7 root handle 2: cake bandwidth 20mbit ingress
			qdisc ingress
			filter parent ffff: matchall` + toIFB, want: shaped("cake 2: on ifb7", 20*mbit, 0, 0).sharing("cake")},
	})
}

func TestOtherQdiscs(t *testing.T) {
	const tbf = " handle 2: tbf rate 5mbit burst 3000 limit 9000"
	checkTrees(t, []treeCase{
		{name: "htb and fq_codel", setup: `qdisc root handle 1: stab overhead 34 htb default 10
			class parent 1: classid 1:1 htb rate 20mbit burst 3000 cburst 3000
			class parent 1:1 classid 1:10 htb rate 20mbit burst 3000 cburst 3000
			qdisc parent 1:10 fq_codel`, want: shaped("htb class 1:10 on lab0", 20*mbit, 3000, 0).charging(34).sharing("fq_codel")},
		{name: "tbf and fq_codel", setup: "qdisc root" + tbf + "\nqdisc parent 2:1 fq_codel",
			want: shaped("tbf 2: on lab0", 5*mbit, 3000, 0).sharing("fq_codel")},
		{name: "fq under mq", setup: "qdisc root handle 1: mq\nqdisc parent 1:1 fq\nqdisc parent 1:2 fq", want: vethSpeed.sharing("fq")},
		{name: "tbf under netem", setup: "qdisc root handle 1: netem delay 20ms\nqdisc parent 1:1" + tbf,
			want: shaped("tbf 2: on lab0", 5*mbit, 3000, 9000)},
		{name: "netem's rate", setup: "qdisc root handle 1: netem rate 7mbit 4", want: shaped("netem 1: on lab0", 7*mbit, 0, 0).charging(4)},
		{name: "one band of prio", setup: "qdisc root handle 1: prio\nqdisc parent 1:2" + tbf,
			want: Bottleneck{Problem: "tbf 2: shapes only one branch of prio 1:"}},
		{name: "hfsc", setup: "qdisc root handle 1: hfsc", want: Bottleneck{Problem: "cannot read the rate of hfsc 1:"}},
	})
}

func TestPollLeavesOutFixedDelay(t *testing.T) {
	link := lab.NewLink(t)
	link.Shape("netem delay 100s")
	link.Near.Run("tc qdisc add dev lab0 parent 1:1 tbf rate 5mbit burst 3000 limit 9000")
	w := watch(t, link.Near, link.Device, capture.Egress)
	link.Near.NewSender(link.FarAddress).Send(5, 1000)
	if held := link.Counters().Backlog; held != 5000 {
		t.Fatalf("netem holds %d bytes, want 5000", held)
	}
	checkPoll(t, w, Sample{})
}
