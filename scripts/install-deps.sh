#!/bin/sh
# Installs the Debian packages of some groups in packages.txt, and starts no
# service. Without root or apt it says what to install, and fails unless the
# first argument is --optional.
set -eu

failure=1
if [ "${1:-}" = --optional ]; then
	failure=0
	shift
fi

wanted=
for group in "$@"; do
	packages=$(sed -n "s/^$group  *//p" "$(dirname "$0")/packages.txt")
	if [ -z "$packages" ]; then
		echo "unknown group $group: choose from scripts/packages.txt" >&2
		exit 2
	fi
	wanted="$wanted $packages"
done

missing=
for package in $wanted; do
	case $(dpkg-query --show --showformat '${db:Status-Status} ' "$package" 2>/dev/null) in
	installed* | *' installed'*) ;;
	*) missing="$missing $package" ;;
	esac
done
[ -n "$missing" ] || exit 0

give_up() {
	echo "$1" >&2
	[ "$failure" = 1 ] || echo "Going on without them: the tests that need them will skip." >&2
	exit "$failure"
}

if ! command -v apt-get >/dev/null; then
	failure=0 # they may well be there under other names
	give_up "This is not Debian: see that you have your distribution's equivalents of$missing."
fi
if [ "$(id -u)" != 0 ]; then
	give_up "Missing Debian packages:$missing. To install them, run: sudo $0 $*"
fi

# Debian starts a daemon as it installs it, unless this file forbids that.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
	trap 'rm -f $policy' EXIT
	trap 'exit 1' HUP INT TERM
	printf '#!/bin/sh\nexit 101\n' >$policy
	chmod 755 $policy
fi
export DEBIAN_FRONTEND=noninteractive SYSTEMD_OFFLINE=1

echo "Installing$missing"
# One source out of reach need not be one that these packages come from.
apt-get -qq update || true
# shellcheck disable=SC2086 # a list of words
apt-get -qq -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 install --no-install-recommends $missing >/dev/null ||
	give_up "apt-get could not install$missing."

# The tests start their own copies, so keep these from starting at boot too.
for package in $missing; do
	case $package in
	prometheus*)
		update-rc.d "$package" disable >/dev/null 2>&1 || true
		systemctl disable "$package.service" >/dev/null 2>&1 || true
		;;
	esac
done
