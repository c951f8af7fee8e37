package main

import (
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/trace"
	"github.com/qmond/qmond/internal/trace/table"
)

// inputFlags are the flags of every command that reads recordings.
type inputFlags struct {
	options  capture.FileOptions
	recorded string
}

func (f *inputFlags) register(flags *pflag.FlagSet) {
	o := &f.options
	address := func(text string) (string, error) {
		_, err := trace.ParsePatterns([]string{text})
		return text, err
	}
	flags.Var(listValue(&o.Src, "ADDRESS", address), "src", "file: keep packets from these IP addresses, prefixes or MAC addresses")
	flags.Var(listValue(&o.Dst, "ADDRESS", address), "dst", "file: keep packets to these addresses")
	flags.Var(optionalChoice(&f.recorded, "in", "out"), "recorded", "file: keep packets that it marks as going this way")
	flags.StringVar(&o.Interface, "capture-interface", "", "file: keep packets of the interface with this `NAME` or number")
	flags.StringVar(&o.TimeColumn, "time-column", "", "text file: the `NAME` or number of the column of times")
	flags.StringVar(&o.SizeColumn, "size-column", "", "text file: the `NAME` or number of the column of sizes")
	flags.Var(optionalChoice(&o.TimeUnit, table.TimeUnits...), "time-unit", "text file: the unit of its times")
	flags.Var(optionalChoice(&o.SizeUnit, table.SizeUnits...), "size-unit", "text file: the unit of its sizes")
	flags.BoolVar(&o.TimeGaps, "time-gaps", false, "text file: each time counts from the row before")
	flags.Var(durationValue(&o.RowWidth, ""), "row-width", "text file without times: the time that each row covers")
	flags.Var(optionalChoice(&o.Decimal, "point", "comma"), "decimal", "text file: its decimal mark")
	flags.Var(optionalChoice(&o.DateOrder, "dmy", "mdy"), "date-order", "text file: how to read a date such as 01/02/2024")
}

// optionalChoice accepts one of choices, and starts as none.
func optionalChoice(target *string, choices ...string) pflag.Value {
	return parsed(target, strings.Join(choices, "|"), "", func(text string) (string, error) {
		if !slices.Contains(choices, text) {
			return "", errors.New("choose from " + strings.Join(choices, ", "))
		}
		return text, nil
	})
}

// fileOptions returns the flags as options, which still lack a bin.
func (f *inputFlags) fileOptions(cmd *cobra.Command) capture.FileOptions {
	o := f.options
	o.Stdin = cmd.InOrStdin()
	o.Recorded = map[string]capture.Direction{"in": capture.Ingress, "out": capture.Egress}[f.recorded]
	if ctx := cmd.Context(); ctx != nil {
		o.Cancel = ctx.Done()
	}
	return o
}

// open reads the files as one recording, with a progress bar if that takes long.
func (f *inputFlags) open(cmd *cobra.Command, paths []string, bin time.Duration) (capture.Source, error) {
	o := f.fileOptions(cmd)
	o.Bin = bin
	if slices.Contains(paths, "-") && isTerminal(o.Stdin) {
		return nil, usageError(errors.New("standard input is a terminal: pipe a recording in, as in tcpdump -c 100000 -w - | qmond analyze -"))
	}
	shown := &progress{out: cmd.ErrOrStderr(), since: time.Now()}
	if isTerminal(shown.out) {
		o.Progress = shown.update
	}
	var err error
	if shown.Source, err = capture.OpenFiles(paths, o); err != nil {
		return nil, err
	}
	return shown, nil
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// progress is a source that draws a bar while it is read, and wipes it after.
type progress struct {
	capture.Source
	out   io.Writer
	since time.Time
	bar   *progressbar.ProgressBar
}

func (p *progress) update(done, total int64) {
	if p.bar == nil {
		if time.Since(p.since) < 500*time.Millisecond {
			return
		}
		p.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription("reading"),
			progressbar.OptionShowBytes(true), progressbar.OptionSetWidth(30), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set64(done) // it fails only for a file that has grown
}

func (p *progress) Read(sink capture.Sink) error {
	err := p.Source.Read(sink)
	if err != nil {
		p.wipe()
	}
	return err
}

func (p *progress) Close() error {
	p.wipe()
	return p.Source.Close()
}

func (p *progress) wipe() {
	if p.bar != nil {
		_ = p.bar.Clear() // nothing can be done about a terminal that has gone
		p.bar = nil
	}
}
