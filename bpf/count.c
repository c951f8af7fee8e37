//go:build ignore

// SPDX-License-Identifier: Apache-2.0 OR GPL-2.0-only

// Counts one direction of one device into time bins. Each CPU appends to a ring
// of its own, so there is no lock and no atomic instruction, and every word
// that the reader shares is 32 bits wide. ring.go is the other half.

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

#include "wire.h"

char kernel_license[] SEC("license") = "GPL";

// NEXT is TCX_NEXT and TC_ACT_UNSPEC: later programs still see the packet.
#define NEXT (-1)

// A slot is one CPU's share of a bin that was not empty.
struct slot {
	__u32 bin; // monotonic time over bin_ns, modulo 2^32
	__u32 bytes;
	__u32 packets;
};

struct ring {
	__u64 bin_end; // of the current slot, in nanoseconds
	__u32 serial;  // of the current slot; the first is 1
	__u32 credit;  // bytes that may join the current slot without a clock read
	__u32 tick;    // jiffies when the credit was given
	struct slot slots[];
};

// The loader sets these. The verifier knows their values and drops dead branches.
volatile const __u64 bin_ns;
volatile const __u64 credit_scale; // 2^48 / (4 * bin_ns)
volatile const __u64 slot_mask;
volatile const __u32 busy_packets;
volatile const __u32 ring_size;
volatile const __u32 last_ring; // its offset in rings
volatile const __u32 link_header;
volatile const __u32 ingress;

// The loader resizes this to a ring for each CPU. A global needs no map lookup,
// nor a key on the stack, which costs a speculation barrier without CAP_PERFMON.
__u8 rings[8];

// The addition is spelt out for two reasons. The compiler would drop stores
// beyond the declared size of rings. And when the pointer is the left operand,
// Linux 6.18's verifier trips on its own speculative path without CAP_PERFMON.
static __always_inline void *at(void *base, __u64 offset)
{
	void *sum = (void *)offset;
	asm("%0 += %1" : "+r"(sum) : "r"(base));
	return sum;
}

static __always_inline struct slot *slot_at(struct ring *ring, __u64 serial)
{
	return at(ring, __builtin_offsetof(struct ring, slots) + (serial & slot_mask) * sizeof(struct slot));
}

static __always_inline struct slot *open_slot(struct ring *ring, __u64 now)
{
	__u64 length = bin_ns, bin = now / length;
	__u32 serial = ring->serial + 1;

	// Clearing one slot ahead makes up for the want of a write barrier: in
	// whatever order the reader sees these stores, it meets no stale count.
	struct slot *slot = slot_at(ring, serial + 1);
	slot->bytes = 0;
	slot->packets = 0;

	slot = slot_at(ring, serial);
	slot->bin = bin;
	ring->bin_end = (bin + 1) * length;
	ring->serial = serial;
	return slot;
}

// The clock costs ten times as much as the rest, so a busy CPU may add a
// sixteenth to its slot before it looks again. The share shrinks through the
// bin's last quarter, so traffic overruns the bin only if its rate falls to
// under a quarter, and then for no longer than the current tick.
static __always_inline __u32 credit_for(const struct slot *slot, __u64 time_left)
{
	if (slot->packets < busy_packets)
		return 0;
	__u64 share = time_left * credit_scale >> 32; // in 65536ths
	if (share > 65536 / 16)
		share = 65536 / 16;
	return slot->bytes * share >> 16;
}

SEC("tc")
int qmond_count(struct __sk_buff *skb)
{
	__u64 size = wire_size(skb, ingress, link_header);

	__u64 offset = (__u64)bpf_get_smp_processor_id() * ring_size;
	if (offset > last_ring)
		return NEXT;
	struct ring *ring = at(rings, offset);
	struct slot *slot = slot_at(ring, ring->serial);
	__u64 tick = bpf_jiffies64();

	if (BYTES(size) < ring->credit && (__u32)tick == ring->tick) {
		ring->credit -= BYTES(size);
	} else {
		ring->tick = tick;
		__u64 now = bpf_ktime_get_ns();
		if (now >= ring->bin_end)
			slot = open_slot(ring, now);
		ring->credit = credit_for(slot, ring->bin_end - now);
	}
	slot->bytes += BYTES(size);
	slot->packets += PACKETS(size);
	return NEXT;
}
