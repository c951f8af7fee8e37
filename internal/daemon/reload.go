package daemon

import (
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/qmond/qmond/internal/alert"
	"github.com/qmond/qmond/internal/config"
	"github.com/qmond/qmond/internal/notify"
)

// reload takes a new configuration whole, or not at all.
func (d *daemon) reload() {
	old := *d.setup.Load()
	c, err := d.Load()
	var opened map[string]*pipeline
	if err == nil {
		opened, err = d.openChanged(c.Links)
	}
	if err != nil {
		old.refused = true
		d.setup.Store(&old)
		d.log.Error("the new configuration is refused, and the old one stays", zap.Error(err))
		return
	}
	if c.Process != old.Process {
		d.log.Warn("listen, web_config, pprof, state_dir and log_format keep their old values until a restart")
		c.Process = old.Process
	}
	d.level.SetLevel(c.LogLevel)
	d.notifier.Configure(c.Notify)
	d.install(c, opened)
	d.log.Info("the configuration is reloaded", zap.Int("links", len(c.Links)))
}

func (s *setup) find(name string) *link {
	if i := slices.IndexFunc(s.links, func(l *link) bool { return l.name == name }); i >= 0 {
		return s.links[i]
	}
	return nil
}

// openChanged opens, by name, a pipeline for each link that cannot go on with the
// one it has. It changes nothing that is running, and leaves nothing open if it fails.
func (d *daemon) openChanged(links []config.Link) (map[string]*pipeline, error) {
	opened := map[string]*pipeline{}
	for _, c := range links {
		var running *pipeline
		if l := d.setup.Load().find(c.Name); l != nil && !l.view().Stuck {
			running = l.pipeline.Load()
		}
		if onDefaultRoute(c) {
			// Without a route, the link stays where it is, or waits.
			if c.Interface, _ = d.defaultInterface(); c.Interface == "" && running != nil && running.routed {
				c.Interface = running.config.Interface
			}
		}
		if running != nil && running.suits(c) {
			continue
		}
		p, err := d.openPipeline(c)
		if err != nil {
			for _, p := range opened {
				p.close()
			}
			if len(links) > 1 {
				err = fmt.Errorf("link %q: %w", c.Name, err)
			}
			return nil, err
		}
		opened[c.Name] = p
	}
	return opened, nil
}

// install puts a configuration in force, given what openChanged made for it.
func (d *daemon) install(c config.Config, opened map[string]*pipeline) {
	old := d.setup.Load()
	next := &setup{Config: c, loaded: time.Now()}
	firing, _ := d.notifier.Snapshot()
	for _, lc := range c.Links {
		l := old.find(lc.Name)
		if l == nil {
			own := slices.DeleteFunc(slices.Clone(firing), func(a alert.Alert) bool { return a.Link != lc.Name })
			l = d.newLink(lc.Name, own)
		}
		l.configure(lc)
		if p := opened[lc.Name]; p != nil {
			d.switchTo(l, p)
		} else {
			l.pipeline.Load().monitor.Update(lc.Settings)
		}
		l.pipeline.Load().routed = onDefaultRoute(lc)
		next.links = append(next.links, l)
	}
	d.setup.Store(next)

	removed := slices.DeleteFunc(slices.Clone(old.links), func(l *link) bool { return next.find(l.name) != nil })
	stopPipelines(removed)
	d.keeper.forget(removed)
	firing, _ = d.notifier.Snapshot()
	for _, a := range firing {
		if next.find(a.Link) == nil {
			ended := []alert.Alert{a.Withdrawn(time.Now())}
			d.notifier.Post(ended)
			logAlerts(d.log.With(zap.String("link", a.Link)), ended)
		}
	}
	d.keeper.alertsChanged()
}

// switchTo gives a link a new pipeline, with whatever history there is of the same traffic.
func (d *daemon) switchTo(l *link, p *pipeline) {
	old := l.pipeline.Load()
	if old != nil && old.stop() && old.historyKey() == p.historyKey() {
		if history, err := old.monitor.Save(); err == nil {
			_ = p.monitor.Restore(history, time.Since(old.monitor.Beat())) // at worst, the link warms up again
		}
	} else {
		d.keeper.restoreWindow(p, time.Now())
	}
	l.start(p)
}

func onDefaultRoute(c config.Link) bool { return c.Live() && c.Interface == "" }

// followDefaultRoute moves each link that was given no interface to where the
// default route now leads. Left behind after a failover, it would look idle.
func (d *daemon) followDefaultRoute() {
	s, start := d.setup.Load(), time.Now()
	if start.Before(d.routeDue) || !slices.ContainsFunc(s.Links, onDefaultRoute) {
		return
	}
	device, _ := d.defaultInterface()
	// A look-up lists every route, so a router with a full table is asked seldom.
	const rest, longestRest = 1000, 5 * time.Minute
	d.routeDue = start.Add(min(longestRest, rest*time.Since(start)))
	for i, c := range s.Links {
		l := s.links[i]
		if !onDefaultRoute(c) {
			continue
		}
		if c.Interface = device; device == "" || l.pipeline.Load().suits(c) {
			continue
		}
		p, err := d.openPipeline(c)
		if err != nil {
			l.pipeline.Load().explain(err)
			continue
		}
		p.routed = true
		d.switchTo(l, p)
	}
}

// resumeAlerts returns a notifier that carries on where the last run stopped.
func (d *daemon) resumeAlerts(c config.Config) *notify.Notifier {
	saved := d.keeper.restoreAlerts()
	for _, a := range saved.Firing {
		d.log.Info("an alert from before the restart stays open", zap.String("link", a.Link), zap.String("target", a.Target), zap.Time("since", a.Start))
	}
	return notify.New(c.Notify, saved.Firing, saved.Queues, d.keeper.alertsChanged, d.log)
}
