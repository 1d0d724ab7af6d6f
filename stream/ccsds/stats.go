package ccsds

// Stats counts what a [Receiver] has been given.
type Stats struct {
	// Packets counts all packets. The next five count those that were set aside, by the reason.
	Packets uint64 `json:"packets"`
	Idle    uint64 `json:"idle"`
	// Foreign packets are telecommands, or have the APID of neither detector.
	Foreign   uint64 `json:"foreign"`
	Malformed uint64 `json:"malformed"`
	BadCRC    uint64 `json:"bad_crc"`
	// Late packets are repeats, or were overtaken.
	Late uint64 `json:"late"`
	// Breaks counts the jumps in a sequence count, each of which is one lost packet or more.
	Breaks uint64 `json:"breaks"`
	// Lines counts the lines delivered, and BrokenLines those of which only some packets came, or whose
	// size was not the layout's. WrongSize counts the latter alone.
	Lines       uint64 `json:"lines"`
	BrokenLines uint64 `json:"broken_lines"`
	WrongSize   uint64 `json:"wrong_size"`
	// StrayLines were whole, but came after their pass had closed or belong to one that failed to open.
	StrayLines uint64 `json:"stray_lines"`
}

// Sound returns how many packets were of either detector, and undamaged.
func (s *Stats) Sound() uint64 { return s.Packets - s.Idle - s.Foreign - s.Malformed - s.BadCRC }
