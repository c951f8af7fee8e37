package doctor

import (
	"slices"

	"github.com/vishvananda/netlink"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/shaper"
	"github.com/qmond/qmond/internal/units"
)

func (d *device) bottleneck(dir capture.Direction) shaper.Bottleneck {
	w, err := shaper.Open(d.name, dir)
	if err != nil {
		return shaper.Bottleneck{Problem: err.Error()}
	}
	defer w.Close()
	return w.Bottleneck()
}

// describe reports a bottleneck that lies ahead of the packets counted.
func (d *device) describe(dir capture.Direction, b shaper.Bottleneck) {
	topic := string(dir)
	if b.Problem != "" {
		d.add(warning, topic, "%s", b.Problem)
		return
	}
	text := units.Rate(b.Rate) + ", " + b.Detail
	for _, part := range []struct {
		name  string
		bytes float64
	}{{"burst", b.Burst}, {"limit", b.Limit}, {"overhead", b.Overhead}} {
		if part.bytes != 0 {
			text += ", " + part.name + " " + units.Size(part.bytes)
		}
	}
	if b.Origin == shaper.OriginLinkSpeed {
		text += "; if a modem or a contract is slower, give its rate with --capacity"
	}
	d.add(good, topic, "%s", text)
}

func (d *device) egress() {
	b := d.bottleneck(capture.Egress)
	d.describe(capture.Egress, b)
	d.queue(b)
	switch {
	case d.ebpf == nil:
		d.add(good, "vantage", "eBPF counts egress before the queue")
	case d.pcap == nil:
		d.add(warning, "vantage", "libpcap sees egress only after the queue, and would show no delay: "+
			"watch ingress on the port where the traffic comes in, with this link's capacity")
	}
}

func (d *device) queue(b shaper.Bottleneck) {
	if !b.Polled {
		d.add(info, "queue", "none in the kernel to poll, so there is no measured delay")
	}
	if b.FairQueue != "" {
		d.add(info, "queue", "%s lets some flows skip the queue; the figures describe the bulk of the traffic", b.FairQueue)
	}
}

func (d *device) ingress() {
	if d.link.Type() == "ifb" { // it only sends
		return
	}
	if b := d.bottleneck(capture.Ingress); b.Shaped {
		d.describe(capture.Ingress, b)
		d.queue(b)
	} else {
		d.add(info, "ingress", "not shaped here, so it has passed the sender's queue; it suits a LAN or mirror port, "+
			"with the capacity of the link that it leaves by")
	}
	if d.attachment != "clsact" {
		return
	}
	qdiscs, _ := netlink.QdiscList(d.link) // a failure has been reported above
	if slices.ContainsFunc(qdiscs, func(q netlink.Qdisc) bool { return q.Type() == "ingress" }) {
		d.add(warning, "clsact", "the ingress qdisc leaves no room for the clsact that counts egress on this kernel: "+
			"make it a clsact, and add its filters with `tc filter add dev %s ingress ...`", d.name)
	}
}
