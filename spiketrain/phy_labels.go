package spiketrain

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikeflux/spikeflux/internal/invalid"
	"github.com/spikeflux/spikeflux/internal/numfile"
	"github.com/spikeflux/spikeflux/internal/textfile"
)

// clusterProperties has, for each column of the tables in lower case, its text for each cluster.
type clusterProperties map[string]map[float64]string

// readProperties lets a table of one property overrule cluster_info.tsv, which only gathers the others.
func (s sorting) readProperties() (clusterProperties, error) {
	properties := clusterProperties{}
	order := []string{"cluster_info.tsv", "cluster_groups.csv", "cluster_group.csv", "cluster_group.tsv"}
	rank := func(path string) int { return slices.Index(order, filepath.Base(path)) }
	tables := slices.Clone(s.tables)
	slices.SortStableFunc(tables, func(a, b string) int { return rank(a) - rank(b) })
	for _, path := range tables {
		isGroups := rank(path) > 0
		_, err := numfile.Open(path, func(r io.Reader) (bool, error) { return true, properties.add(r, isGroups) })
		if err != nil {
			return properties, err
		}
	}
	if properties["group"] == nil {
		properties["group"] = properties["kslabel"]
	}
	return properties, nil
}

func (p clusterProperties) add(file io.Reader, isGroups bool) error {
	text, err := textfile.Read(file, maxClusterTableBytes)
	if err != nil {
		return err
	}
	rows := csv.NewReader(bytes.NewReader(text))
	header, _, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n"))
	rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes = '\t', -1, true
	if at := bytes.IndexAny(header, ",; "); at >= 0 && bytes.IndexByte(header, '\t') < 0 {
		rows.Comma = rune(header[at])
	}
	table, err := rows.ReadAll()
	if err != nil {
		return invalid.Errorf("%w", err)
	} else if len(table) == 0 {
		return nil
	}
	names := table[0]
	for j, name := range names {
		names[j] = strings.ToLower(textfile.Label([]byte(name)))
	}
	idAt := slices.IndexFunc(names, func(name string) bool { return name == "cluster_id" || name == "id" })
	if idAt < 0 {
		return invalid.Errorf("its first line names no column cluster_id: correct it")
	}
	if isGroups && len(names) == 2 { // Kilosort copies its own labels there, header and all
		names[1-idAt] = "group"
	}
	for i, row := range table[1:] {
		if strings.TrimSpace(strings.Join(row, "")) == "" ||
			strings.EqualFold(strings.TrimSpace(row[0]), names[0]) && names[0] != "" {
			continue
		}
		id, err := strconv.ParseFloat(textfile.Label([]byte(append(row, make([]string, idAt)...)[idAt])), 64)
		if err != nil || !isWhole(id) {
			return invalid.Errorf("row %d has no whole number as its cluster_id: correct it", i+2)
		}
		for j, cell := range row[:min(len(row), len(names))] {
			if p[names[j]] == nil {
				p[names[j]] = map[float64]string{}
			}
			p[names[j]][id] = textfile.Label([]byte(cell))
		}
	}
	return nil
}

// property returns a cluster's text in a column, or nil if there is no such column.
func (p clusterProperties) property(name string) func(id float64) string {
	switch name = strings.ToLower(name); {
	case slices.Contains([]string{"cluster", "cluster_id", "id", "unit"}, name):
		return clusterLabel
	case name == "group" || name == "label" && p[name] == nil:
		return func(id float64) string { return cmp.Or(p["group"][id], "unsorted") }
	case p[name] == nil:
		return nil
	}
	return func(id float64) string { return p[name][id] }
}

func (s sorting) selectClusters(ids []float64, selection map[string][]string, out *Recording) ([]float64, error) {
	properties, err := s.readProperties()
	if err != nil && len(selection) > 0 {
		return nil, err
	} else if err != nil {
		out.warn("the labels of the clusters were not read: %v", err)
	}
	kept := slices.Clone(ids)
	for _, name := range slices.Sorted(maps.Keys(selection)) {
		textOf := properties.property(name)
		if textOf == nil {
			return nil, invalid.Errorf("the clusters have no %.40q: --select takes cluster, group or one of %.200q",
				name, strings.Join(slices.Sorted(maps.Keys(properties)), ", "))
		}
		for _, wanted := range selection[name] {
			if !slices.ContainsFunc(ids, func(id float64) bool { return strings.EqualFold(textOf(id), wanted) }) {
				out.warn("no cluster has %.40s=%.40s", name, wanted)
			}
		}
		kept = slices.DeleteFunc(kept, func(id float64) bool {
			return !slices.ContainsFunc(selection[name], func(wanted string) bool {
				return strings.EqualFold(textOf(id), wanted)
			})
		})
	}
	groupOf, groups := properties.property("group"), map[string]int{}
	for _, id := range ids {
		groups[strings.ToLower(groupOf(id))]++
	}
	switch {
	case len(selection) > 0 && len(kept) == 0:
		return nil, fmt.Errorf("%w: the clusters' groups are %.100q", errNoneSelected, slices.Sorted(maps.Keys(groups)))
	case len(selection) == 0 && groups["noise"] > 0:
		out.warn("%s labelled as noise, and counted with the rest: give --select group=good, or group=good,mua",
			counted(groups["noise"], "cluster is", "clusters are"))
	}
	return kept, nil
}
