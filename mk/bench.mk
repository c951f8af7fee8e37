.PHONY: bench bench-files bench-daemon

bench: bench-capture bench-files bench-daemon ## Measure every cost beside its baseline; needs root, 4 GB of disk and 20 minutes

bench-files: deps-test ## Measure aggregation, and analyze beside tcpdump, capinfos and tshark
	$(GO) test -run '^$$' -bench . ./aggregate ./internal/monitor
	$(GO) test -run '^$$' -bench Analyze -benchtime 5x -timeout 20m ./test/bench

bench-daemon: deps-test ## Measure the daemon on one link and on 64, beside node_exporter; needs root
	$(GO) test -run '^$$' -bench Daemon -benchtime 1x -timeout 20m ./test/bench
