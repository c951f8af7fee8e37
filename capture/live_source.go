package capture

import (
	"fmt"
	"slices"
	"time"
)

const (
	// lookEvery paces the search for a device that is away, and retryEvery the
	// dearer attempts on one that is there but refused the tap.
	lookEvery  = 400 * time.Millisecond
	retryEvery = 2 * time.Second
	// longestStall is how far back bins are trusted after a pause in reading,
	// during which nobody watched the device.
	longestStall = 8 * time.Second
)

// A tap is one back end's hold on one device.
type tap interface {
	// collect enters new counts in the ledger, and returns the time up to which
	// they are complete. alive is false once the tap has stopped counting.
	collect(l *ledger, now time.Duration) (complete time.Duration, alive bool)
	// describe fills in what only the back end knows.
	describe(*Status)
	close() error
}

type tapOpener func(LiveOptions, *netDevice) (tap, error)

// liveSource outlives the devices that it taps.
type liveSource struct {
	options LiveOptions
	open    tapOpener
	notes   []Warning
	clock   kernelClock
	ledger  ledger

	// device and tap are nil while down says why.
	device  *netDevice
	tap     tap
	down    string
	retryAt time.Duration
	audit   counterAudit
}

func newLiveSource(o LiveOptions, open tapOpener, notes []Warning) *liveSource {
	return &liveSource{options: o, open: open, notes: notes, clock: newKernelClock(), ledger: ledger{bin: o.Bin}}
}

// start waits for the first whole bin, so that every packet from then on is counted.
func (s *liveSource) start() error {
	err := s.attach()
	s.ledger.owed = 0
	time.Sleep(time.Until(s.clock.time(s.ledger.start())))
	return err
}

func (s *liveSource) attach() error {
	device, err := findDevice(s.options.Interface)
	if err == nil {
		err = device.watch()
	}
	pause := lookEvery
	if err == nil {
		pause = retryEvery
		if s.tap, err = s.open(s.options, device); err != nil {
			device.close()
			s.tap, err = nil, fmt.Errorf("%s: %w", s.options.Interface, err)
		}
	}
	now := s.clock.now()
	s.ledger.lose(s.ledger.binAt(now) + 1)
	if err != nil {
		s.down, s.retryAt = err.Error(), now+pause
		return err
	}
	s.device, s.down, s.audit = device, "", counterAudit{}
	return nil
}

func (s *liveSource) detach() error {
	if s.tap == nil {
		return nil
	}
	err := s.tap.close()
	s.device.close()
	s.tap, s.device = nil, nil
	return err
}

func (s *liveSource) Read(sink Sink) error {
	now := s.clock.now()
	if slept := s.clock.slept(); slept > 0 {
		// The clock stood still, so the sleep lies somewhere among the open bins.
		s.ledger.lose(s.ledger.binAt(now) + 1)
		s.ledger.owed += int64(slept / s.options.Bin)
	}
	s.ledger.lose(s.ledger.binAt(now - longestStall))

	if s.tap != nil {
		complete, alive := s.tap.collect(&s.ledger, now)
		// The device is checked last, so that it vouches for the silence before.
		if alive && s.device.present() {
			s.ledger.flush(sink, s.ledger.binAt(complete))
			if s.options.Filter == "" {
				s.audit.update(now, s.device, s.options.Direction, s.ledger.totals)
			}
			return nil
		}
		s.ledger.flush(sink, s.ledger.end())
		_ = s.detach() // the tap is of no more use either way
	}
	if now >= s.retryAt {
		_ = s.attach() // its error is kept in down
	}
	s.ledger.lose(s.ledger.binAt(now))
	s.ledger.flush(sink, s.ledger.next)
	return nil
}

func (s *liveSource) Status() Status {
	status := Status{
		Backend:     s.options.Backend,
		Interface:   s.options.Interface,
		Direction:   s.options.Direction,
		Down:        s.down,
		BehindQueue: s.options.Backend == backendPcap && s.options.Direction == Egress,
		Next:        s.clock.time(s.ledger.start()),
		Dropped:     s.ledger.dropped,
		Late:        s.ledger.late,
		Warnings:    slices.Clone(s.notes),
	}
	if s.tap != nil {
		s.tap.describe(&status)
		status.Warnings = append(status.Warnings, s.audit.warnings(s.options.Interface)...)
	}
	return status
}

func (s *liveSource) Close() error { return s.detach() }
