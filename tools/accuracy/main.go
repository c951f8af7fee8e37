// Command accuracy prints the tables of docs/accuracy.md: each method's error
// against a simulated queue, on a folder of recordings and on generated traffic.
package main

import (
	"fmt"
	"io"
	"os"
	"strings"
)

func main() {
	if err := run(os.Stdout, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func run(w io.Writer, folders []string) error {
	var traces []trace
	for _, folder := range folders {
		found, err := readFolder(folder)
		if err != nil {
			return err
		}
		traces = append(traces, found...)
	}
	if len(traces) == 0 {
		fmt.Fprint(w, "No recordings: name a folder of them with make accuracy TRACES=FOLDER.\n\n")
	} else {
		heading(w, "%d recordings at loads %v", len(traces), recordedLoads)
		compare(traces, recordedLoads).write(w)
		for _, window := range backtestWindows {
			tally, err := backtestAll(traces, window, tabledMethods)
			if err != nil {
				return err
			}
			heading(w, "The next %.0f s of the recordings", window.Seconds())
			writeBacktest(w, tally)
		}
	}
	for _, g := range generators {
		heading(w, "%d minutes of %s at loads %v", generatedMinutes, g.name, g.loads)
		compare(g.minutes(generatedMinutes), g.loads).write(w)
	}
	for _, g := range generators {
		heading(w, "Rare tails of %s at load %v, from one minute", g.name, g.rareLoad)
		rareTails(g, 4000).write(w)
	}
	return nil
}

func heading(w io.Writer, format string, args ...any) {
	fmt.Fprintf(w, "\n### "+format+"\n\n", args...)
}

func header(w io.Writer, names ...string) {
	fmt.Fprintf(w, "| %s |\n%s|\n", strings.Join(names, " | "), strings.Repeat("|---", len(names)))
}
