package sim

import "math"

// nextRidge moves the later row of ridges up, and fills in the given row after it. It also sets ejecta.
func (g *ground) nextRidge(row int) {
	g.ridges[0], g.ridges[1], g.ridgeRow = g.ridges[1], g.ridges[0], row
	for i, h := range g.hills.row(row) {
		g.ridges[1][i] = 1.8 * h
	}
	clear(g.ejecta)
	chance := float32(0.12)
	if g.scene == Mars {
		chance = 0.6
	}
	for i, size := range [...]float64{97, 41, 17} {
		g.addCraters(g.roll.at(-10-i), size, chance, float64(row)*g.cell)
	}
}

// addCraters divides the ground into squares of a size, each of which holds a crater by some chance.
func (g *ground) addCraters(rolls dice, size float64, chance float32, y float64) {
	top := floor(y / size)
	rolls = rolls.at(top)
	for left := floor(float64(g.first) * g.cell / size); float64(left)*size < float64(g.first+g.columns)*g.cell; left++ {
		roll := rolls.at(left)
		if roll.unit(0) > chance {
			continue
		}
		// A crater's ejecta reach to twice its radius, and stay inside the square.
		radius := size * (0.08 + 0.12*float64(roll.unit(1)))
		cx := float64(left)*size + 2*radius + (size-4*radius)*float64(roll.unit(2))
		cy := float64(top)*size + 2*radius + (size-4*radius)*float64(roll.unit(3))
		if math.Abs(y-cy) >= 2*radius {
			continue
		}
		from, to := floor((cx-2*radius)/g.cell)-g.first, floor((cx+2*radius)/g.cell)-g.first
		for i := max(from, 0); i <= min(to, g.columns-1); i++ {
			dx, dy := float64(g.first+i)*g.cell-cx, y-cy
			r := math.Sqrt(dx*dx+dy*dy) / radius
			outside := min(max(2-r, 0), 1)
			height := 0.12 * outside * outside * outside
			if r < 1 {
				height -= 0.4 * (1 - r*r)
			}
			g.ridges[1][i] += float32(height * radius)
			g.ejecta[i] += float32(outside * outside * min(r*r, 1))
		}
	}
}

// farm sets the cover of settled land at a point: strips of fields with roads between some of them, and
// towns where use is highest. grain is fine noise of variance about 1.
func (g *ground) farm(c *cover, column, row int, use, grain float32) {
	// The strips lie at an angle to the track, and bend with the land's use.
	const stripWidth, sin, cos = 13, 0.42, 0.9075
	x, y := float64(g.first+column)*g.cell, float64(row)*g.cell
	u, v := (cos*x+sin*y+5*float64(use))/stripWidth, cos*y-sin*x
	strip := floor(u)
	stripRoll := g.roll.at(-20).at(strip)
	length := 7 + 20*float64(stripRoll.unit(0))
	v = v/length + float64(stripRoll.unit(1))
	parcel := floor(v)
	roll := stripRoll.at(parcel)

	if use+roll.signed(3)*0.4 > 1.5 {
		house := roll.at(floor(u * 6)).at(floor(v * length / 2))
		c[[...]int{asphalt, asphalt, gypsum, clay, forest, soil}[int(6*house.unit(0))]] = 0.6 + 0.4*house.unit(1)
	} else {
		grown := ramp(0.8*roll.signed(0) + 0.05*grain)
		c[[...]int{crop, crop, straw, forest}[int(4*roll.unit(1))]] = grown
		c[[...]int{soil, soil, clay, straw}[int(4*roll.unit(2))]] += 1 - grown
	}
	// Hedges and roads also hide the steps that a sharp border would have on the lattice.
	side := float32((0.5 - math.Abs(u-float64(strip)-0.5)) * stripWidth)
	end := float32((0.5 - math.Abs(v-float64(parcel)-0.5)) * length)
	perCell := float32(1 / g.cell)
	c.spread(forest, 0.6*ramp((0.3-min(side, end))*perCell))
	if floor(u+0.5)%3 == 0 {
		c.spread(asphalt, ramp((0.5-side)*perCell))
	}
}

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
