// Package top shows a running daemon's links in a terminal.
package top

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"golang.org/x/term"

	"github.com/qmond/qmond/internal/client"
	"github.com/qmond/qmond/internal/view"
)

// Line wrap is off, in case the terminal takes some sign to be wider than we do.
const (
	enterScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l"
	leaveScreen = "\x1b[?7h\x1b[?25h\x1b[?1049l"
)

// Run shows the links, anew at each interval, until q is typed or ctx ends. If
// out is not a terminal it writes them once. It fails if the first request
// does; later failures are shown, and outlasted.
func Run(ctx context.Context, daemon *client.Client, interval time.Duration, in io.Reader, out io.Writer) error {
	first := ask(ctx, daemon)
	if first.err != nil {
		return first.err
	}
	s := &screen{address: daemon.String(), chosen: daemon.Link()}
	s.take(first)
	display, ok := terminal(out)
	if !ok || os.Getenv("TERM") == "dumb" {
		_, err := io.WriteString(out, s.plain())
		return err
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	keys := make(chan byte)
	if keyboard, ok := terminal(in); ok {
		before, err := term.MakeRaw(keyboard)
		if err != nil {
			return fmt.Errorf("cannot read keys from the terminal: %w", err)
		}
		defer func() { _ = term.Restore(keyboard, before) }() // fails only if the terminal has gone
		go readKeys(ctx, in, keys)
	}
	resized := make(chan os.Signal, 1)
	signal.Notify(resized, syscall.SIGWINCH)
	defer signal.Stop(resized)
	answers := make(chan answer)
	go keepAsking(ctx, daemon, interval, answers)

	fmt.Fprint(out, enterScreen)
	defer fmt.Fprint(out, leaveScreen)
	for {
		if err := draw(out, display, s); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-resized:
		case a := <-answers:
			s.take(a)
		case key, open := <-keys:
			const ctrlC, ctrlD = 3, 4
			switch {
			case !open || key == 'q' || key == 'Q' || key == ctrlC || key == ctrlD:
				return nil
			case key == 'k' || key == 'A': // the arrows are ESC [ A and ESC [ B
				s.move(-1)
			case key == 'j' || key == 'B':
				s.move(1)
			}
		}
	}
}

func terminal(stream any) (descriptor int, ok bool) {
	file, ok := stream.(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

func ask(ctx context.Context, daemon *client.Client) answer {
	links, now, err := daemon.Links(ctx)
	return answer{view.Overview(links, now), err}
}

// keepAsking runs apart from the keys, so that q works while a request hangs.
func keepAsking(ctx context.Context, daemon *client.Client, interval time.Duration, answers chan<- answer) {
	for {
		select {
		case <-time.After(interval):
		case <-ctx.Done():
			return
		}
		select {
		case answers <- ask(ctx, daemon):
		case <-ctx.Done():
			return
		}
	}
}

func readKeys(ctx context.Context, in io.Reader, keys chan<- byte) {
	defer close(keys)
	var key [1]byte
	for {
		if _, err := io.ReadFull(in, key[:]); err != nil {
			return
		}
		select {
		case keys <- key[0]:
		case <-ctx.Done():
			return
		}
	}
}

// draw paints a frame over the last in one write, which does not flicker.
func draw(out io.Writer, display int, s *screen) error {
	width, height, err := term.GetSize(display)
	if err != nil || width == 0 || height == 0 { // a serial console has no size
		width, height = 80, 24
	}
	colour := os.Getenv("NO_COLOR") == ""
	var frame strings.Builder
	for i, l := range s.lines(width, height) {
		if !colour && l.style != bold && l.style != reverse {
			l.style = ""
		}
		fmt.Fprintf(&frame, "\x1b[%d;1H\x1b[K\x1b[%sm%s\x1b[m", i+1, l.style, l.text)
	}
	_, err = io.WriteString(out, frame.String())
	return err
}
