TRACES ?= ../shared/traces

.PHONY: accuracy
accuracy: ## Print each method's error on the recordings in TRACES and on generated traffic
	$(GO) run ./tools/accuracy $(wildcard $(TRACES))
