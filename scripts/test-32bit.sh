#!/bin/sh
# Runs `go test` with these flags as 32-bit programs: 386 where the kernel runs
# those, and otherwise armv7 under qemu, whose 386 cannot run Go.
set -eu
go=${GO:-go}
export CGO_ENABLED=0

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
echo 'package main; func main() {}' >"$work/main.go"
GOARCH=386 "$go" build -o "$work/empty" "$work/main.go"
if "$work/empty" 2>/dev/null; then
	GOARCH=386 "$go" test "$@" ./...
else
	echo "This kernel does not run 386 programs: testing armv7 under qemu."
	"$(dirname "$0")/install-deps.sh" emulator
	# Emulation is slow, so it is kept for the whole program and for the packages
	# that handle counts, offsets and kernel structures. It has no bpf() call,
	# which leaves that package to the armv7 bed.
	GOARCH=arm GOARM=7 "$go" test -exec qemu-arm "$@" ./aggregate ./capture ./cmd/qmond \
		./internal/daemon ./internal/profile ./internal/shaper ./internal/state ./internal/trace/... ./internal/units
fi
