// SPDX-License-Identifier: Apache-2.0 OR GPL-2.0-only

// Other ways to count packets, for the benchmarks to measure count.c beside.

#include <linux/bpf.h>
#include <bpf/bpf_helpers.h>

char kernel_license[] SEC("license") = "GPL";

#define NEXT (-1)
#define CLOCK_MONOTONIC 1

struct sample {
	__u64 time;
	__u64 bytes;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct sample);
} counters SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 16 << 20);
} events SEC(".maps");

SEC("tc")
int empty(struct __sk_buff *skb)
{
	return NEXT;
}

SEC("tc")
int counter_and_clock(struct __sk_buff *skb)
{
	__u32 key = 0;
	struct sample *counter = bpf_map_lookup_elem(&counters, &key);
	if (counter) {
		counter->bytes += skb->len;
		counter->time = bpf_ktime_get_ns();
	}
	return NEXT;
}

// The reader is never woken, which is the cheapest that a ring buffer gets.
SEC("tc")
int event(struct __sk_buff *skb)
{
	struct sample *event = bpf_ringbuf_reserve(&events, sizeof(*event), 0);
	if (event) {
		event->bytes = skb->len;
		event->time = bpf_ktime_get_ns();
		bpf_ringbuf_submit(event, BPF_RB_NO_WAKEUP);
	}
	return NEXT;
}

// The timer design: packets only add to a counter, and a timer closes the bins.
// The timer stops at the first empty bin, and the next packet starts it.

struct bin_timer {
	struct bpf_timer timer;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct bin_timer);
} timers SEC(".maps");

#define SLOTS 1024

__u64 bin_ns, ticks, closed_bytes, running, cpu;
struct sample closed[SLOTS];

// The benchmark runs on one CPU. A real program would add up all of them here.
static int close_bin(void *map, __u32 *key, struct bin_timer *bin)
{
	struct sample *counter = bpf_map_lookup_percpu_elem(&counters, key, cpu);
	if (!counter || counter->bytes == closed_bytes) {
		running = 0;
		return 0;
	}
	__u64 now = bpf_ktime_get_ns();
	closed[ticks++ % SLOTS] = (struct sample){now, counter->bytes - closed_bytes};
	closed_bytes = counter->bytes;
	bpf_timer_start(&bin->timer, bin_ns - now % bin_ns, 0);
	return 0;
}

SEC("tc")
int counter_and_timer(struct __sk_buff *skb)
{
	__u32 key = 0;
	struct sample *counter = bpf_map_lookup_elem(&counters, &key);
	if (!counter)
		return NEXT;
	counter->bytes += skb->len;
	if (running)
		return NEXT;
	struct bin_timer *bin = bpf_map_lookup_elem(&timers, &key);
	if (bin) {
		running = 1;
		cpu = bpf_get_smp_processor_id();
		bpf_timer_init(&bin->timer, &timers, CLOCK_MONOTONIC);
		bpf_timer_set_callback(&bin->timer, close_bin);
		bpf_timer_start(&bin->timer, bin_ns, 0);
	}
	return NEXT;
}
