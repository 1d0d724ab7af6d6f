package sim

import "math"

const (
	// blockPitch is the side, in SWIR pixels, of the squares of ground that each may hold a block.
	blockPitch = 48
	// maxBlockParallax keeps a roof inside its square for both detectors.
	maxBlockParallax = 8
)

// blocks stand on the ground. VNIR sees their flat roofs further along track, so the field has a step at their edges.
type blocks struct {
	roll dice
	// highest is the largest parallax, and cell that of the lattice.
	highest, cell float64
}

// block is a roof, where SWIR sees it.
type block struct {
	roll                        dice
	x, y, halfWidth, halfLength float64
	// rows is its parallax, in whole rows of the lattice, so that both detectors see the same points of it.
	rows int
}

// near returns the block in the square that holds a position.
func (b *blocks) near(x, y float64) block {
	left, top := floor(x/blockPitch), floor(y/blockPitch)
	roll := b.roll.at(top).at(left)
	height := 0.5 + 0.5*float64(roll.at(0).unit(0))
	return block{
		roll:       roll,
		x:          (float64(left)+0.5)*blockPitch + 8*float64(roll.signed(0)),
		y:          (float64(top)+0.5)*blockPitch - maxBlockParallax/2 + 5*float64(roll.signed(1)),
		halfWidth:  6 + 8*float64(roll.unit(2)),
		halfLength: 6 + 8*float64(roll.unit(3)),
		rows:       int(math.Round(height * b.highest / b.cell)),
	}
}

// inside returns how far a position lies inside the roof. It is negative outside.
func (b *block) inside(x, y float64) float64 {
	return min(b.halfWidth-math.Abs(x-b.x), b.halfLength-math.Abs(y-b.y))
}

// parallax returns what a roof adds to dy at a position, or reports that one hides the ground there from VNIR.
func (b *blocks) parallax(x, y float64) (dy float64, hidden bool) {
	if b.highest == 0 {
		return 0, false
	}
	roof := b.near(x, y)
	dy = float64(roof.rows) * b.cell
	if roof.inside(x, y) > 0 {
		return dy, false
	}
	return 0, roof.inside(x, y-dy) > 0
}

// paintRoofs lays the roofs, which are made of panels, over a row.
func (g *ground) paintRoofs(dst []float32, row int) {
	const panel = 3 // SWIR pixels
	for i := range g.columns {
		x, y := float64(g.first+i)*g.cell, float64(row)*g.cell
		roof := g.blocks.near(x, y)
		if g.displaced {
			y = float64(row-roof.rows) * g.cell
		}
		share := ramp(float32(roof.inside(x, y) / g.cell))
		if share == 0 {
			continue
		}
		for m := range materials {
			dst[m*g.columns+i] *= 1 - share
		}
		roll := roof.roll.at(floor((x - roof.x) / panel)).at(floor((y - roof.y) / panel))
		material := [...]int{asphalt, gypsum, clay, basalt}[int(4*roll.unit(0))]
		dst[material*g.columns+i] += share * (0.6 + 0.4*roll.unit(1))
	}
}
