package alert

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/qmond/qmond/internal/snapshot"
)

var (
	epoch  = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	policy = Policy{Hold: 2 * time.Second, Hysteresis: 0.1, BlindAfter: 5 * time.Second}
)

func withDelay(seconds float64) *snapshot.Link {
	return &snapshot.Link{
		Name: "wan", State: snapshot.Estimating, Mean: new(5e6), Capacity: new(12.5e6),
		Targets: []snapshot.Target{{
			Name: "99.9:20ms", Percentile: 99.9, Limit: 0.02, Method: "product",
			Seconds: &seconds, Met: new(seconds <= 0.02), CriticalScale: new(0.06), RequiredCapacity: new(17.5e6),
		}},
	}
}

// scene builds the snapshot for one letter of a script.
func scene(letter rune) *snapshot.Link {
	link := withDelay(map[rune]float64{'.': 0.005, '~': 0.019, 'X': 0.043}[letter])
	target := &link.Targets[0]
	if state, ok := map[rune]snapshot.State{'d': snapshot.Down, 'w': snapshot.WarmingUp, 'c': snapshot.NoCapacity}[letter]; ok {
		link.State, target.Seconds, target.Met = state, nil, nil
		link.Warn("reason", "The reason.")
	}
	if letter == 'O' {
		link.State, link.Mean = snapshot.Overloaded, new(15e6)
		target.Seconds, target.CriticalScale, target.Met = nil, nil, new(false)
	}
	return link
}

// play feeds a judge one scene a second. It returns the first letter of the
// target's state at each, and a mark at each change: + and - for the target's
// alert, B and b for the link's.
func play(j *Judge, script string) (states, marks string, changes []Alert) {
	for i, letter := range script {
		judged, changed := j.Observe(scene(letter), epoch.Add(time.Duration(i)*time.Second))
		states += string(judged.Targets[0].Alert.State[:1])
		mark := " "
		for _, a := range changed {
			mark = map[[2]bool]string{{false, true}: "+", {false, false}: "-", {true, true}: "B", {true, false}: "b"}[[2]bool{a.Target == "", a.Firing()}]
		}
		marks += mark
		changes = append(changes, changed...)
	}
	return states, marks, changes
}

func TestStates(t *testing.T) {
	for name, c := range map[string][3]string{
		"fires and resolves after the hold": {".XXXX....", "oppffffoo", "   +   - "},
		"a short miss never fires":          {".XX.XX.", "oppoppo", "       "},
		"a short recovery never resolves":   {"XXX..X..X", "ppfffffff", "  +      "},
		"hysteresis holds an alert":         {"~~XXX~~~~...", "ooppfffffffo", "    +      -"},
		"overload fires":                    {"OOO", "ppf", "  +"},
		"missing data is unknown":           {"ww.dd.", "uuouuo", "      "},
		"missing data restarts the hold":    {"XXdXXX", "ppuppf", "     +"},
		"lost data resolves nothing":        {"XXXddddXX", "ppfuuuuff", "  +      "},
		"recovery after lost data":          {"XXX.dd...", "ppffuuffo", "  +     -"},
		"a link that stays down is blind":   {"ddddddd...", "uuuuuuuooo", "     B   b"},
		"so is one with no capacity":        {"cccccc", "uuuuuu", "     B"},
		"and one that never warms up":       {"dwwdwd", "uuuuuu", "     B"},
		"a slow start is not":               {"wwwwwwww", "uuuuuuuu", "        "},
	} {
		t.Run(name, func(t *testing.T) {
			states, marks, _ := play(NewJudge(policy, nil), c[0])
			if states != c[1] || marks != c[2] {
				t.Errorf("for %q\n got %q %q\nwant %q %q", c[0], states, marks, c[1], c[2])
			}
		})
	}
}

func TestNotificationGivesCauseAndCure(t *testing.T) {
	_, _, changes := play(NewJudge(policy, nil), "XXX...OOO")
	var got []string
	for _, a := range changes {
		got = append(got, a.Summary())
	}
	want := []string{
		"wan: p99.9 delay is 43 ms (product) against a target of 20 ms; bursts of about 60 ms cause it; 140 Mbit/s would meet it.",
		"wan: p99.9 delay is 5 ms (product) against a target of 20 ms.",
		"wan: overloaded with a mean of 120 Mbit/s on 100 Mbit/s, so p99.9 delay cannot stay under 20 ms; 140 Mbit/s would meet it.",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatal(diff)
	}
	if got := changes[0].Annotations["required_capacity_bytes_per_second"]; got != "17500000" {
		t.Errorf("required capacity is %q", got)
	}
	if !changes[1].Start.Equal(changes[0].Start) || !changes[1].End.Equal(epoch.Add(5*time.Second)) {
		t.Errorf("the end %+v does not match the start %+v", changes[1], changes[0])
	}
}

func TestNoiseAroundTheLimitDoesNotFlap(t *testing.T) {
	changesUnder := func(p Policy) (n int) {
		random, j := rand.New(rand.NewPCG(1, 2)), NewJudge(p, nil)
		for i := range 3600 {
			_, changes := j.Observe(withDelay(0.02*(1+0.05*random.NormFloat64())), epoch.Add(time.Duration(i)*time.Second))
			n += len(changes)
		}
		return n
	}
	if bare, damped := changesUnder(Policy{}), changesUnder(DefaultPolicy()); bare < 1000 || damped > 1 {
		t.Errorf("%d changes in an hour with the default policy, %d with none", damped, bare)
	}
}

func TestRestoredAlertIsNotNew(t *testing.T) {
	before := NewJudge(policy, nil)
	play(before, ".XXX")
	after := NewJudge(policy, before.Firing())
	states, marks, changes := play(after, "wwXXXX...")
	if states != "uuffffffo" || strings.TrimSpace(marks) != "-" {
		t.Fatalf("got %q %q", states, marks)
	}
	if want := epoch.Add(3 * time.Second); !changes[0].Start.Equal(want) {
		t.Errorf("the alert started at %v, want %v", changes[0].Start, want)
	}
}

func TestRemovedTargetIsWithdrawn(t *testing.T) {
	j := NewJudge(policy, nil)
	play(j, "XXX")
	if ended := j.Keep([]string{"99.9:20ms"}, epoch); len(ended) != 0 {
		t.Errorf("a kept target ended: %v", ended)
	}
	ended := j.Keep(nil, epoch.Add(time.Hour))
	if len(ended) != 1 || ended[0].Firing() || !strings.Contains(ended[0].Summary(), "no longer configured") || len(j.Firing()) != 0 {
		t.Errorf("ended %v, still firing %v", ended, j.Firing())
	}
}

func TestPublishedSnapshotIsLeftAlone(t *testing.T) {
	link := scene('X')
	NewJudge(policy, nil).Observe(link, epoch)
	if diff := cmp.Diff(scene('X').Targets, link.Targets); diff != "" {
		t.Error(diff)
	}
}
