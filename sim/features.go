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
