package daemon

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/qmond/qmond/internal/alert"
	"github.com/qmond/qmond/internal/notify"
	"github.com/qmond/qmond/internal/state"
)

const (
	alertsFile = "alerts.state"
	// firstSave is when windows are first saved. The wait then doubles up to the
	// configured interval, as the history that a crash would lose does.
	firstSave = 10 * time.Second
	// lastSaveWithin keeps a hung disk from holding up the exit.
	lastSaveWithin = 20 * time.Second
)

// savedAlerts is the payload of alertsFile, as JSON. That of a link's file is its
// historyKey as one line of JSON, and then what its monitor saves.
type savedAlerts struct {
	Firing []alert.Alert `json:"firing"`
	Queues notify.Queues `json:"undelivered"`
}

// keeper saves windows and alerts on a goroutine of its own, so that a slow disk
// holds up no measurement. Without a state directory it does nothing.
type keeper struct {
	log     *zap.Logger
	changed chan struct{}

	mu    sync.Mutex
	store *state.Store
	// alerts is the payload last written, and failing whether that has been logged as impossible.
	alerts  []byte
	failing bool
}

func openKeeper(dir string, log *zap.Logger) (*keeper, error) {
	k := &keeper{log: log, changed: make(chan struct{}, 1)}
	if dir == "" {
		return k, nil
	}
	var err error
	if k.store, err = state.Open(dir); errors.Is(err, state.ErrInUse) {
		return nil, err
	}
	return k, nil // any other fault is logged by the first save, which comes at once
}

func (k *keeper) close() {
	if k.store != nil {
		k.store.Close()
	}
}

// forget lets go of links that are no longer configured. Their files stay.
func (k *keeper) forget(links []*link) {
	for _, l := range links {
		if k.store != nil {
			k.store.Forget(state.LinkFile(l.name))
		}
	}
}

// alertsChanged asks for the alerts to be saved. It never blocks.
func (k *keeper) alertsChanged() {
	select {
	case k.changed <- struct{}{}:
	default:
	}
}

// start saves until stop is called, which saves once more.
func (k *keeper) start(current func() *setup, notifier *notify.Notifier) (stop func()) {
	if k.store == nil {
		return func() {}
	}
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		wait, last := firstSave, time.Now()
		for stopping := false; !stopping; {
			wait = min(wait, current().SaveInterval)
			select {
			case <-k.changed:
				k.saveAlerts(notifier)
				continue
			case <-quit:
				stopping = true
			case <-time.After(time.Until(last.Add(wait))):
			}
			wait, last = 2*wait, time.Now()
			for _, l := range current().links {
				k.saveAlerts(notifier) // they must not wait behind many windows
				k.saveWindow(l)
			}
		}
	}()
	return func() {
		close(quit)
		select {
		case <-done:
		case <-time.After(lastSaveWithin):
			k.log.Warn("stopping with the last save unfinished")
		}
	}
}

func (k *keeper) saveAlerts(notifier *notify.Notifier) {
	var saved savedAlerts
	saved.Firing, saved.Queues = notifier.Snapshot()
	// The figures change every second, and the next snapshot gives them again.
	for i, a := range saved.Firing {
		saved.Firing[i].Annotations = map[string]string{"summary": a.Link + ": the alert was firing when qmond restarted."}
	}
	payload, err := json.Marshal(saved)
	if err == nil && !bytes.Equal(payload, k.alerts) && k.save(alertsFile, payload) {
		k.alerts = payload
	}
}

func (k *keeper) saveWindow(l *link) {
	p := l.pipeline.Load()
	if onDefaultRoute(p.config) || l.view().Stuck {
		return // the file that is there is worth more
	}
	key, err := json.Marshal(p.historyKey())
	window, saveErr := p.monitor.Save()
	if err = errors.Join(err, saveErr); err != nil {
		l.log.Warn("cannot save the window", zap.Error(err))
		return
	}
	k.save(state.LinkFile(l.name), bytes.Join([][]byte{key, window}, []byte("\n")))
}

func (k *keeper) save(name string, payload []byte) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	err := k.store.Save(name, payload, time.Now())
	switch {
	case err != nil && !k.failing:
		k.failing = true
		k.log.Warn("cannot save state, so a restart would lose history: make the state directory writable or free some space", zap.Error(err))
	case k.failing && !k.store.Stats().Failing:
		k.failing = false
		k.log.Info("state is being saved again")
	}
	return err == nil
}

func (k *keeper) load(name string, use func(payload []byte, saved time.Time) error) {
	if k.store == nil {
		return
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if err := k.store.Load(name, use); err != nil {
		k.log.Warn("starting without a state file", zap.Error(err))
	}
}

func (k *keeper) restoreAlerts() (saved savedAlerts) {
	k.load(alertsFile, func(payload []byte, _ time.Time) error {
		var read savedAlerts
		if err := json.Unmarshal(payload, &read); err != nil {
			return fmt.Errorf("damaged: %w", err)
		}
		saved, k.alerts = read, payload
		return nil
	})
	return saved
}

// restoreWindow gives a pipeline that has not started what was saved of its traffic.
func (k *keeper) restoreWindow(p *pipeline, now time.Time) {
	if onDefaultRoute(p.config) {
		return
	}
	log := k.log.With(zap.String("link", p.config.Name))
	k.load(state.LinkFile(p.config.Name), func(payload []byte, saved time.Time) error {
		line, window, _ := bytes.Cut(payload, []byte("\n"))
		var key historyKey
		if err := json.Unmarshal(line, &key); err != nil {
			return fmt.Errorf("damaged: %w", err)
		}
		away := now.Sub(saved)
		switch {
		case key != p.historyKey():
			log.Info("the saved window is not used, as the link's traffic, bin or window has changed")
		case away < 0:
			log.Warn("the saved window is not used, as the clock is behind the time it was saved and its age is unknown")
		default:
			if err := p.monitor.Restore(window, away); err != nil {
				return err
			}
			log.Info("the saved window is restored", zap.Duration("away", away.Round(time.Millisecond)))
		}
		return nil
	})
}
