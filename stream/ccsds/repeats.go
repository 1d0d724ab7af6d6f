package ccsds

import "hash/maphash"

const (
	// generation is how many packets one set of hashes takes. Two of them cover half a turn of the sequence
	// count, so that an unchanging scene cannot make a new packet look like an old one.
	generation = countTurn / 4
	// repeatsBytes bounds the memory of both sets.
	repeatsBytes = 2 * generation * 48
)

// repeats recognises a detector's recent packets by a 64-bit hash of all their bytes.
type repeats struct {
	seed         maphash.Seed
	newer, older map[uint64]bool
}

func newRepeats() repeats {
	return repeats{maphash.MakeSeed(), make(map[uint64]bool, generation), make(map[uint64]bool, generation)}
}

// seen reports whether a packet has come before, and remembers it.
func (r *repeats) seen(packet []byte) bool {
	hash := maphash.Bytes(r.seed, packet)
	if r.newer[hash] || r.older[hash] {
		return true
	}
	if len(r.newer) == generation {
		clear(r.older)
		r.newer, r.older = r.older, r.newer
	}
	r.newer[hash] = true
	return false
}

func (r *repeats) forget() {
	clear(r.newer)
	clear(r.older)
}
