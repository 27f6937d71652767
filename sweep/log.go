package sweep

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/output"
)

// A killed process loses the points of at most the first interval, and a power cut those of the second.
const (
	writeInterval = 20 * time.Millisecond
	syncInterval  = time.Second
)

// A log is a file of records that only one process ever writes to. So appends need not be atomic, which they
// are not on NFS, and nothing ever follows a torn line.
type log struct {
	path string

	mutex   sync.Mutex
	codec   *codec
	pending []byte

	// These belong to the goroutine that calls flush.
	file     *os.File // nil until there is something to write
	spare    []byte
	unsynced bool
	synced   time.Time
}

func (f *Folder) newLog() *log {
	return &log{path: filepath.Join(f.path, pointsFolder, strings.ToLower(rand.Text()[:16])+".log"), codec: newCodec(f.manifest.ID)}
}

func (l *log) add(index int, r Record) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.pending = l.codec.appendRecord(l.pending, index, r)
}

func (l *log) flush() (err error) {
	l.mutex.Lock()
	l.pending, l.spare = l.spare[:0], l.pending
	l.mutex.Unlock()
	if len(l.spare) > 0 {
		if l.file == nil {
			folder := filepath.Dir(l.path)
			if err := os.MkdirAll(folder, 0o777); err != nil {
				return err
			}
			if l.file, err = createNew(l.path); err != nil {
				return err
			}
			output.SyncFolder(folder)
			output.SyncFolder(filepath.Dir(folder))
		}
		if _, err := l.file.Write(l.spare); err != nil {
			return err
		}
		l.unsynced = true
	}
	if l.unsynced && time.Since(l.synced) >= syncInterval {
		l.unsynced, l.synced = false, time.Now()
		return l.file.Sync()
	}
	return nil
}

// keepWriting flushes until done is closed or a write fails, and then closes the log.
func (l *log) keepWriting(done <-chan struct{}) (err error) {
	ticker := time.NewTicker(writeInterval)
	defer ticker.Stop()
	for last := false; !last && err == nil; err = l.flush() {
		select {
		case <-done:
			last = true
		case <-ticker.C:
		}
	}
	return l.close(err)
}

func (l *log) close(err error) error {
	if l.file != nil {
		err = invalid.First(err, l.file.Sync(), l.file.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot keep more points in %q (%w): those written so far are safe, so mend that and run the sweep again", filepath.Dir(l.path), cause(err))
	}
	return nil
}

// readLogs returns the paths that it read. A log that has gone was merged into a new one, so it then looks again.
func (f *Folder) readLogs(found func(index int, r Record)) (paths []string, err error) {
	folder, points, seen := filepath.Join(f.path, pointsFolder), f.plan.Len(), map[string]bool{}
	for again := true; again; {
		entries, err := os.ReadDir(folder)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		again = false
		for _, entry := range entries {
			path := filepath.Join(folder, entry.Name())
			if seen[path] || entry.IsDir() || filepath.Ext(path) != ".log" {
				continue
			}
			seen[path] = true
			err := f.readLog(path, func(index int, r Record) {
				if index >= 0 && index < points {
					found(index, r)
				}
			})
			switch {
			case err == nil:
				paths = append(paths, path)
			case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ESTALE):
				again = true
			default:
				return nil, err
			}
		}
	}
	return paths, nil
}

func (f *Folder) readLog(path string, found func(index int, r Record)) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // it was only read
	return newCodec(f.manifest.ID).read(file, found)
}

// compact puts one log in the place of several. It removes only what the new log holds, and only once that is
// on disk. If it cannot, as on a full disk, the old logs serve as well.
func (f *Folder) compact(records []Record, old []string) {
	l := f.newLog()
	var err error
	for i := 0; i < len(records) && err == nil; i++ {
		if l.add(i, records[i]); len(l.pending) > 1<<20 || i == len(records)-1 {
			err = l.flush()
		}
	}
	if l.close(err) != nil {
		old = []string{l.path}
	}
	for _, path := range old {
		_ = os.Remove(path)
	}
}

// tidy removes the temporary files of processes that were killed. A recent one may be in use.
func (f *Folder) tidy() {
	entries, _ := os.ReadDir(f.path)
	for _, entry := range entries {
		temporary, _ := filepath.Match(".spikeflux-*.tmp", entry.Name())
		if info, err := entry.Info(); temporary && err == nil && time.Since(info.ModTime()) > time.Hour {
			_ = os.Remove(filepath.Join(f.path, entry.Name()))
		}
	}
}
