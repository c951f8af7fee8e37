package daemon

import (
	"fmt"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"
)

// serviceManager speaks sd_notify. Without systemd it does nothing.
type serviceManager struct {
	log *zap.Logger
	// watchdog is WatchdogSec, or 0.
	watchdog time.Duration
	fed      time.Time
	status   string
	warned   bool
}

func newServiceManager(log *zap.Logger) *serviceManager {
	watchdog, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("systemd's watchdog is not fed", zap.Error(err))
	}
	return &serviceManager{log: log, watchdog: watchdog}
}

// period returns how often report must be called, and at most longest.
func (m *serviceManager) period(longest time.Duration) time.Duration {
	if m.watchdog > 0 {
		return min(longest, max(m.watchdog/4, time.Millisecond))
	}
	return longest
}

func (m *serviceManager) ready()    { m.send(systemd.SdNotifyReady) }
func (m *serviceManager) stopping() { m.send(systemd.SdNotifyStopping) }

func (m *serviceManager) reloading() {
	m.send(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
}

// report feeds the watchdog only while every pipeline turns. A link that is down
// still turns, and a restart would not bring it back.
func (m *serviceManager) report(c condition) {
	if m.watchdog > 0 && c.stuck == 0 && time.Since(m.fed) >= m.watchdog/5 {
		m.fed = time.Now()
		m.send(systemd.SdNotifyWatchdog)
	}
	status := fmt.Sprintf("links with figures: %d of %d; targets firing: %d", c.measured, c.links, c.firing)
	if c.refused {
		status += "; the last reload was refused"
	}
	if status != m.status {
		m.status = status
		m.send("STATUS=" + status)
	}
}

func (m *serviceManager) send(message string) {
	if _, err := systemd.SdNotify(false, message); err != nil && !m.warned {
		m.warned = true
		m.log.Warn("cannot reach systemd", zap.Error(err))
	}
}
