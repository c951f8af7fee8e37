package top

import (
	"strings"

	"github.com/rivo/uniseg"

	"github.com/qmond/qmond/internal/report"
	"github.com/qmond/qmond/internal/view"
)

// line is one row of the screen: clean text, and the SGR code to show it in.
type line struct{ text, style string }

const (
	bold    = "1"
	reverse = "7"
)

var toneStyles = map[view.Tone]string{view.Bad: "1;31", view.Unknown: "33", view.Good: "32"}

// split returns as much of text as fills width columns, and the rest.
func split(text string, width int) (head, rest string) {
	rest, state := text, -1
	for rest != "" {
		_, after, wide, next := uniseg.FirstGraphemeClusterInString(rest, state)
		if width -= wide; width < 0 {
			break
		}
		rest, state = after, next
	}
	return text[:len(text)-len(rest)], rest
}

// clip cuts text to width columns, and marks the cut.
func clip(text string, width int) string {
	if uniseg.StringWidth(text) <= width {
		return text
	}
	head, _ := split(text, width-1)
	return head + "~"
}

func pad(text string, width int) string {
	return text + strings.Repeat(" ", max(0, width-uniseg.StringWidth(text)))
}

// wrap cleans text and breaks it at spaces, or inside a word that is too long.
func wrap(text, style string, width int) []line {
	var lines []line
	for text = report.Printable(text); text != ""; text = strings.TrimLeft(text, " ") {
		head, rest := split(text, max(2, width))
		if space := strings.LastIndexByte(head, ' '); rest != "" && rest[0] != ' ' && space > 0 {
			head = head[:space]
		}
		if head == "" { // one sign wider than the screen
			head = text
		}
		lines, text = append(lines, line{head, style}), text[len(head):]
	}
	return lines
}
