package sim

import "math"

// paintCrops paints rows of plants on soil. They run nearly along track, and differ a little in place and vigour.
func (g *ground) paintCrops(dst []float32, row int) {
	const spacing, slant, halfWidth = 12, 0.03, 0.22 // the last as a share of the spacing
	growth, rock, grain := g.growth.row(row), g.rock.row(row), g.grain.row(row)
	for i := range g.columns {
		u := (float64(g.first+i) + slant*float64(row)) * g.cell / spacing
		nearest := floor(u + 0.5)
		roll := g.roll.at(-30).at(nearest)
		off := (u - float64(nearest) - 0.04*float64(roll.signed(0))) / halfWidth
		vigour := 0.8 + 0.1*roll.signed(1) + 0.04*growth[i] + 0.04*grain[i]
		c := cover{soil: 1}
		c.spread(clay, ramp(0.08*rock[i]-0.2))
		c.spread(crop, min(vigour, 1)*float32(math.Exp(-off*off)))
		g.put(dst, i, &c, 1+0.04*grain[i])
	}
}

// paintBelt paints a plain belt, with one round stone near its middle in each stretch of it.
func (g *ground) paintBelt(dst []float32, row int) {
	const stretch, radius = 200, 20 // SWIR pixels
	y := float64(row-max(g.firstRow, 0)) * g.cell
	number := floor(y / stretch)
	roll := g.roll.at(-31).at(number)
	centreX := g.middle * (1 + 0.4*float64(roll.signed(0)))
	centreY := stretch * (float64(number) + 0.5 + 0.2*float64(roll.signed(1)))
	growth, rock, grain := g.growth.row(row), g.rock.row(row), g.grain.row(row)
	for i := range g.columns {
		inside := radius - math.Hypot(float64(g.first+i)*g.cell-centreX, y-centreY)
		c := cover{water: 1}
		light := float32(1)
		if share := ramp(float32(inside / g.cell)); share > 0 {
			stone := wild(growth[i]+0.5*grain[i], rock[i], 1)
			c.lay(&stone, share)
			light += 0.1 * share * grain[i]
		}
		g.put(dst, i, &c, light)
	}
}
