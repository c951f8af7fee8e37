VERSION ?= $(shell sed -n 's/^var version = "\(.*\)"/\1/p' cmd/qmond/version.go)
RELEASE = $(GO) build -trimpath -ldflags '-s -w -X main.version=$(VERSION)'

# cross ARCH sets up a static build for amd64, arm64 or armv7.
cross = CGO_ENABLED=0 GOOS=linux GOARCH=$(1:armv7=arm) GOARM=7
STATIC := $(addprefix dist/qmond-linux-,amd64 arm64 armv7)

.PHONY: dist deb $(STATIC)

dist: deb $(STATIC) ## Build static binaries and a .deb in dist/
	cp configs/qmond.service configs/qmond.yaml dist
	cd dist && sha256sum qmond* >SHA256SUMS

$(STATIC): dist/qmond-linux-%: deps-go
	$(call cross,$*) $(RELEASE) -o $@ ./cmd/qmond

deb: deps-go ## Build only the .deb, with libpcap, for this machine's architecture
	@scripts/install-deps.sh libpcap dist
	@mkdir -p dist
	CGO_ENABLED=1 $(RELEASE) -tags libpcap -o .cache/deb/qmond ./cmd/qmond
	packaging/deb.sh .cache/deb/qmond $(VERSION) dist
