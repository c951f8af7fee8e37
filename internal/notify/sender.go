package notify

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v5"
	"go.uber.org/zap"

	"github.com/qmond/qmond/internal/alert"
)

// queueLength bounds the changes that wait for one receiver.
const queueLength = 512

// sender serves one receiver. The notifier's lock guards all but its channel and stop.
type sender struct {
	receiver Receiver
	// queue holds pointers so that an entry can be found again after a request.
	queue []*alert.Alert
	// lingering holds ended alerts that Alertmanager has had, and gets again for a while.
	lingering []alert.Alert
	stats     Stats
	problem   string
	woken     chan struct{}
	stop      func()
}

func (n *Notifier) start(name string, queue []alert.Alert) *sender {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	s := &sender{woken: make(chan struct{}, 1), stop: func() { cancel(); <-done }}
	for _, a := range queue {
		s.push(a)
	}
	go func() {
		defer close(done)
		n.serve(ctx, s, n.log.With(zap.String("receiver", name)))
	}()
	return s
}

func (s *sender) wake() {
	select {
	case s.woken <- struct{}{}:
	default:
	}
}

// push makes room by dropping the oldest change that a later one overtakes, so
// that each alert's last word gets through, or else the oldest of all.
func (s *sender) push(a alert.Alert) {
	s.queue = append(s.queue, &a)
	if len(s.queue) <= queueLength {
		return
	}
	drop := 0
	for i, old := range s.queue {
		if slices.ContainsFunc(s.queue[i+1:], func(later *alert.Alert) bool { return later.SameSubject(*old) }) {
			drop = i
			break
		}
	}
	s.queue = slices.Delete(s.queue, drop, drop+1)
	s.stats.Dropped++
}

func (n *Notifier) serve(ctx context.Context, s *sender, log *zap.Logger) {
	retry := backoff.NewExponentialBackOff()
	retry.InitialInterval, retry.MaxInterval, retry.Multiplier = n.timing.firstRetry, n.timing.longest, 2
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.woken:
			pause(ctx, n.timing.gather)
		case <-time.After(n.timing.resend):
		}
		retry.Reset()
		for more := true; more && ctx.Err() == nil; {
			var err error
			if more, err = n.deliver(ctx, s, log); err != nil {
				pause(ctx, retry.NextBackOff())
			} else {
				retry.Reset()
			}
		}
	}
}

// deliver makes one request, if there is anything to say. It reports whether
// another is due, and an error if that one is a retry.
func (n *Notifier) deliver(ctx context.Context, s *sender, log *zap.Logger) (more bool, err error) {
	n.mu.Lock()
	receiver := s.receiver
	message, covered := n.compose(s, time.Now())
	n.mu.Unlock()
	if message == nil {
		return false, nil
	}
	if err = receiver.post(ctx, message); err != nil && ctx.Err() != nil {
		return false, nil
	}

	n.mu.Lock()
	before := s.problem
	settled := s.record(covered, err)
	more = !settled || len(s.queue) > 0
	n.mu.Unlock()

	switch {
	case err != nil && settled:
		log.Warn("a notification is given up", zap.Error(err))
	case err != nil && err.Error() != before:
		log.Warn("cannot deliver alerts; trying again until it works", zap.Error(err))
	case err == nil && before != "":
		log.Info("alerts are being delivered again")
	}
	if !settled {
		return more, err
	}
	if len(covered) > 0 {
		n.delivered()
	}
	return more, nil
}

// compose returns the next message, or nil, and the queued changes that it covers.
// A webhook gets each change in turn; Alertmanager gets the present state of all.
func (n *Notifier) compose(s *sender, now time.Time) (any, []*alert.Alert) {
	if s.receiver.Kind == Webhook {
		if len(s.queue) == 0 {
			return nil, nil
		}
		return n.config.webhookMessage(s.receiver.Name, *s.queue[0]), []*alert.Alert{s.queue[0]}
	}
	s.lingering = slices.DeleteFunc(s.lingering, func(a alert.Alert) bool {
		return now.Sub(a.End) > n.timing.linger || slices.ContainsFunc(n.firing, a.SameSubject)
	})
	alerts := slices.Clone(n.firing)
	add := func(a alert.Alert) {
		if !slices.ContainsFunc(alerts, a.SameSubject) {
			alerts = append(alerts, a)
		}
	}
	for _, a := range slices.Backward(s.queue) {
		add(*a)
	}
	for _, a := range s.lingering {
		add(a)
	}
	if len(alerts) == 0 {
		return nil, nil
	}
	return n.config.apiMessage(alerts, now), slices.Clone(s.queue)
}

// record counts a request's outcome, and reports whether it needs no retry.
func (s *sender) record(covered []*alert.Alert, err error) (settled bool) {
	s.stats.Failing, s.problem = err != nil, ""
	if err == nil {
		s.stats.Sent++
	} else {
		s.stats.Failed++
		s.problem = err.Error()
		if !errors.Is(err, errRefused) {
			return false
		}
		s.stats.Dropped += uint64(len(covered))
	}
	s.queue = slices.DeleteFunc(s.queue, func(a *alert.Alert) bool { return slices.Contains(covered, a) })
	for _, a := range covered {
		if s.receiver.Kind == Alertmanager && !a.Firing() {
			s.lingering = append(slices.DeleteFunc(s.lingering, a.SameSubject), *a)
		}
	}
	return true
}
