package stream

// pageBytes is the alignment that direct writes need, in memory and in the file.
const pageBytes = 4096

// arena holds a pipeline's large buffers. On Linux they lie outside Go's heap, where they would entitle
// the collector to as much garbage again.
type arena struct {
	blocks [][]byte
	err    error
}

// take returns zeroed memory. After a failure it returns nil, and a.err says why.
func (a *arena) take(size int) []byte {
	if a.err != nil {
		return nil
	}
	var block []byte
	if block, a.err = mapMemory(size); a.err == nil {
		a.blocks = append(a.blocks, block)
	}
	return block
}

func (a *arena) free() {
	for _, block := range a.blocks {
		unmapMemory(block)
	}
	a.blocks = nil
}

// placeInFile returns the part of a buffer for some lines of a cube. It lies within a page as the lines
// will in the file, so that a CubeFile can write it without a copy.
func placeInFile(buffer []byte, first, lines, lineBytes int) []byte {
	return buffer[int64(first)*int64(lineBytes)%pageBytes:][:lines*lineBytes]
}
