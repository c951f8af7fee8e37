package main

import (
	"github.com/spf13/cobra"

	"github.com/qmond/qmond/internal/doctor"
)

func doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor [INTERFACE...]",
		Short: "Tell what this kernel, these privileges and each interface allow",
		Long: "doctor probes the kernel and lists each interface with its shaper, offloads and vantage point,\n" +
			"and says what to do about anything amiss. It attaches to nothing and changes nothing.\n" +
			"It fails if neither eBPF nor libpcap can capture.",
		Example: "  sudo qmond doctor\n  sudo qmond doctor eth0",
		RunE: func(cmd *cobra.Command, interfaces []string) error {
			return doctor.Run(cmd.OutOrStdout(), interfaces)
		},
	}
}
