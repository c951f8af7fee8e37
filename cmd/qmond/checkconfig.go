package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/qmond/qmond/internal/config"
)

func checkConfigCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "check-config [FILE]",
		Short: "Check a configuration file, and show how it is understood",
		Long: "Check a configuration file and the files that it names, and show how it is understood.\n" +
			"It needs no privilege and looks at no interface; qmond doctor does that.",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				if cmd.Flags().Changed("config") {
					return usageError(errors.New("two files are named: give FILE or --config"))
				}
				path = args[0]
			}
			c, err := config.Load(path)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is valid.\n%s", path, c.Describe())
			return err
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", "/etc/qmond/qmond.yaml", "the `FILE` to check")
	return cmd
}
