package detail

import "github.com/hsregd/hsregd/kernel"

// Unfold smooths a field wherever its map would fold, as it does behind a tall step. It returns the least Jacobian
// that is left between the nodes.
func Unfold(nodes [2]kernel.Plane) (least float32) {
	const leastJacobian, sweeps = 0.15, 50
	dx, dy, w := nodes[0].Pix, nodes[1].Pix, nodes[0].W
	for range sweeps {
		least = 1
		for cell := range len(dx) - w - 1 {
			for corner := 0; corner < 4 && cell%w < w-1; corner++ {
				across, down := cell+corner/2*w, cell+corner%2
				jacobian := ((Spacing+dx[across+1]-dx[across])*(Spacing+dy[down+w]-dy[down]) -
					(dx[down+w]-dx[down])*(dy[across+1]-dy[across])) / (Spacing * Spacing)
				least = min(least, jacobian)
				if jacobian < leastJacobian {
					relax(dx[cell:], w)
					relax(dy[cell:], w)
				}
			}
		}
		if least >= leastJacobian {
			break
		}
	}
	return least
}

// relax draws the four nodes of a cell towards their mean.
func relax(u []float32, w int) {
	mean := (u[0] + u[1] + u[w] + u[w+1]) / 4
	for _, i := range [...]int{0, 1, w, w + 1} {
		u[i] += (mean - u[i]) / 3
	}
}
