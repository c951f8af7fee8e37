// Package state keeps files that outlive the process: each is replaced
// atomically, versioned and checksummed.
package state

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// ErrInUse means that another process holds the directory.
var ErrInUse = errors.New("in use by another qmond: stop that one, or give each its own state directory")

// Store is a state directory. It is not safe for concurrent use, but for Forget and Stats.
type Store struct {
	dir string
	// lock is the directory, held under flock; nil while it cannot be opened.
	lock *os.File
	// guarded holds, by name, why a file must be set aside before it is replaced.
	guarded map[string]error

	mu      sync.Mutex
	stats   Stats
	failing map[string]bool
}

// Stats counts a store's writes.
type Stats struct {
	Writes, Failures, Bytes uint64
	// Failing is set while some file's last write has failed.
	Failing bool
}

// Open makes the directory if need be, and takes it for this process. After an
// error other than ErrInUse the store is usable, and tries again on each Save.
func Open(dir string) (*Store, error) {
	s := &Store{dir: dir, guarded: map[string]error{}, failing: map[string]bool{}}
	return s, s.acquire()
}

func (s *Store) acquire() error {
	if s.lock != nil {
		return nil
	}
	if err := os.MkdirAll(s.dir, 0o750); err != nil {
		return err
	}
	dir, err := os.Open(s.dir)
	if err != nil {
		return err
	}
	// Any other failure means a file system without locks, which is no reason to keep no state.
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		dir.Close()
		return fmt.Errorf("the state directory %s is %w", s.dir, ErrInUse)
	}
	s.lock = dir
	return nil
}

// Close lets go of the directory.
func (s *Store) Close() {
	if s.lock != nil {
		s.lock.Close()
	}
}

// LinkFile returns the name of a link's file. A link's name is any text, so only
// its plain characters are kept, and a hash keeps different names apart.
func LinkFile(link string) string {
	plain := strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' {
			return r
		}
		return '_'
	}, link)
	sum := sha256.Sum256([]byte(link))
	return fmt.Sprintf("link-%.40s-%x.state", plain, sum[:8])
}

// Load hands a file's payload to use, unless there is no such file. A file that
// cannot be read, or that use refuses, is set aside, and the error says so.
func (s *Store) Load(name string, use func(payload []byte, saved time.Time) error) error {
	path := filepath.Join(s.dir, name)
	payload, saved, err := read(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	}
	if err == nil {
		if err = use(payload, saved); err == nil {
			return nil
		}
	}
	s.guarded[name] = err
	aside, asideErr := s.setAside(name)
	if asideErr != nil {
		return fmt.Errorf("%s: %w; it is left as it is, since it cannot be set aside (%w)", path, err, asideErr)
	}
	return fmt.Errorf("%s: %w; it is set aside as %s", path, err, aside)
}

func read(path string) ([]byte, time.Time, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, time.Time{}, err
	}
	defer f.Close()
	file, err := io.ReadAll(io.LimitReader(f, maxSize))
	if err != nil {
		return nil, time.Time{}, err
	}
	return decode(file)
}

// setAside moves a guarded file to a name that is free.
func (s *Store) setAside(name string) (string, error) {
	kind := "damaged"
	if errors.Is(s.guarded[name], errNewer) {
		kind = "newer"
	}
	for n := 1; ; n++ {
		aside := fmt.Sprintf("%s.%s-%d", name, kind, n)
		if _, err := os.Lstat(filepath.Join(s.dir, aside)); err == nil {
			continue
		}
		if err := os.Rename(filepath.Join(s.dir, name), filepath.Join(s.dir, aside)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
		delete(s.guarded, name)
		return aside, nil
	}
}

// Save replaces a file. After a failure or a crash, the old one is still whole.
func (s *Store) Save(name string, payload []byte, saved time.Time) error {
	file, err := encode(payload, saved)
	if err == nil {
		err = s.replace(name, file)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.stats.Failures++
		s.failing[name] = true
	} else {
		s.stats.Writes++
		s.stats.Bytes += uint64(len(file))
		delete(s.failing, name)
	}
	return err
}

func (s *Store) replace(name string, file []byte) error {
	if err := s.acquire(); err != nil {
		return err
	}
	if s.guarded[name] != nil {
		if _, err := s.setAside(name); err != nil {
			return err
		}
	}
	// One fixed name, which the lock makes safe, so that crashes leave no litter.
	draft := filepath.Join(s.dir, "draft.tmp")
	f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|syscall.O_NOFOLLOW, 0o600)
	if err != nil {
		return err
	}
	if _, err = f.Write(file); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(draft, filepath.Join(s.dir, name))
	}
	if err != nil {
		os.Remove(draft)
		return err
	}
	_ = s.lock.Sync() // some file systems cannot sync a directory
	return nil
}

// Forget stops counting a file that will not be written again as failing.
func (s *Store) Forget(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.failing, name)
}

// Stats returns the counts so far. Any goroutine may call it.
func (s *Store) Stats() Stats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats := s.stats
	stats.Failing = len(s.failing) > 0
	return stats
}
