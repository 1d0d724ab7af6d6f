// Package rows shares the rows of an image among a team, without allocating.
package rows

import "github.com/hsregd/hsregd/kernel"

// partRows is the rows in each part of the work.
const partRows = 24

// Runner calls a function for each row of an image of type T.
type Runner[T any] struct {
	team    *kernel.Team
	scratch [][]float32
	rows    int
	image   T
	do      func(image T, y int, scratch []float32)
}

// NewRunner returns a runner that gives each worker so many values of scratch.
func NewRunner[T any](scratch int, team *kernel.Team) *Runner[T] {
	r := &Runner[T]{team: team}
	for range team.Workers() {
		r.scratch = append(r.scratch, make([]float32, scratch))
	}
	return r
}

// Run calls do for the rows [0, rows). do should be a method expression, since a closure allocates.
func (r *Runner[T]) Run(rows int, image T, do func(image T, y int, scratch []float32)) {
	r.rows, r.image = rows, image
	r.do = do
	r.team.Run(r, (rows+partRows-1)/partRows)
}

// Do runs one part.
func (r *Runner[T]) Do(worker, part int) {
	for y := part * partRows; y < min((part+1)*partRows, r.rows); y++ {
		r.do(r.image, y, r.scratch[worker])
	}
}
