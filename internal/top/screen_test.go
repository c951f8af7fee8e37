package top

import (
	"errors"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/rivo/uniseg"

	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/view"
	"github.com/qmond/qmond/internal/view/viewtest"
)

const unruly = "\x1b]0;title\a\x1b[2J\r\n\u009b\u202e東京の回線 e\u0301 👩‍🔧"

func screenOf(links ...*snapshot.Link) *screen {
	s := &screen{address: "http://router:10473"}
	s.take(answer{rows: view.Overview(links, time.Time{})})
	return s
}

func (s *screen) text(width, height int) string {
	var text strings.Builder
	for _, l := range s.lines(width, height) {
		text.WriteString(l.text + "\n")
	}
	return text.String()
}

func TestEveryStateFitsEverySizeAndStaysText(t *testing.T) {
	odd := viewtest.Setups["missed"].Link(unruly)
	odd.Verdict, odd.Delay[1].Method = unruly, unruly
	odd.Warn("odd", unruly)
	links := []*snapshot.Link{odd}
	for name := range viewtest.Setups {
		links = append(links, viewtest.Link(name))
	}
	s := screenOf(links...)
	steers := func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }
	if strings.ContainsFunc(s.plain(), steers) {
		t.Errorf("plain output: %q", s.plain())
	}
	for range links {
		for _, width := range []int{1, 2, 11, 30, 40, 80, 200} {
			for _, height := range []int{1, 2, 5, 24, 60} {
				lines := s.lines(width, height)
				for _, l := range lines {
					if len(lines) != height || uniseg.StringWidth(l.text) > width || strings.ContainsFunc(l.text, steers) || strings.Contains(l.text, "\n") {
						t.Fatalf("%d×%d: %d lines, with %q", width, height, len(lines), l.text)
					}
				}
				if height >= 5 && width >= 11 && !strings.Contains(s.text(width, height), "\n> ") {
					t.Fatalf("%d×%d: the chosen link is out of sight", width, height)
				}
			}
		}
		s.move(1)
	}
}

func TestNarrowTerminalKeepsWhatMatters(t *testing.T) {
	link := viewtest.Link("missed")
	text := screenOf(link).text(40, 24)
	if !strings.Contains(text, "Misses target") || !strings.Contains(text, "DELAY") || strings.Contains(text, "VIRTUAL") ||
		!strings.Contains(strings.Join(strings.Fields(text), " "), link.Verdict) {
		t.Error(text)
	}
}

func TestBarsShowWhatIsAboveCapacity(t *testing.T) {
	row := view.Row{Capacity: new(50.0), Link: &snapshot.Link{Scales: []snapshot.Scale{{PeakRate: 100}, {PeakRate: 51}, {PeakRate: 20}}}}
	lines := peaks(row, 36, 10)[2:]
	for i, want := range []string{" =====|#####", " =====|#", " ==   |"} {
		if !strings.HasSuffix(lines[i].text, want) {
			t.Errorf("got %q, want %q", lines[i].text, want)
		}
	}
}

func TestUnreachableDaemonIsNotHealthy(t *testing.T) {
	s := screenOf(viewtest.Link("met"))
	s.take(answer{err: errors.New("nothing listens")})
	if text := s.text(100, 24); strings.Contains(text, "Meets target") || !strings.Contains(text, "UNREACHABLE") || !strings.Contains(text, "Last known") {
		t.Error(text)
	}
}

func TestAStarInAnyColumnIsExplained(t *testing.T) {
	for _, supported := range []bool{true, false} {
		link := viewtest.Setups["missed"].Link("wan*") // a name's star needs no note
		for i, d := range link.Delay {
			link.Delay[i].Supported = supported || d.Method != snapshot.Virtual
		}
		if text := screenOf(link).plain(); strings.Contains(text, "* too little data") == supported {
			t.Errorf("with virtual supported %v:\n%s", supported, text)
		}
	}
}
