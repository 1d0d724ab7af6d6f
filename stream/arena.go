package stream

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
