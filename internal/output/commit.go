package output

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// A disk is the calls whose order and failure decide what a crash or a locked file leaves.
type disk interface {
	rename(from, to string) error
	syncFile(file *os.File) error
	syncFolder(path string)
}

type realDisk struct{}

func (realDisk) rename(from, to string) error { return os.Rename(from, to) }
func (realDisk) syncFolder(path string)       { SyncFolder(path) }

func (realDisk) syncFile(file *os.File) error {
	err := file.Sync()
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) { // as on some network drives
		return nil
	}
	return err
}

// SyncFolder makes new names last through a power cut, on the systems that offer it.
func SyncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
}

// Commit gives every file its name once all are on the disk, or else leaves the older files as they were.
// Old and new files never stand side by side, and the first that was created is there only when all the others are.
func (s *Staging) Commit() error { return s.commit(realDisk{}) }

// Committed reports whether Commit has given any file its name.
func (s *Staging) Committed() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.committed
}

func (s *Staging) commit(d disk) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ended {
		return errEnded
	}
	for _, f := range s.files {
		if err := invalid.First(f.Flush(), d.syncFile(f.temporary), f.temporary.Close()); err != nil {
			return fmt.Errorf("writing %q: %w", f.path, cause(err))
		}
	}
	e := exchange{disk: d}
	if err := e.replace(s.files); err != nil {
		return fmt.Errorf("%w; %s", err, e.rollBack())
	}
	s.ended, s.committed = true, len(s.files) > 0
	for _, folder := range s.changedFolders() {
		d.syncFolder(folder)
	}
	for _, path := range e.older {
		_ = os.Remove(path) // one that stays does no harm
	}
	return nil
}

func (s *Staging) changedFolders() (folders []string) {
	for _, f := range s.files {
		folders = append(folders, filepath.Dir(f.target))
	}
	for _, made := range s.folders {
		folders = append(folders, filepath.Dir(made))
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// An exchange puts new files in the place of old ones, by renames that it can undo.
type exchange struct {
	disk  disk
	moves []move
	older []string // the hidden names of the old files
}

type move struct{ from, to string }

func (e *exchange) move(from, to string) error {
	err := e.disk.rename(from, to)
	if err == nil {
		e.moves = append(e.moves, move{from, to})
	}
	return err
}

// replace first sets all old files aside, and so meets a locked one before any new file has its name.
func (e *exchange) replace(files []*stagedFile) error {
	failure := func(f *stagedFile, err error) error {
		return fmt.Errorf("cannot put %q in place (%w): if another program has it open, close that", f.path, cause(err))
	}
	if len(files) > 1 { // one rename alone is all or nothing
		for _, f := range files {
			if err := e.setAside(f.target); err != nil {
				return failure(f, err)
			}
		}
	}
	for _, f := range slices.Backward(files) {
		if err := e.move(f.temporary.Name(), f.target); err != nil {
			return failure(f, err)
		}
	}
	return nil
}

// setAside keeps the old name within the hidden one, for whoever finds it after a crash.
func (e *exchange) setAside(path string) error {
	if older, err := replaceable(path); older == nil {
		return err
	}
	hidden := hiddenName(path, fmt.Sprintf("-%.50s.old", filepath.Base(path)))
	err := e.move(path, hidden)
	if err == nil {
		e.older = append(e.older, hidden)
	} else if errors.Is(err, fs.ErrNotExist) { // another run has just moved it
		return nil
	}
	return err
}

// rollBack undoes the moves, and says how that went.
func (e *exchange) rollBack() string {
	outcome := "older results are as they were"
	for _, m := range slices.Backward(e.moves) {
		if e.disk.rename(m.to, m.from) != nil && slices.Contains(e.older, m.to) {
			outcome = fmt.Sprintf("older files that could not be put back have names such as %q", m.to)
		}
	}
	return outcome
}
