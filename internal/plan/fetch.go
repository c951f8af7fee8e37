package plan

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/qmond/qmond/internal/client"
	"github.com/qmond/qmond/internal/profile"
	"github.com/qmond/qmond/internal/snapshot"
	"github.com/qmond/qmond/internal/units"
)

// MaxAge is how old a live link's figures may be. It spans a daemon's longest
// refresh, or Prometheus's default scrape interval, twice.
const MaxAge = 2 * time.Minute

// ErrDown is returned for a live link that is not being observed.
var ErrDown = errors.New("stale: the link is down, so its figures are of the past: see its qmond's warnings")

// IsURL tells a daemon's address from the name of a file.
func IsURL(source string) bool {
	lower := strings.ToLower(source)
	return strings.HasPrefix(lower, "http://") || strings.HasPrefix(lower, "https://")
}

// Fetch returns the profile of a running daemon's link. The address may leave
// the link out if the daemon has only one.
func Fetch(ctx context.Context, address string, access client.Options, maxAge time.Duration) (*snapshot.Link, error) {
	daemon, err := client.New(address, access)
	if err != nil {
		return nil, err
	}
	links, now, err := daemon.Links(ctx)
	if err != nil {
		return nil, fmt.Errorf("unreachable: %w", err)
	}
	live, err := choose(daemon, links)
	switch {
	case err != nil:
		return nil, err
	case live.State == snapshot.Down:
		return nil, fmt.Errorf("%q at %s is %w", live.Name, daemon, ErrDown)
	case live.State == snapshot.WarmingUp:
		return nil, fmt.Errorf("%q at %s has too little data yet: try again in a minute", live.Name, daemon)
	case now.Sub(live.Time) > maxAge:
		return nil, fmt.Errorf("%q at %s is stale: its figures are %s old: see that daemon's log", live.Name, daemon, units.Seconds(now.Sub(live.Time).Seconds()))
	}
	data, err := daemon.Profile(ctx, live.Name)
	if err != nil {
		return nil, err
	}
	link, err := profile.Read(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("%q at %s: %w", live.Name, daemon, err)
	}
	// A profile has only the warnings' codes.
	if len(live.Warnings) == len(live.WarningCodes) {
		link.Warnings, link.WarningCodes = live.Warnings, live.WarningCodes
	}
	return link, nil
}

func choose(daemon *client.Client, links []*snapshot.Link) (*snapshot.Link, error) {
	var names []string
	for _, link := range links {
		names = append(names, link.Name)
	}
	switch i := slices.Index(names, daemon.Link()); {
	case i >= 0:
		return links[i], nil
	case daemon.Link() != "" || len(links) == 0:
		return nil, fmt.Errorf("%s has no link %q: its links are %q", daemon, daemon.Link(), names)
	case len(links) > 1:
		return nil, fmt.Errorf("%s is ambiguous, as it has the links %q: add /api/v1/links/NAME to the URL", daemon, names)
	}
	return links[0], nil
}
