// Package output writes a command's files and its JSON.
package output

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// A Staging holds files under temporary names until Commit, so that a run that fails or is
// interrupted leaves nothing half written, and leaves older results as they were.
// Discard may be called from any goroutine.
type Staging struct {
	mutex   sync.Mutex
	files   []*stagedFile
	folders []string // that it made, outermost first
	ended   bool
}

type stagedFile struct {
	*bufio.Writer
	temporary *os.File
	path      string
}

var errEnded = errors.New("the run has ended")

// Create starts a file, and the folders above it.
func (s *Staging) Create(path string) (io.Writer, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ended {
		return nil, errEnded
	}
	refuse := func(cause error) error {
		if failure, ok := errors.AsType[*fs.PathError](cause); ok {
			cause = failure.Err
		}
		return invalid.Errorf("cannot write %q (%w): choose a place that you can write to", path, cause)
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, refuse(errors.New("it is a folder"))
	}
	if err := s.makeFolder(filepath.Dir(path)); err != nil {
		return nil, refuse(err)
	}
	name := filepath.Join(filepath.Dir(path), ".spikeflux-"+rand.Text()[:12]+".tmp")
	temporary, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, refuse(err)
	}
	file := &stagedFile{bufio.NewWriterSize(temporary, 1<<16), temporary, path}
	s.files = append(s.files, file)
	return file, nil
}

func (s *Staging) makeFolder(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || path == filepath.Dir(path) {
		return err
	}
	if err := s.makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	err := os.Mkdir(path, 0o777)
	if err == nil {
		s.folders = append(s.folders, path)
	} else if errors.Is(err, fs.ErrExist) { // another run made it meanwhile
		return nil
	}
	return err
}

// Commit gives every file its name, the first created last, once all are written in full.
func (s *Staging) Commit() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ended {
		return errEnded
	}
	for _, f := range s.files {
		if err := invalid.First(f.Flush(), f.temporary.Close()); err != nil {
			return fmt.Errorf("writing %q: %w", f.path, err)
		}
	}
	for _, f := range slices.Backward(s.files) {
		if err := os.Rename(f.temporary.Name(), f.path); err != nil {
			return fmt.Errorf("writing %q: %w", f.path, err)
		}
	}
	s.ended = true
	return nil
}

// Discard removes all that has not been committed.
func (s *Staging) Discard() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ended {
		return
	}
	s.ended = true
	// Nothing more can be done about a failure here, and a folder that others have filled should stay.
	for _, f := range s.files {
		_ = f.temporary.Close()
		_ = os.Remove(f.temporary.Name())
	}
	for _, folder := range slices.Backward(s.folders) {
		_ = os.Remove(folder)
	}
}
