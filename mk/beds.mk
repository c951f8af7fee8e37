BEDS := bed-amd64 bed-arm64 bed-armv7

.PHONY: beds beds-arm $(BEDS)

beds: bed-amd64 ## Test the .deb under systemd, clsact and cake, on Linux 6.1 in qemu

beds-arm: bed-arm64 bed-armv7 ## Test the ARM binaries on Linux 6.1 in qemu

bed-amd64: deb

$(BEDS): bed-%: dist/qmond-linux-%
	@scripts/install-deps.sh beds $(if $(filter arm%,$*),beds-arm)
	$(call cross,$*) GO=$(GO) test/beds/run.sh $*
