package daemon

import (
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qmond/qmond/internal/snapshot"
)

func TestAlertOutlastsAnOutage(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.start("links: [{interface: fake0, blind_after: 200ms}]")
	r.awaitState(snapshot.AlertOK)
	r.condition.Store(bursty)
	if summary := r.hears(missed)[0].Annotations["summary"]; !strings.Contains(summary, "bursts of about") || !strings.Contains(summary, "would meet it") {
		t.Errorf("the summary is %q", summary)
	}

	r.condition.Store(absent)
	r.hears(missed, "firing QmondLinkBlind")
	r.awaitState(snapshot.AlertUnknown)
	for _, series := range []string{`qmond_link_up{link="fake0"} 0`, `qmond_link_blind{link="fake0"} 1`, `qmond_target_firing{link="fake0",target="99:20ms"} 1`} {
		if !r.exports(series) {
			t.Errorf("no %s", series)
		}
	}
	if healthy, ready := r.status("healthz"), r.status("readyz"); healthy != http.StatusOK || ready != http.StatusServiceUnavailable {
		t.Errorf("/healthz is %d and /readyz %d", healthy, ready)
	}

	r.condition.Store(bursty)
	r.hears(missed, "firing QmondLinkBlind", "resolved QmondLinkBlind")
	r.condition.Store(calm)
	r.hears(missed, "firing QmondLinkBlind", "resolved QmondLinkBlind", metAgain)
	if n := strings.Count(r.logged(), `"code": "down"`); n != 1 {
		t.Errorf("the outage was logged %d times", n)
	}
}

func TestLinkWithoutCapacityRunsAndGivesTheCureOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.write("qmond.yaml", "listen: 127.0.0.1:0\nlinks: [{interface: fake0, bin: 10ms, refresh: 100ms}]")
	r.launch()
	r.awaitFullWindow()
	if l := r.links()[0]; l.State != snapshot.NoCapacity || *l.Mean != 100e3 {
		t.Errorf("got %s with a mean of %v", l.State, *l.Mean)
	}
	if n := strings.Count(r.logged(), "No capacity"); n != 1 {
		t.Errorf("the missing capacity was logged %d times", n)
	}
}

// listenAsSystemd counts watchdog messages, and gives the others in order.
func listenAsSystemd(t *testing.T) (fed *atomic.Int32, said <-chan string) {
	path := filepath.Join(t.TempDir(), "notify")
	socket, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "100000")
	t.Setenv("WATCHDOG_PID", "")
	fed, messages := new(atomic.Int32), make(chan string, 100)
	go func() {
		for buffer := make([]byte, 512); ; {
			n, _, err := socket.ReadFrom(buffer)
			if err != nil {
				return
			}
			switch name, _, _ := strings.Cut(string(buffer[:n]), "="); name {
			case "WATCHDOG":
				fed.Add(1)
			case "STATUS":
			default:
				messages <- name
			}
		}
	}()
	return fed, messages
}

func TestStuckPipelinePassesAsHealthyNowhere(t *testing.T) {
	fed, said := listenAsSystemd(t)
	r := newRig(t)
	r.stuckAfter = 2 * time.Second
	r.start("links: [{interface: fake0, blind_after: 100ms}]")
	r.awaitState(snapshot.AlertOK)
	r.await("the watchdog is fed", func() bool { return fed.Load() > 2 })

	r.condition.Store(hung)
	defer r.condition.Store(calm)
	r.awaitState(snapshot.AlertUnknown)
	r.hears("firing QmondLinkBlind")
	before := fed.Load()
	if l := r.links()[0]; l.State != snapshot.Down || len(l.Delay) > 0 || l.Mean != nil || !slices.Contains(l.WarningCodes, "stuck") {
		t.Errorf("the API gives %+v", l)
	}
	if r.exports("qmond_delay_seconds") || !r.exports(`qmond_link_stuck{link="fake0"} 1`) || !r.exports(`qmond_link_up{link="fake0"} 0`) {
		t.Error("the metrics do not show a stuck link")
	}
	if healthy, ready := r.status("healthz"), r.status("readyz"); healthy != http.StatusServiceUnavailable || ready != http.StatusServiceUnavailable {
		t.Errorf("/healthz is %d and /readyz %d", healthy, ready)
	}
	if time.Sleep(200 * time.Millisecond); fed.Load() != before {
		t.Error("the watchdog is still fed")
	}

	r.condition.Store(calm)
	r.awaitState(snapshot.AlertOK)
	r.await("the watchdog is fed again", func() bool { return fed.Load() > before })
	r.change(oneLink)
	r.stop()
	for _, want := range []string{"READY", "RELOADING", "READY", "STOPPING"} {
		if got := <-said; got != want {
			t.Errorf("systemd was told %s, want %s", got, want)
		}
	}
}

func TestLinkWaitsForTheDefaultRouteAndFollowsIt(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.start("links: [{name: default}]")
	if l := r.links()[0]; l.State != snapshot.Down || !strings.Contains(l.Verdict, "default route") {
		t.Errorf("got %s: %s", l.State, l.Verdict)
	}
	r.route.Store("forbidden")
	r.await("the link says why it cannot start", func() bool { return strings.Contains(r.links()[0].Verdict, "no permission") })
	r.route.Store("fake0")
	r.awaitFullWindow()

	r.route.Store("")
	r.change("links: [{name: default}]")
	if l := r.links()[0]; l.Source.Interface != "fake0" || l.Observed < 8 {
		t.Errorf("a reload without a route left %+v", l)
	}
	r.route.Store("fake1")
	r.await("the link has moved", func() bool { return r.links()[0].Source.Interface == "fake1" })
}

func TestWarningOnTheEdgeIsLoggedOnce(t *testing.T) {
	j, start, logged := journal{watching: true}, time.Now(), 0
	for _, minute := range []int{0, 1, 3, 12, 21, 40} {
		warned := &snapshot.Link{}
		warned.Warn("drops", fmt.Sprint("As of minute ", minute))
		now := start.Add(time.Duration(minute) * time.Minute)
		logged += len(j.news(warned, now)) + len(j.news(&snapshot.Link{}, now))
	}
	if logged != 2 {
		t.Errorf("%d lines, want one at the start and one after 19 quiet minutes", logged)
	}
}
