package monitor

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// alarm sleeps on a timerfd. A Go timer wakes the runtime's threads some eight
// times for each expiry, which at 100 Hz costs more than all the measuring.
type alarm struct {
	file *os.File
	conn syscall.RawConn
	// when is zero once the timer has been set.
	when unix.ItimerSpec
	wait func(fd uintptr) bool
}

func newAlarm() (*alarm, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	a := &alarm{file: os.NewFile(uintptr(fd), "alarm")}
	a.wait = a.setOrWake
	a.conn, err = a.file.SyscallConn()
	return a, err
}

// sleep returns after d, or once the alarm is closed.
func (a *alarm) sleep(d time.Duration) {
	a.when.Value = unix.NsecToTimespec(max(1, int64(d))) // 0 would stop the timer
	_ = a.conn.Read(a.wait)                              // it fails only when closed
}

// setOrWake sets the timer on its first call, and ends the wait on its second.
// Setting clears the last expiry, so the timer is never read. The call is raw
// because telling the scheduler of it would wake another thread.
func (a *alarm) setOrWake(fd uintptr) bool {
	if a.when == (unix.ItimerSpec{}) {
		return true
	}
	_, _, errno := unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, fd, 0, uintptr(unsafe.Pointer(&a.when)), 0, 0, 0)
	a.when = unix.ItimerSpec{}
	return errno != 0
}

func (a *alarm) close() { a.file.Close() }
