package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/qmond/qmond/capture"
	"github.com/qmond/qmond/internal/config"
	"github.com/qmond/qmond/internal/monitor"
)

func runCommand() *cobra.Command {
	var (
		path    string
		link    linkFlags
		service serviceFlags
		input   inputFlags
		reading = pflag.NewFlagSet("reading", pflag.ContinueOnError)
	)
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Watch live links, and serve their figures and alerts",
		Long: "Watch one link described by flags, or many described by a YAML file. With neither,\n" +
			"watch what leaves by the default route's interface. SIGHUP reloads the file.\n" +
			"Capacity, burst, limit and overhead are the shaper's unless they are given.",
		Example: "  qmond run --interface eth0 --capacity 100mbit --target 99.9:20ms\n" +
			"  qmond run --config /etc/qmond/qmond.yaml\n" +
			"  qmond run --replay capture.pcap --capacity 20mbit",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			load := func() (config.Config, error) { return config.Load(path) }
			if !cmd.Flags().Changed("config") {
				c, err := link.config()
				load = func() (config.Config, error) { return c, err }
			} else if given := changed(link.set); len(given) > 0 {
				return usageError(fmt.Errorf("%s describes a link, and so does --config: put it in the file", given[0]))
			}
			return service.run(cmd, func() (config.Config, error) {
				c, err := load()
				if err != nil {
					return c, err
				}
				if err := c.ReadRecordings(input.fileOptions(cmd), changed(reading)); err != nil {
					return c, usageError(err)
				}
				return c, nil
			}, nil)
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVarP(&path, "config", "c", "", "read the links and settings from this YAML `FILE`")
	link.register(cmd.Flags())
	service.register(cmd.Flags())
	cmd.Flags().StringVar(&service.given.StateDir, "state-dir", "", "keep windows and alerts in this `DIR` across restarts")
	reading.SortFlags = false
	input.register(reading)
	cmd.Flags().AddFlagSet(reading)
	return cmd
}

// changed spells out those of a set's flags that were used.
func changed(set *pflag.FlagSet) (given []string) {
	set.VisitAll(func(f *pflag.Flag) {
		if f.Changed {
			given = append(given, "--"+f.Name+"="+f.Value.String())
		}
	})
	return given
}

// linkFlags describe the one link of a daemon without a file.
type linkFlags struct {
	config.Link
	direction string
	set       *pflag.FlagSet
}

func (l *linkFlags) register(into *pflag.FlagSet) {
	l.Link = config.DefaultLink()
	f := pflag.NewFlagSet("link", pflag.ContinueOnError)
	f.SortFlags = false
	f.VarP(parsed(&l.Interface, "NAME", "", config.ParseInterface), "interface", "i", "interface to watch (default: that of the default route)")
	f.Var(choiceValue(&l.direction, "egress", "ingress"), "direction", "which of its two streams to count")
	f.Var(listValue(&l.Targets, "TARGET", monitor.ParseTarget), "target", "alert when this is missed, such as 99.9:20ms or 99:5ms:virtual; may be repeated")
	registerSettings(f, &l.Settings)
	f.Var(parsed(&l.Shaper, "NAME", "", config.ParseInterface), "shaper", "interface whose egress queue is the bottleneck, if not the one watched")
	f.Var(choiceValue(&l.Backend, "auto", "ebpf", "pcap"), "backend", "how packets are counted")
	f.StringVar(&l.Filter, "filter", "", "count only what matches this tcpdump `EXPRESSION` (pcap backend)")
	f.StringVar(&l.Replay, "replay", "", "play this capture or trace `FILE` in real time, in place of an interface")
	f.Var(parsed(&l.Name, "NAME", "", config.ParseName), "name", "the link's name in metrics and alerts (default: the interface's)")
	f.Var(durationValue(&l.Window, "5m"), "window", "how far back the figures look, from 10s to 24h")
	f.Var(durationValue(&l.Refresh, "1s"), "refresh", "how often the figures are computed")
	f.Var(parsed(&l.Alerts.Hold, "TIME", "10s", config.ParseHold), "hold", "how long a target must be missed to fire, and met to resolve")
	l.set = f
	into.AddFlagSet(f)
}

func (l *linkFlags) config() (c config.Config, err error) {
	l.Direction = capture.Direction(l.direction)
	if l.Interface == "" && l.set.Changed("interface") {
		return c, usageError(errors.New("--interface is empty: give a name, or leave the flag out to watch the default route's interface"))
	}
	if l.Live() && l.Interface == "" {
		if l.Interface, err = capture.DefaultInterface(); err != nil {
			return c, err
		}
	}
	c = config.Default()
	if err := c.AddLink(l.Link); err != nil {
		return c, usageError(err)
	}
	return c, nil
}
