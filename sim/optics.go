package sim

import (
	"cmp"
	"math"

	"github.com/hsregd/hsregd/calib"
	"github.com/hsregd/hsregd/internal/lists"
	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream"
)

// bandGroup is how many bands are mixed at a time.
const bandGroup = 4

// optics images the ground onto one detector, in three steps for each line. It blurs each material along
// track, about the curve where the line meets the ground; mixes the materials into bands; and blurs each
// band across track, about the place where each sample of that band looks.
//
// Bands look along slightly different curves. The first step is done for a few of them, the traces, and
// mixing interpolates between those.
type optics struct {
	lattice
	pass           *Pass
	detector       stream.Detector
	ground         window
	field          *field // nil for SWIR, whose pixels define the ground's coordinates
	samples        int
	scaleX, scaleY float64
	mirrored       bool
	// knotStep is the distance, in SWIR pixels, between the places where a line is traced to the ground.
	knotStep  float64
	keystones []calib.Keystone
	// groups lists the elements that share each offset, and light has the line that they make, band after band.
	groups map[offset][]int
	light  []float32

	traces []float64 // each trace's keystone along track
	shares []float32 // for each band, the weight of each trace
	mixing []float32 // for each band, the weight of each material of each trace

	along, across blur
	curve         []float64
	spans         []vec.Span
	weights       []float32
	blurred       []float32 // a row for each material of each trace
	mixed         []float32 // a row for each band of a group
	// places has, for each trace, the column that each sample looks at; then its derivative by sample;
	// then that derivative times the sample's place on the slit.
	places, bandPlaces, placeWeights []float32
}

// newOptics makes a detector's optics. spectra gives each band's response to each material.
func newOptics(p *Pass, d stream.Detector, paint painter, spectra [][materials]float32) *optics {
	detector := p.detector(d)
	o := &optics{lattice: p.lattice, pass: p, detector: d, samples: detector.Samples, keystones: p.keystones[d], knotStep: p.field.knotStep}
	o.ground = window{paint: paint, stride: materials * o.columns}
	o.scaleX, o.scaleY = 1, 1
	if d == stream.VNIR {
		o.scaleX, o.scaleY = p.geometry.ScaleX, p.geometry.ScaleY
		o.field, o.mirrored = p.field, p.config.Instrument.Mirrored
	}
	trueX, trueY := p.trueScales(d)
	o.groups, o.light = map[offset][]int{}, make([]float32, (detector.Bands+1)*o.samples)
	for x := range o.samples {
		at := p.elementOffset(d, x)
		o.groups[at] = append(o.groups[at], x)
		o.ground.spare = max(o.ground.spare, int(2*math.Abs(at.y)/trueY/o.cell))
	}
	o.along = newBlur(cmp.Or(detector.BlurAlong, detector.Blur) / trueY / o.cell)
	o.across = newBlur(detector.Blur / trueX / o.cell)
	o.traces = chooseTraces(detector.Keystone / 3)
	for band, k := range o.keystones {
		for i := range o.traces {
			share := float32(lagrange(o.traces, i, float64(k.DY)))
			o.shares = append(o.shares, share)
			for _, response := range spectra[band] {
				o.mixing = append(o.mixing, share*response)
			}
		}
	}
	o.curve = make([]float64, max(o.columns, o.samples))
	o.spans = make([]vec.Span, o.columns/vec.Lanes)
	o.blurred = make([]float32, len(o.traces)*materials*o.columns)
	o.mixed = make([]float32, bandGroup*o.columns)
	o.places = make([]float32, (len(o.traces)+2)*o.samples)
	o.bandPlaces, o.placeWeights = make([]float32, o.samples), make([]float32, len(o.traces)+2)
	return o
}

// chooseTraces returns Chebyshev nodes, enough to interpolate over offsets up to a limit.
func chooseTraces(limit float64) []float64 {
	if limit == 0 {
		return []float64{0}
	}
	n := 2 + int(math.Ceil(max(limit-0.04, 0)/0.15))
	return lists.Make(n, func(i int) float64 { return limit * math.Cos(math.Pi*(float64(i)+0.5)/float64(n)) })
}

// lagrange returns the weight of node i in the polynomial through all nodes, at x.
func lagrange(nodes []float64, i int, x float64) float64 {
	weight := 1.0
	for j, node := range nodes {
		if j != i {
			weight *= (x - node) / (nodes[i] - node)
		}
	}
	return weight
}

// scan images a line: the whole of it for each group of elements, which keep their own samples of it.
func (o *optics) scan(line int) {
	whole := o.light[len(o.keystones)*o.samples:]
	for at, elements := range o.groups {
		o.aim(float64(line)+at.y, at.x+o.pass.lineOffset(o.detector, line))
		for band := range o.keystones {
			o.image(whole, band)
			for _, x := range elements {
				o.light[band*o.samples+x] = whole[x]
			}
		}
	}
}

// band fills dst with the light that each sample of a band received in the last scan.
func (o *optics) band(dst []float32, band int) { copy(dst, o.light[band*o.samples:][:o.samples]) }

// aim prepares a straight line, some samples aside. Its bands must then be imaged in rising order.
func (o *optics) aim(line, aside float64) {
	for i, offset := range o.traces {
		y := (line-offset+0.5)/o.scaleY - 0.5
		o.traceColumns(y)
		o.blurAlong(o.blurred[i*materials*o.columns:])
		o.traceSamples(o.places[i*o.samples:][:o.samples], y, aside)
	}
	n := o.samples
	slope, lever := o.places[len(o.traces)*n:][:n], o.places[(len(o.traces)+1)*n:]
	for x := range slope {
		left, right := max(x-1, 0), min(x+1, n-1)
		slope[x] = (o.places[right] - o.places[left]) / float32(right-left)
		lever[x] = slope[x] * float32(calib.Across(float64(x), n))
	}
}

// image fills dst with the light that each sample of a band receives.
func (o *optics) image(dst []float32, band int) {
	traces := len(o.traces)
	if ins := traces * materials; band%bandGroup == 0 {
		end := min(band+bandGroup, len(o.keystones))
		vec.Mix(o.mixed, o.columns, o.blurred, o.columns, o.mixing[band*ins:end*ins], ins, o.columns)
	}
	// Sample x of this band sees what the typical band sees at x - (DX + Slope*Across(x)) / stretch.
	k := o.keystones[band]
	stretch := 1 + 2*k.Slope/float32(o.samples-1)
	copy(o.placeWeights, o.shares[band*traces:][:traces])
	o.placeWeights[traces], o.placeWeights[traces+1] = -k.DX/stretch, -k.Slope/stretch
	vec.Combine(o.bandPlaces, o.places, o.samples, o.placeWeights)
	vec.FIR(dst, o.mixed[band%bandGroup*o.columns:][:o.columns], o.bandPlaces, 1, -float32(o.across.lead), o.across.table)
}

// traceColumns sets curve to the lattice row at which the nominal line y crosses each column.
func (o *optics) traceColumns(y float64) {
	at := y
	o.interpolate(o.curve[:o.columns], o.cell, func(column float64) float64 {
		if o.field != nil {
			_, at = o.field.solve((float64(o.first)+column)*o.cell, at, 0, y, true)
		}
		return at / o.cell
	})
}

// traceSamples fills dst with the lattice column that each sample of the nominal line y looks at.
func (o *optics) traceSamples(dst []float32, y, aside float64) {
	shift, at := 0.0, y
	o.interpolate(o.curve[:o.samples], 1/o.scaleX, func(sample float64) float64 {
		if o.mirrored {
			sample = float64(o.samples-1) - sample
		}
		nominal := (sample+aside+0.5)/o.scaleX - 0.5
		x := nominal
		if o.field != nil {
			x, at = o.field.solve(nominal+shift, at, nominal, y, false)
			shift = x - nominal
		}
		return x/o.cell - float64(o.first)
	})
	for i := range dst {
		dst[i] = float32(o.curve[i])
	}
}

// interpolate fills dst with a smooth function of its index, by cubics through knots. pitch is the
// distance between indices, in SWIR pixels.
func (o *optics) interpolate(dst []float64, pitch float64, f func(index float64) float64) {
	step := max(1, min(int(o.knotStep/pitch), len(dst)/24))
	b, c, d := f(float64(-step)), f(0), f(float64(step))
	for i := 0; i < len(dst); i += step {
		a := b
		b, c, d = c, d, f(float64(i+2*step))
		p1, p2, p3 := c-a/3-b/2-d/6, (a+c)/2-b, (d-a)/6+(b-c)/2
		for k := range dst[i:min(i+step, len(dst))] {
			t := float64(k) / float64(step)
			dst[i+k] = b + t*(p1+t*(p2+t*p3))
		}
	}
}
