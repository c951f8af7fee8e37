#!/bin/sh
# The virtual machine's first process. It hands over to systemd where there is
# one, which calls it again to run the tests.
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

case ${1:-} in
test) ;;
*)
	[ $$ = 1 ] || exit 2
	if [ -x /lib/systemd/systemd ]; then
		cat >/etc/systemd/system/bed.service <<-UNIT
			[Unit]
			Requires=multi-user.target
			After=multi-user.target
			[Service]
			ExecStart=/bed/init.sh test
			StandardOutput=tty
		UNIT
		# Units get mount namespaces, which cannot be made from the initial root.
		mount --bind / /mnt && cd /mnt && mount --move . / &&
			exec chroot . /lib/systemd/systemd --unit=bed.service --show-status=no
	fi
	mkdir -p /proc /sys /dev /run /tmp /var
	[ -e /var/run ] || ln -s /run /var/run
	mount -t proc proc /proc
	mount -t sysfs sysfs /sys
	mount -t devtmpfs devtmpfs /dev
	;;
esac
case $(cat /proc/cmdline) in
*rdinit=/bed/init.sh*) ;;
*) exit 2 ;;
esac

modprobe --all virtio_pci virtio_net e1000 tun
modprobe ifb numifbs=0
echo "bed: Linux $(uname -rm)"
verdict=passed
for program in /bed/*.test; do
	echo "bed: $program"
	CI=true QMOND_BINARY=/bed/qmond "$program" -test.v -test.parallel 2 -test.run "$(cat /bed/pattern)" 2>&1 || verdict=failed
done
echo "bed: $verdict"
sleep 1 # for the serial line to drain
echo b >/proc/sysrq-trigger
