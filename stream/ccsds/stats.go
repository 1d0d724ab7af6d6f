package ccsds

// Stats counts what a [Receiver] has been given.
type Stats struct {
	// Packets counts all packets. The next five count those that were set aside, by the reason.
	Packets uint64 `json:"packets"`
	Idle    uint64 `json:"idle"`
	// Foreign packets have the APID of neither detector.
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
	// UnplacedLines were whole, but neither their count nor their time gave them a number that could be trusted.
	UnplacedLines uint64 `json:"unplaced_lines"`
	// MissingLines counts the numbers that a pass lacks, for whatever cause: all between a detector's first line
	// and its last, and those before or after if it begins or ends well apart from the other.
	MissingLines uint64 `json:"missing_lines"`

	// BadTimes counts the lines that the count alone numbered, and CountFaults those at which it was stuck or
	// had jumped. ClockSteps counts the lasting jumps in the time codes. None of these costs a line.
	BadTimes    uint64 `json:"bad_times"`
	CountFaults uint64 `json:"count_faults"`
	ClockSteps  uint64 `json:"clock_steps"`
	// Guesses counts the places after which lines were numbered by the likelier of two readings.
	Guesses uint64 `json:"guesses"`
	// OutOfPhase counts the passes whose [Receiver.Offset] proved wrong, since a detector came too late for it.
	OutOfPhase uint64 `json:"out_of_phase"`
}

// Sound returns how many packets were of either detector, and undamaged.
func (s *Stats) Sound() uint64 { return s.Packets - s.Idle - s.Foreign - s.Malformed - s.BadCRC }
