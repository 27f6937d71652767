package output

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spikeflux/spikeflux/internal/invalid"
)

// A watchedDisk notes each call, and fails the rename of a number, counted from 1.
type watchedDisk struct {
	calls       []string
	renames     int
	failAt      int
	afterRename func()
}

func (d *watchedDisk) rename(from, to string) error {
	if d.renames++; d.renames == d.failAt {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: fs.ErrPermission}
	}
	d.calls = append(d.calls, "rename")
	defer d.afterRename()
	return os.Rename(from, to)
}

func (d *watchedDisk) syncFile(file *os.File) error {
	info, err := file.Stat()
	if err == nil && info.Size() > 0 {
		d.calls = append(d.calls, "sync")
	}
	return err
}

func (d *watchedDisk) syncFolder(path string) { d.calls = append(d.calls, filepath.Base(path)) }

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func stageFiles(t *testing.T, dir, text string, names ...string) *Staging {
	t.Helper()
	var s Staging
	for _, name := range names {
		file, err := s.Create(filepath.Join(dir, name))
		must(t, err)
		_, err = io.WriteString(file, text)
		must(t, err)
	}
	return &s
}

func texts(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	must(t, err)
	all := map[string]string{}
	for _, entry := range entries {
		text, _ := os.ReadFile(filepath.Join(dir, entry.Name())) // a folder has none
		all[entry.Name()] = string(text)
	}
	return all
}

func TestFilesAreOnTheDiskBeforeTheyHaveTheirNames(t *testing.T) {
	dir, d := filepath.Join(t.TempDir(), "top"), &watchedDisk{afterRename: func() {}}
	must(t, os.Mkdir(dir, 0o777), stageFiles(t, dir, "new", "out/a", "out/b").commit(d))
	first, last := d.calls[:4], slices.Sorted(slices.Values(d.calls[4:]))
	if !slices.Equal(first, []string{"sync", "sync", "rename", "rename"}) ||
		!slices.Equal(last, []string{"out", "top"}) {
		t.Errorf("the calls are %q", d.calls)
	}
}

func TestOldAndNewFilesAreNeverMixed(t *testing.T) {
	const renames = 3 + 4
	for failAt := range renames + 1 {
		dir := t.TempDir()
		must(t, stageFiles(t, dir, "old", "run.json", "a", "c").Commit())
		want := texts(t, dir)
		// What stands there after each rename is what a crash would leave.
		d := &watchedDisk{failAt: failAt, afterRename: func() {
			shown := texts(t, dir)
			maps.DeleteFunc(shown, func(name, _ string) bool { return name[0] == '.' })
			ages := slices.Compact(slices.Sorted(maps.Values(shown)))
			if whole := map[string]int{"old": 3, "new": 4}[shown["run.json"]]; len(ages) > 1 || len(shown) < whole {
				t.Errorf("a crash would leave %v", shown)
			}
		}}
		s := stageFiles(t, dir, "new", "run.json", "a", "b", "c")
		err := s.commit(d)
		s.Discard()
		if failAt == 0 {
			must(t, err)
			want = map[string]string{"run.json": "new", "a": "new", "b": "new", "c": "new"}
		} else if !errors.Is(err, fs.ErrPermission) || !strings.Contains(err.Error(), "as they were") {
			t.Errorf("a failure of rename %d gives %v", failAt, err)
		}
		if got := texts(t, dir); !maps.Equal(got, want) {
			t.Errorf("a failure of rename %d leaves %v", failAt, got)
		}
	}
}

func TestAFolderThatHasTakenAFilesPlaceStays(t *testing.T) {
	dir := t.TempDir()
	must(t, stageFiles(t, dir, "old", "a").Commit())
	s := stageFiles(t, dir, "new", "a", "b")
	must(t, os.Mkdir(filepath.Join(dir, "b"), 0o777))
	err := s.Commit()
	s.Discard()
	if got := texts(t, dir); err == nil || !maps.Equal(got, map[string]string{"a": "old", "b": ""}) {
		t.Errorf("%v, leaving %v", err, got)
	}
}

func TestASymbolicLinkIsWrittenThrough(t *testing.T) {
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	must(t, os.MkdirAll(in("paper/figures"), 0o777), os.WriteFile(in("paper/old"), []byte("old"), 0o600))
	if os.Symlink(filepath.FromSlash("paper/figures"), in("figures")) != nil {
		t.Skip("this user cannot make links")
	}
	must(t, os.Symlink(in("paper/old"), in("first")), os.Symlink("first", in("second")),
		os.Symlink("figures/../absent", in("dangling")), os.Symlink("loop", in("loop")),
		os.Symlink(os.DevNull, in("device")))
	must(t, stageFiles(t, dir, "new", "second", "dangling", "first").Commit())
	if got := texts(t, in("paper")); !maps.Equal(got, map[string]string{"old": "new", "absent": "new", "figures": ""}) {
		t.Errorf("the links lead to %v", got)
	}
	for _, name := range []string{"first", "second", "dangling"} {
		if _, err := os.Readlink(in(name)); err != nil {
			t.Error(err)
		}
	}
	if info, err := os.Stat(in("paper/old")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("a private file has become %v (%v)", info, err)
	}
	for _, name := range []string{"loop", "device"} {
		var s Staging
		if _, err := s.Create(in(name)); !errors.Is(err, invalid.Err) {
			t.Errorf("%s gives %v", name, err)
		}
		s.Discard()
	}
}

func TestAProtectedFileIsRefusedByAnyPath(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "data.csv")
	must(t, os.WriteFile(path, nil, 0o600), os.Link(path, filepath.Join(dir, "link.csv")))
	info, err := os.Stat(path)
	must(t, err)
	var s Staging
	defer s.Discard()
	s.Protect("the data", info)
	_, err = os.Stat(filepath.Join(dir, "DATA.csv"))
	for name, refused := range map[string]bool{"data.csv": true, "link.csv": true, "other.csv": false,
		"DATA.csv": err == nil} {
		if _, err := s.Create(filepath.Join(dir, name)); errors.Is(err, invalid.Err) != refused {
			t.Errorf("%s gives %v", name, err)
		}
	}
}
