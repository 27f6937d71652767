// Package output writes a command's files and its JSON.
package output

import (
	"bufio"
	"crypto/rand"
	"errors"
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
	mutex     sync.Mutex
	files     []*stagedFile
	folders   []string // that it made, outermost first
	inputs    []input
	ended     bool
	committed bool
}

type stagedFile struct {
	*bufio.Writer
	temporary *os.File
	// path is as it was given, and target is where its symbolic links lead.
	path, target string
}

// An input is a file that no result may replace.
type input struct {
	name string
	info fs.FileInfo
}

var (
	errEnded      = errors.New("the run has ended")
	errFolder     = errors.New("it is a folder")
	errNotRegular = errors.New("it is not an ordinary file")
)

// Protect makes Check and Create refuse every path that leads to a file. The name is for their message.
func (s *Staging) Protect(name string, file fs.FileInfo) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.inputs = append(s.inputs, input{name, file})
}

// Check returns an error if a path leads to a protected file. It asks the file system, which alone knows of
// links, mounts and whether letter case counts.
func (s *Staging) Check(path string) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.check(path)
}

func (s *Staging) check(path string) error {
	info, _ := os.Stat(path) // what is not there is no input
	for _, in := range s.inputs {
		if info != nil && os.SameFile(info, in.info) {
			return invalid.Errorf("writing %q would replace %s: choose another place for the results", path, in.name)
		}
	}
	return nil
}

// Create starts a file, and the folders above it. A symbolic link stays, and the file that it leads to is written.
func (s *Staging) Create(path string) (io.Writer, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.ended {
		return nil, errEnded
	}
	if err := s.check(path); err != nil {
		return nil, err
	}
	file, err := s.stage(path)
	if err != nil {
		return nil, invalid.Errorf("cannot write %q (%w): choose a place that you can write to", path, cause(err))
	}
	s.files = append(s.files, file)
	return file, nil
}

func (s *Staging) stage(path string) (*stagedFile, error) {
	older, err := replaceable(path)
	if err != nil {
		return nil, err
	}
	if err := s.makeFolder(filepath.Dir(path)); err != nil {
		return nil, err
	}
	target, err := followLinks(path)
	if err != nil {
		return nil, err
	}
	temporary, err := os.OpenFile(hiddenName(target, ".tmp"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	if older != nil {
		// A private file stays private. Some file systems have no modes.
		_ = temporary.Chmod(older.Mode().Perm() | 0o200)
	}
	return &stagedFile{bufio.NewWriterSize(temporary, 1<<16), temporary, path, target}, nil
}

// replaceable returns the ordinary file at a path, or nil if nothing is there.
func replaceable(path string) (fs.FileInfo, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errFolder
	case !info.Mode().IsRegular():
		return nil, errNotRegular
	}
	return info, nil
}

// followLinks is filepath.EvalSymlinks for a file that need not exist yet.
func followLinks(path string) (string, error) {
	const maxLinks = 40 // as in Linux
	for range maxLinks {
		folder, name := filepath.Split(path)
		folder, err := filepath.EvalSymlinks(folder + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(folder, name)
		next, _ := os.Readlink(path) // it fails for all but a link
		switch {
		case next == "":
			return path, nil
		case filepath.IsAbs(next):
			path = next
		default:
			path = folder + string(filepath.Separator) + next // Join would cancel a .. against a link before it
		}
	}
	return "", errors.New("it leads through too many links")
}

// hiddenName is a new name in the folder of a file.
func hiddenName(beside, ending string) string {
	return filepath.Join(filepath.Dir(beside), ".spikeflux-"+rand.Text()[:12]+ending)
}

// cause leaves out the paths, which may be temporary ones.
func cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	if failure, ok := errors.AsType[*os.LinkError](err); ok {
		return failure.Err
	}
	return err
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
