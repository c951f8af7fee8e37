package daemon

import (
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/qmond/qmond/internal/alert"
	"github.com/qmond/qmond/internal/config"
	"github.com/qmond/qmond/internal/metrics"
	"github.com/qmond/qmond/internal/snapshot"
)

// link is what the daemon keeps under one link's name. It outlives its pipelines.
type link struct {
	name     string
	d        *daemon
	log      *zap.Logger
	pipeline atomic.Pointer[pipeline]

	mu      sync.Mutex
	judge   *alert.Judge
	targets []string
	refresh time.Duration
	latest  metrics.Link
	// due is when the next snapshot is expected.
	due     time.Time
	journal journal
}

func (d *daemon) newLink(name string, firing []alert.Alert) *link {
	return &link{name: name, d: d, log: d.log.With(zap.String("link", name)), judge: alert.NewJudge(alert.Policy{}, firing)}
}

// configure takes the settings that concern alerts.
func (l *link) configure(c config.Link) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.judge.Policy = c.Alerts
	l.due = l.due.Add(max(0, c.Refresh-l.refresh))
	l.refresh, l.targets = c.Refresh, nil
	for _, t := range c.Targets {
		l.targets = append(l.targets, t.String())
	}
}

// start runs a pipeline in place of one that has been stopped.
func (l *link) start(p *pipeline) {
	publish := func(s *snapshot.Link) {
		if l.pipeline.Load() == p { // one that was left behind has no say
			l.d.page.Record(l.take(s, false).Link)
		}
	}
	l.mu.Lock()
	l.journal.watching = false
	l.mu.Unlock()
	p.started = time.Now()
	l.pipeline.Store(p)
	publish(p.monitor.Latest())
	p.run(publish, func(err error) { l.log.Error("the link's pipeline has failed", zap.Error(err)) })
}

// view returns the latest figures, or a link that is down if they are overdue.
// Every reader comes through here, so stale figures never pass as current.
func (l *link) view() metrics.Link {
	l.mu.Lock()
	latest, due := l.latest, l.due
	l.mu.Unlock()
	if max(time.Since(due), l.pipeline.Load().silence()) > l.d.stuckAfter {
		return l.take(withdrawn(latest.Link), true)
	}
	return latest
}

// take judges a snapshot, makes it the latest, and tells those who need to know.
func (l *link) take(s *snapshot.Link, stuck bool) metrics.Link {
	l.mu.Lock()
	if stuck && s.Time.Before(l.latest.Time) { // the pipeline came back meanwhile
		defer l.mu.Unlock()
		return l.latest
	}
	now := time.Now()
	judged, changes := l.judge.Observe(s, now)
	changes = append(changes, l.judge.Keep(l.targets, now)...)
	firing := l.judge.Firing()
	latest := metrics.Link{Link: judged, Stuck: stuck}
	for _, a := range firing {
		if a.Target == "" {
			latest.Blind = true
		} else {
			latest.Firing = append(latest.Firing, a.Target)
		}
	}
	if l.latest = latest; !stuck {
		l.due = now.Add(l.refresh)
	}
	l.d.notifier.Post(changes)
	l.d.notifier.Refresh(firing)
	news := l.journal.news(judged, now)
	l.mu.Unlock()

	if len(changes) > 0 {
		l.d.keeper.alertsChanged()
	}
	// Outside the lock, as a write to the log may block.
	for _, entry := range news {
		l.log.Log(entry.level, entry.text, entry.fields...)
	}
	logAlerts(l.log, changes)
	return latest
}

// withdrawn keeps of a stale snapshot only what is still true.
func withdrawn(stale *snapshot.Link) *snapshot.Link {
	s := &snapshot.Link{
		Name: stale.Name, State: snapshot.Down, Time: stale.Time, Source: stale.Source,
		Verdict: "qmond has stopped measuring this link, so its delay is unknown.",
		Packets: stale.Packets, Bytes: stale.Bytes, Duration: stale.Duration, Lost: stale.Lost,
		Bin: stale.Bin, Window: stale.Window, Refresh: stale.Refresh,
		Delay: []snapshot.Delay{}, Targets: []snapshot.Target{}, Scales: []snapshot.Scale{}, Scaling: []snapshot.Scaling{},
	}
	for _, t := range stale.Targets {
		s.Targets = append(s.Targets, snapshot.Target{Name: t.Name, Percentile: t.Percentile, Limit: t.Limit, Method: t.Method, Forecast: t.Forecast})
	}
	s.Warn("stuck", "The link's pipeline is stuck or gets no processor time, so its figures are withdrawn. If this lasts, restart qmond.")
	return s
}
