package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/qmond/qmond/internal/client"
	"github.com/qmond/qmond/internal/monitor"
	"github.com/qmond/qmond/internal/plan"
	"github.com/qmond/qmond/internal/profile"
	"github.com/qmond/qmond/internal/report"
	"github.com/qmond/qmond/internal/snapshot"
)

// planFlags are those of qmond plan.
type planFlags struct {
	question plan.Question
	copies   []int
	settings monitor.Settings
	format   string
	input    inputFlags
	access   client.Options
}

func planCommand() *cobra.Command {
	f := planFlags{settings: monitor.Defaults()}
	cmd := &cobra.Command{
		Use:   "plan SOURCE...",
		Short: "Find the capacity and buffer that a delay target needs, and how much more fits",
		Long: "Find the capacity and buffer that a delay target needs, and the growth that a link can take.\n" +
			"A SOURCE is a recording, a profile from analyze --save-profile, or the URL of a running\n" +
			"qmond's link. Several sources are taken to be independent and to share one link. Its\n" +
			"capacity and burst are those of the first source that has them, unless flags say otherwise.",
		Example: "  qmond plan wan.pcap --target 99.9:20ms --capacity 100mbit\n" +
			"  qmond plan http://router:10473/api/v1/links/wan\n" +
			"  qmond plan wan.profile camera.pcap --copies 1,12",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("name a recording, a profile or a running qmond's URL")
			}
			return nil
		},
		RunE: f.run,
	}
	flags, q := cmd.Flags(), &f.question
	flags.SortFlags = false
	flags.Var(parsed(&q.Target, "PERCENTILE:DELAY", "99.9:20ms", plan.ParseTarget), "target", "the delay to plan for; add :METHOD for another method than product")
	shared := pflag.NewFlagSet("", pflag.ContinueOnError)
	registerSettings(shared, &f.settings)
	for _, name := range []string{"capacity", "burst", "overhead", "bin"} {
		flags.AddFlag(shared.Lookup(name))
	}
	flags.Var(listValue(&f.copies, "N,...", plan.ParseCopies), "copies", "how many independent copies there are of each source (default 1)")
	flags.Var(parsed(&q.Overflow, "PROBABILITY", "", plan.ParseProbability), "overflow", "how often the buffer may be full, such as 1e-4 (default: 0.001 for p99.9)")
	flags.Var(choiceValue(&f.format, "text", "json"), "format", "the form of the plan")
	f.input.register(flags)
	f.access.Register(flags)
	return cmd
}

func (f *planFlags) run(cmd *cobra.Command, sources []string) error {
	if f.copies != nil && len(f.copies) != len(sources) {
		return usageError(fmt.Errorf("--copies needs one number for each source, in order: it has %d for %d", len(f.copies), len(sources)))
	}
	f.question.Capacity, f.question.Burst = f.settings.Capacity, f.settings.Burst
	for i, source := range sources {
		link, err := f.open(cmd, source)
		if err != nil {
			return err
		}
		input := plan.Input{Link: link, Copies: 1}
		if f.copies != nil {
			input.Copies = f.copies[i]
		}
		f.question.Inputs = append(f.question.Inputs, input)
	}
	answer, err := plan.Make(f.question)
	if err != nil {
		return err
	}
	return writeAnswer(cmd, f.format, answer, answer.Warnings)
}

var hostAndPort = regexp.MustCompile(`^[^/]+:\d+(/.*)?$`)

func (f *planFlags) open(cmd *cobra.Command, source string) (*snapshot.Link, error) {
	if _, err := os.Stat(source); err != nil && hostAndPort.MatchString(source) {
		source = "http://" + source
	}
	piped := false
	if source == "-" && !isTerminal(cmd.InOrStdin()) {
		stdin := bufio.NewReader(cmd.InOrStdin())
		cmd.SetIn(stdin)
		piped = profile.Begins(stdin)
	}
	switch isURL := plan.IsURL(source); {
	case !isURL && !piped && !profile.IsFile(source):
		return readRecording(cmd, &f.input, []string{source}, f.settings, monitor.Analyze)
	case f.settings.Overhead != nil:
		return nil, usageError(errors.New("--overhead applies to recordings only, as a profile has no packets: give it where the profile is made"))
	case isURL:
		return plan.Fetch(cmd.Context(), source, f.access, plan.MaxAge)
	case piped:
		return profile.Read(cmd.InOrStdin())
	}
	return profile.ReadFile(source)
}

// writeAnswer prints a plan or a path's report, and then its warnings.
func writeAnswer(cmd *cobra.Command, format string, answer interface{ WriteText(io.Writer) error }, warnings []string) error {
	defer report.Warnings(cmd.ErrOrStderr(), warnings)
	if format == "json" {
		return report.JSON(cmd.OutOrStdout(), answer)
	}
	return answer.WriteText(cmd.OutOrStdout())
}
