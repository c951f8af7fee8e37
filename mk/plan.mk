.PHONY: plan-accuracy fleet-sizing

plan-accuracy: ## print the comparisons in docs/planning.md and docs/paths.md
	$(GO) test -tags '$(TAGS)' -count=1 -v -run 'RealTraces|AgainstSimulation' ./internal/plan ./internal/topology

fleet-sizing: ## measure Prometheus with 10,000 links (root, 6 minutes, 5 GB of memory)
	@scripts/install-deps.sh test
	QMOND_FLEET_LINKS=10000 $(GO) test -tags '$(TAGS)' -count=1 -v -run Sizing ./test/fleet
