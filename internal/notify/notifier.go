// Package notify delivers alerts to webhooks and to Alertmanager. Each receiver
// has its own bounded queue and goroutine, so a dead one holds up nothing else.
package notify

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/qmond/qmond/internal/alert"
)

// Config says who gets alerts, and what is added to each.
type Config struct {
	Receivers   []Receiver
	Labels      map[string]string
	ExternalURL string
}

// Queues holds, by receiver name, the changes that have not been delivered.
type Queues map[string][]alert.Alert

// timing holds the waits of delivery, which tests shorten.
type timing struct {
	// gather is the pause before a change is sent, in which it reaches the state
	// directory: an alert announced but not saved would be new after a crash.
	gather              time.Duration
	firstRetry, longest time.Duration
	// resend is how often Alertmanager hears of each alert again, and linger for how long after it ends.
	resend, linger time.Duration
}

// Notifier sends alerts to receivers. Its methods may be called from any
// goroutine, though Configure and Close only from one at a time.
type Notifier struct {
	log    *zap.Logger
	timing timing
	// delivered is told when a queue has become shorter.
	delivered func()

	mu      sync.Mutex
	config  Config
	firing  []alert.Alert
	senders []*sender
}

// New returns a notifier that carries on from the alerts firing and the queues
// left by an earlier run. It calls delivered, which must not block, whenever
// Snapshot would give shorter queues.
func New(config Config, firing []alert.Alert, left Queues, delivered func(), log *zap.Logger) *Notifier {
	n := &Notifier{log: log, delivered: delivered, firing: slices.Clone(firing), timing: timing{
		gather: 500 * time.Millisecond, firstRetry: time.Second, longest: time.Minute, resend: time.Minute, linger: 5 * time.Minute,
	}}
	n.configure(config, left)
	return n
}

// Configure changes the receivers. One that keeps its name keeps its queue, and
// a new one is told of the alerts that are firing.
func (n *Notifier) Configure(config Config) { n.configure(config, nil) }

func (n *Notifier) configure(config Config, left Queues) {
	n.mu.Lock()
	old := n.senders
	n.config, n.senders = config, nil
	for _, r := range config.Receivers {
		var s *sender
		if i := slices.IndexFunc(old, func(s *sender) bool { return s.receiver.Name == r.Name }); i >= 0 {
			s = old[i]
			old = slices.Delete(old, i, i+1)
		} else {
			queue, known := left[r.Name]
			if !known {
				queue = n.firing
			}
			s = n.start(r.Name, queue)
		}
		s.receiver = r
		s.wake()
		n.senders = append(n.senders, s)
	}
	n.mu.Unlock()
	for _, s := range old {
		s.stop()
	}
}

// Post queues the alerts that started or ended. It never blocks.
func (n *Notifier) Post(changes []alert.Alert) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, a := range changes {
		n.firing = slices.DeleteFunc(n.firing, a.SameSubject)
		if a.Firing() {
			n.firing = append(n.firing, a)
		}
		for _, s := range n.senders {
			s.push(a)
			s.wake()
		}
	}
}

// Refresh takes the latest figures of alerts that are firing already.
func (n *Notifier) Refresh(firing []alert.Alert) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, a := range firing {
		if i := slices.IndexFunc(n.firing, a.SameSubject); i >= 0 {
			n.firing[i] = a
		}
	}
}

// Snapshot returns what New needs to carry on, as of one moment.
func (n *Notifier) Snapshot() ([]alert.Alert, Queues) {
	n.mu.Lock()
	defer n.mu.Unlock()
	queues := Queues{}
	for _, s := range n.senders {
		queue := []alert.Alert{}
		for _, a := range s.queue {
			queue = append(queue, *a)
		}
		queues[s.receiver.Name] = queue
	}
	return slices.Clone(n.firing), queues
}

// Stats counts the deliveries to one receiver.
type Stats struct {
	Name                  string
	Sent, Failed, Dropped uint64
	Queued                int
	// Failing is set while the last request has failed.
	Failing bool
}

// Stats returns each receiver's counts.
func (n *Notifier) Stats() []Stats {
	n.mu.Lock()
	defer n.mu.Unlock()
	all := make([]Stats, len(n.senders))
	for i, s := range n.senders {
		all[i] = s.stats
		all[i].Name, all[i].Queued = s.receiver.Name, len(s.queue)
	}
	return all
}

// Close gives working receivers until ctx ends to take what is queued, and then
// stops. Snapshot still gives what was left.
func (n *Notifier) Close(ctx context.Context) {
	busy := func(s Stats) bool { return s.Queued > 0 && !s.Failing }
	for slices.ContainsFunc(n.Stats(), busy) && pause(ctx, 20*time.Millisecond) {
		continue
	}
	for _, s := range n.senders {
		s.stop()
	}
}

// pause waits, and reports false if ctx ends first.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
