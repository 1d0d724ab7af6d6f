package sim

import (
	"math"

	"github.com/hsregd/hsregd/kernel/vec"
	"github.com/hsregd/hsregd/stream"
)

// waterLevel is the height of lakes, in standard deviations of the terrain.
const waterLevel = -1.25

// ground paints the scene on the lattice. Both detectors have their own, which differ only in where
// they see the clouds and the roofs of blocks.
type ground struct {
	lattice
	scene Scene
	// middle is that of SWIR's slit.
	middle float64
	roll   dice

	terrain, hills, growth, rock, grain, use *texture
	// ridges holds two neighbouring rows of the hills with their craters, the later being ridgeRow.
	ridges   [2][]float32
	ridgeRow int
	ejecta   []float32

	clouds, shadows *texture
	cloudLevel      float32
	cloudRows       int
	cloudOpacity    float32

	// firstRow is where the scene begins, after any empty lines.
	firstRow int
	blocks   blocks
	// displaced is set for the detector that sees roofs apart from the ground.
	displaced bool
}

func newGround(p *Pass, d stream.Detector) *ground {
	c, l := &p.config, p.lattice
	roll := dice(c.Seed).at(forGround)
	g := &ground{
		lattice: l, middle: float64(c.Instrument.SWIR.Samples-1) / 2, scene: c.Scene, roll: roll, ridgeRow: math.MinInt,
		terrain: newTexture(l, roll.at(-1), 110, 3, 0.9),
		hills:   newTexture(l, roll.at(-2), 30, 2*l.cell, 1.15),
		growth:  newTexture(l, roll.at(-3), 45, 3, 0.5),
		rock:    newTexture(l, roll.at(-4), 28, 2, 0.45),
		grain:   newTexture(l, roll.at(-5), 7, 2*l.cell, 0.15),
		use:     newTexture(l, roll.at(-6), 120, 50, 1),
		ridges:  [2][]float32{make([]float32, l.columns), make([]float32, l.columns)},
		ejecta:  make([]float32, l.columns),
		blocks:  p.blocks, displaced: d == stream.VNIR, firstRow: math.MinInt, cloudOpacity: float32(1 - c.CloudTransmission),
	}
	if c.EmptyLines > 0 {
		g.firstRow = int(float64(c.EmptyLines) / l.cell)
	}
	if c.Clouds > 0 {
		g.clouds, g.shadows = newTexture(l, roll.at(-7), 50, 3, 0.8), newTexture(l, roll.at(-7), 50, 3, 0.8)
		g.cloudLevel = float32(max(math.Sqrt2*math.Erfinv(1-2*c.Clouds), -9))
		if d == stream.VNIR {
			g.cloudRows = int(math.Round(c.CloudParallax / l.cell))
		}
	}
	return g
}

// cover is the share of each material at a point.
type cover [materials]float32

// lay puts a share of another cover on top.
func (c *cover) lay(top *cover, share float32) {
	for m := range c {
		c[m] += share * (top[m] - c[m])
	}
}

// spread puts a share of one material on top.
func (c *cover) spread(material int, share float32) {
	if share > 0 {
		for m := range c {
			c[m] *= 1 - share
		}
		c[material] += share
	}
}

func (g *ground) paint(dst []float32, row int) {
	switch {
	case row < g.firstRow || g.scene == Ocean || g.scene == Night:
		clear(dst)
		vec.Fill(dst[water*g.columns:][:g.columns], 1)
	case g.scene == Crops:
		g.paintCrops(dst, row)
	case g.scene == Belt:
		g.paintBelt(dst, row)
	default:
		g.paintLand(dst, row)
	}
	if g.blocks.highest > 0 {
		g.paintRoofs(dst, row)
	}
	if g.clouds != nil {
		g.paintClouds(dst, row)
	}
}

func (g *ground) paintLand(dst []float32, row int) {
	if g.ridgeRow != row {
		g.nextRidge(row)
	}
	g.nextRidge(row + 1)
	here, below := g.ridges[0], g.ridges[1]
	height, growth, rock := g.terrain.row(row), g.growth.row(row), g.rock.row(row)
	grain, use := g.grain.row(row), g.use.row(row)
	speckles, perCell := g.roll.at(-8).at(row), float32(1/g.cell)
	for i := range g.columns {
		speckle := speckles.at(g.first + i)
		c := wild(growth[i]+0.3*grain[i]+0.3*speckle.signed(0), rock[i]+0.4*speckle.signed(1), height[i])
		c.spread(clay, min(g.ejecta[i]*(0.6+0.2*grain[i]+0.2*speckle.signed(1)), 1))
		// The sun stands to the upper left.
		slope := (here[min(i+1, g.columns-1)] + below[i] - 2*here[i]) * perCell
		if farmed := ramp((use[i]+0.1*rock[i])*20) * ramp((1.1-height[i])*20); farmed > 0 && g.scene != Mars {
			var parcel cover
			g.farm(&parcel, i, row, use[i], grain[i]+speckle.signed(0))
			c.lay(&parcel, farmed)
			slope *= 1 - 0.7*farmed
		}
		light := (1 + 0.75*slope/(1+abs(slope))) * (1 + 0.04*grain[i] + 0.08*speckle.signed(2))
		if wet := ramp((waterLevel - height[i]) * 25 * perCell); wet > 0 {
			c.spread(water, wet)
			if g.scene != Mars {
				light += wet * (1 - light)
			}
		}
		g.put(dst, i, &c, light)
	}
}

// put sets a column of a row to a cover in some light.
func (g *ground) put(dst []float32, column int, c *cover, light float32) {
	for m, share := range c {
		dst[m*g.columns+column] = share * light
	}
}

// wild returns the cover of land that nobody farms, from three values of variance about 1.
func wild(growth, rock, height float32) (c cover) {
	green := ramp(0.5*growth - 0.3*height + 0.1)
	trees, dark := ramp(1.5*growth+0.4*rock-0.6), ramp(0.45*rock-0.1)
	dry, salt := ramp(0.3*growth-0.3*rock), ramp(-1.2*rock-2)
	c[forest], c[crop] = green*trees, green*(1-trees)*(1-dry)
	c[straw] = green * (1 - trees) * dry
	c[basalt] = (1 - green) * dark
	c[soil], c[gypsum] = (1-green)*(1-dark)*(1-salt), (1-green)*(1-dark)*salt
	return c
}

func (g *ground) paintClouds(dst []float32, row int) {
	const shadowLines = 9
	depth, shadow := g.clouds.row(row-g.cloudRows), g.shadows.row(row-int(shadowLines/g.cell))
	for i := range g.columns {
		above := depth[i] - g.cloudLevel
		opacity := g.cloudOpacity * ramp(2.5*above)
		light := (1 - opacity) * (1 - 0.65*g.cloudOpacity*ramp(2.5*(shadow[i]-g.cloudLevel)))
		if light < 1 {
			for m := range cloud {
				dst[m*g.columns+i] *= light
			}
			dst[cloud*g.columns+i] = opacity * (0.7 + 0.3*ramp(0.5*above-0.5))
		}
	}
}
