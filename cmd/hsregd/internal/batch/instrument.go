package batch

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/api"
	"github.com/hsregd/hsregd/cmd/hsregd/internal/offline"
	"github.com/hsregd/hsregd/store"
)

// instrument is the passes of one nominal geometry, in the order of their names.
type instrument struct {
	name     string
	geometry store.Geometry
	passes   []*pass
	// teachers are the passes that the calibration is learned from.
	teachers []*pass
	// contested says that other passes agree on another calibration, so that a pass without texture could have either.
	contested bool
}

// givenName is that of the one instrument of a batch that was given its calibration.
const givenName = "given"

func (in *instrument) calibrated() bool { return in.name == givenName || len(in.teachers) > 0 }

// groupByGeometry sorts the passes that have a lesson into instruments, which are named after their sizes.
func groupByGeometry(passes []*pass) (all []*instrument) {
	names := map[string]int{}
	for _, p := range passes {
		if p.err != nil {
			continue
		}
		g := p.lesson.Geometry
		at := slices.IndexFunc(all, func(in *instrument) bool { return offline.Alike(in.geometry, g) })
		if at < 0 {
			name := fmt.Sprintf("%dx%d-%dx%d", g.FixedSamples, g.FixedBands, g.MovingSamples, g.MovingBands)
			names[name]++
			if names[name] > 1 {
				name += fmt.Sprint("-", names[name])
			}
			at = len(all)
			all = append(all, &instrument{name: name, geometry: g})
		}
		p.instrument = all[at]
		all[at].passes = append(all[at].passes, p)
	}
	return all
}

// textured returns the passes that have something to teach.
func (in *instrument) textured() []*pass {
	return slices.DeleteFunc(slices.Clone(in.passes), func(p *pass) bool { return p.err != nil || len(p.lesson.Tiles) == 0 })
}

// adoptScale gives the instrument the median of the scales that were found, if most passes were not found at the
// nominal one. It returns the passes that must then be measured again, since slits compare only at one scale.
func (in *instrument) adoptScale() (again []*pass) {
	textured := in.textured()
	found := slices.DeleteFunc(slices.Clone(textured), in.hasScaleOf)
	if 2*len(found) <= len(textured) {
		return nil
	}
	slices.SortStableFunc(found, func(a, b *pass) int { return cmp.Compare(a.lesson.Scale[0], b.lesson.Scale[0]) })
	in.geometry = found[len(found)/2].lesson.measuredIn()
	return slices.DeleteFunc(textured, in.hasScaleOf)
}

func (in *instrument) hasScaleOf(p *pass) bool {
	return offline.Alike(in.geometry, p.lesson.measuredIn())
}

func (in *instrument) scale() [2]float64 { return [2]float64{in.geometry.ScaleX, in.geometry.ScaleY} }

// cluster is passes whose slits agree.
type cluster struct {
	passes      []*pass
	calibration calib.Calibration
}

// clusterPasses puts each pass into the first cluster that it fits, or else begins another with it: the leader
// algorithm. The largest cluster comes first.
func clusterPasses(passes []*pass) (all []*cluster) {
	const mostClusters = 256 // keeps the work linear where no two passes agree
	for _, p := range passes {
		at := slices.IndexFunc(all, func(c *cluster) bool { return p.lesson.fits(&c.calibration) })
		if at < 0 && len(all) == mostClusters {
			continue
		}
		if at < 0 {
			at = len(all)
			all = append(all, new(cluster))
		}
		all[at].passes = append(all[at].passes, p)
		p.lesson.teach(&all[at].calibration)
	}
	slices.SortStableFunc(all, func(a, b *cluster) int { return len(b.passes) - len(a.passes) })
	return all
}

// calibrate chooses the teachers, and fuses their lessons. It returns nil if there are none.
func (in *instrument) calibrate() (*api.Import, error) {
	textured := in.textured()
	comparable := slices.DeleteFunc(slices.Clone(textured), func(p *pass) bool { return p.lesson.Reversed || !in.hasScaleOf(p) })
	clusters := clusterPasses(comparable)
	if len(clusters) == 0 {
		return nil, nil
	}
	// One pass that stands alone against several is taken for a bad pass, and two that agree for another state of the instrument.
	most := len(clusters[0].passes)
	rivalled := len(clusters) > 1 && len(clusters[1].passes) >= 2
	in.contested = rivalled || len(textured)-len(comparable) >= 2 || 2*most <= len(textured)
	in.teachers = orderByLag(clusters[0].passes)

	if len(textured)-len(comparable) < 2 {
		in.findNeighbours(clusters, len(textured))
	}
	for _, p := range in.teachers {
		p.taught = true
	}
	file, err := in.fuse(in.teachers)
	if err != nil {
		return nil, err
	}
	if in.contested && len(clusters) > 1 {
		// A change that waits to be confirmed widens the errors of a pass until it has measured for itself.
		rival := &clusters[1].calibration
		file.Model.Candidate = calib.Candidate{
			Tiles: 1, Mirrored: rival.Mirrored, Slit: rival.Slit, Pass: rival.Passes.First, Offset: rival.Passes.Offset,
		}
	}
	return file, nil
}

// fuse returns the calibration that some passes teach, in their order.
func (in *instrument) fuse(teachers []*pass) (*api.Import, error) {
	file := &api.Import{Geometry: &in.geometry}
	for _, p := range teachers {
		var whole lesson
		err := readJSON(p.lessonPath, &whole)
		if err != nil {
			return nil, err
		}
		whole.teach(&file.Model)
	}
	return file, nil
}

// orderByLag puts the pass with the median lag first, since a calibration keeps the lag that it begins with. It leaves out
// a single pass that lies far from all the others, which would otherwise widen the errors of every pass without texture.
func orderByLag(passes []*pass) []*pass {
	const farLines, farTimes = 1, 5
	lags := map[*pass]float64{}
	for _, p := range passes {
		lags[p] = p.lesson.lag()
	}
	sorted := slices.Clone(passes)
	slices.SortStableFunc(sorted, func(a, b *pass) int { return cmp.Compare(lags[a], lags[b]) })
	median := sorted[len(sorted)/2]
	distance := func(p *pass) float64 { return math.Abs(lags[p] - lags[median]) }
	slices.SortStableFunc(sorted, func(a, b *pass) int { return cmp.Compare(distance(b), distance(a)) })
	var outlier *pass
	if len(sorted) >= 3 && distance(sorted[0]) > max(farLines, farTimes*distance(sorted[1])) {
		outlier = sorted[0]
	}
	rest := slices.DeleteFunc(slices.Clone(passes), func(p *pass) bool { return p == median || p == outlier })
	return slices.Insert(rest, 0, median)
}
