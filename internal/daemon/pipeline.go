package daemon

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/config"
	"github.com/qmond/qmond/internal/monitor"
	"github.com/qmond/qmond/internal/shaper"
	"github.com/qmond/qmond/internal/snapshot"
)

// stopWithin bounds the wait for a pipeline to end, so that a stuck one cannot
// hold up a reload or the exit.
const stopWithin = 3 * time.Second

// pipeline is a monitor with the source and shaper that it reads.
type pipeline struct {
	// config is the link as opened, with the default route's interface filled in.
	config config.Link
	// routed says that the interface came from the default route.
	routed  bool
	source  capture.Source
	watcher *shaper.Watcher
	monitor *monitor.Monitor

	started time.Time
	publish func(*snapshot.Link)
	cancel  context.CancelFunc
	done    chan struct{}
}

func openSource(c config.Link) (capture.Source, error) {
	switch {
	case c.Demo:
		return monitor.Demo(c.Settings), nil
	case c.Replay != "":
		c.File.Bin = c.Bin
		recording, err := capture.OpenFiles([]string{c.Replay}, c.File)
		if err != nil {
			return nil, err
		}
		return capture.Replay(recording, c.Bin), nil
	}
	return capture.OpenLive(capture.LiveOptions{
		Interface: c.Interface, Direction: c.Direction, Backend: c.Backend, Filter: c.Filter, Bin: c.Bin, Wait: c.Wait,
	})
}

func (d *daemon) openPipeline(c config.Link) (*pipeline, error) {
	p := &pipeline{config: c, done: make(chan struct{})}
	options := monitor.Options{OnUpdate: func(link *snapshot.Link) { p.publish(link) }}
	var err error
	if onDefaultRoute(c) {
		p.source = newUnrouted(c)
	} else if p.source, err = d.openSource(c); err != nil {
		return nil, err
	}
	if c.Interface != "" {
		device, direction := c.Interface, c.Direction
		if c.Shaper != "" {
			device, direction = c.Shaper, capture.Egress
		}
		if p.watcher, err = shaper.Open(device, direction); err != nil {
			return nil, errors.Join(err, p.source.Close())
		}
		options.Shaper = p.watcher
	}
	p.monitor = monitor.New(c.Settings, p.source, options)
	return p, nil
}

// historyKey is what must be equal for one pipeline to take on another's window.
// It is stored in state files.
type historyKey struct {
	Link    string         `json:"link"`
	Traffic config.Traffic `json:"traffic"`
	Bin     time.Duration  `json:"bin_nanoseconds"`
	Window  time.Duration  `json:"window_nanoseconds"`
}

func keyOf(c config.Link) historyKey { return historyKey{c.Name, c.Traffic, c.Bin, c.Window} }

func (p *pipeline) historyKey() historyKey { return keyOf(p.config) }

// suits reports whether the running monitor can take c as an update.
func (p *pipeline) suits(c config.Link) bool {
	return p.historyKey() == keyOf(c) && p.config.Backend == c.Backend && p.config.Shaper == c.Shaper
}

// explain gives a pipeline that waits for a route the reason why it still cannot start.
func (p *pipeline) explain(err error) {
	if waiting, ok := p.source.(*unrouted); ok {
		waiting.reason.Store(new(err.Error()))
	}
}

// run starts the monitor. If it fails, it stops beating, and so shows as stuck.
func (p *pipeline) run(publish func(*snapshot.Link), failed func(error)) {
	ctx, cancel := context.WithCancel(context.Background())
	p.publish, p.cancel = publish, cancel
	go func() {
		defer close(p.done)
		defer p.close()
		if err := p.monitor.Run(ctx); err != nil && ctx.Err() == nil {
			failed(err)
		}
	}()
}

// silence returns how long the monitor's loop has not turned.
func (p *pipeline) silence() time.Duration {
	return min(time.Since(p.started), time.Since(p.monitor.Beat()))
}

// stop ends a running pipeline, and reports whether it did so in time.
func (p *pipeline) stop() bool {
	p.cancel()
	select {
	case <-p.done:
		return true
	case <-time.After(stopWithin):
		return false
	}
}

func (p *pipeline) close() {
	p.source.Close()
	if p.watcher != nil {
		p.watcher.Close()
	}
}

// stopPipelines stops links side by side, as each may take the kernel a while.
func stopPipelines(links []*link) {
	var group sync.WaitGroup
	for _, l := range links {
		group.Go(func() {
			if !l.pipeline.Load().stop() {
				l.log.Error("the link's pipeline does not stop, and is left behind")
			}
		})
	}
	group.Wait()
}
