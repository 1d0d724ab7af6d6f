package scene

import (
	"github.com/hsregd/hsregd/calib/internal/compare"
	"github.com/hsregd/hsregd/calib/internal/record"
	"github.com/hsregd/hsregd/kernel"
	"github.com/hsregd/hsregd/kernel/vec"
)

// Texture is told from noise by the variogram along track. Noise differs as much between lines nearLag apart as
// between lines farLag apart, and ground differs more with distance. A pattern that is the same in every line does
// not differ at all, so it is never texture.
const (
	nearLag, farLag = 2, 7
	// textureRatio is the least ratio of the two that counts. In a window of two cells each way, noise alone has a
	// ratio of 1 with a standard deviation of 0.11.
	textureRatio = 1.45
	// texturedShare of a detector's windows must have texture for the detector to have any.
	texturedShare = 0.05
)

// texture says where one detector's view has any, at the corners of the cells of one level.
type texture struct {
	// near and far are each cell's sum of squared differences.
	near, far kernel.Plane
	scratch   []float32
	share     float32
	current   bool // whether it is that of the frame in hand
}

func newTexture(w, h int) texture {
	cols, rows := compare.CellCount(w), compare.CellCount(h)
	return texture{near: kernel.NewPlane(cols, rows), far: kernel.NewPlane(cols, rows), scratch: make([]float32, 5*vec.Pad(w))}
}

// measure looks at an image's first component.
func (t *texture) measure(image kernel.Plane) {
	cols, rows := compare.CellCount(image.W), compare.CellCount(image.H)
	t.near, t.far = t.near.Resized(cols, rows), t.far.Resized(cols, rows)
	n := vec.Pad(image.W)
	near, far := t.scratch[:image.W], t.scratch[n:][:image.W]
	valid := t.scratch[2*n:][:image.W]
	sums := [2][]float32{t.scratch[3*n : 4*n], t.scratch[4*n : 5*n]}
	for row := range rows {
		clear(t.scratch[3*n:])
		for y := max(row*compare.CellSide, farLag/2); y < min((row+1)*compare.CellSide, image.H-farLag/2-1); y++ {
			vec.Linear(near, 1, image.Row(y+nearLag/2), -1, image.Row(y-nearLag/2), 0)
			vec.Linear(far, 1, image.Row(y+farLag/2+1), -1, image.Row(y-farLag/2), 0)
			vec.Fill(valid, 1)
			vec.Mask(near, valid)
			vec.Mask(far, valid)
			for i, difference := range [2][]float32{near, far} {
				vec.Mul(difference, difference, valid)
				vec.AddProduct(sums[i][:image.W], difference, difference)
			}
		}
		copy(t.near.Row(row), compare.SumCells(sums[0]))
		copy(t.far.Row(row), compare.SumCells(sums[1]))
	}
	var textured, all float32
	for i := range cols * rows {
		near, far := t.sums(i%cols, i/cols)
		if near > 0 {
			all++
		}
		if isTexture(near, far) {
			textured++
		}
	}
	t.share, t.current = textured/max(all, 1), true
}

func (t *texture) sums(col, row int) (near, far float32) {
	for y := max(row-1, 0); y < min(row+1, t.near.H); y++ {
		for x := max(col-1, 0); x < min(col+1, t.near.W); x++ {
			near += t.near.At(x, y)
			far += t.far.At(x, y)
		}
	}
	return near, far
}

// isTexture also takes a ratio far under 1, which ground that repeats along track can give.
func isTexture(near, far float32) bool {
	return far > textureRatio*near || near > textureRatio*textureRatio*far
}

// HasTexture reports whether an image as a whole has any.
func HasTexture(image kernel.Plane) bool {
	var near, far float32
	for i := farLag * image.Stride; i < image.H*image.Stride; i++ {
		a, b := image.Pix[i]-image.Pix[i-nearLag*image.Stride], image.Pix[i]-image.Pix[i-farLag*image.Stride]
		if !vec.IsNaN(a + b) {
			near, far = near+a*a, far+b*b
		}
	}
	return isTexture(near, far)
}

// at reports whether the window around a pixel has texture.
func (t *texture) at(x, y float32) bool {
	return isTexture(t.sums(int(x/compare.CellSide+0.5), int(y/compare.CellSide+0.5)))
}

// textureAt returns the texture of the frame in hand at a level, which must be the same for all calls.
func (im *Image) textureAt(level int) *texture {
	if !im.texture.current {
		im.halveTo(level)
		im.texture.measure(im.levels[level].Plane(0))
	}
	return &im.texture
}

// TexturedShare returns the share of the frame in hand that has texture at full size.
func (im *Image) TexturedShare() float32 { return im.textureAt(0).share }

// Textured reports whether both detectors see anything in the frames in hand.
func (s *Scene) Textured() bool {
	return s.Images[1].frame.H > 0 && min(s.Images[0].textureAt(s.Finest).share, s.Images[1].textureAt(s.Finest).share) >= texturedShare
}

// TexturedAt reports whether both do around a pixel of a field.
func (s *Scene) TexturedAt(f *record.Field, x, y int) bool {
	d, origin, pixel := f.Near(x, y), s.Origin(), float32(int(1)<<s.Finest)
	return s.Images[0].textureAt(s.Finest).at(float32(x)/pixel, float32(y)/pixel) &&
		s.Images[1].textureAt(s.Finest).at((float32(x)+d[0]-origin[0])/pixel, (float32(y)+d[1]-origin[1])/pixel)
}
