package sim

// dropPeriod is how many scanned lines have one run of dropped lines among them.
const dropPeriod = 256

// drops are the runs of VNIR lines that are left out without a mark, so that all later lines move up.
type drops struct {
	roll dice
	run  int
}

// start returns where in a period its run begins.
func (d drops) start(period int) int {
	return dropPeriod/4 + int(d.roll.at(period).unit(0)*dropPeriod/2)
}

// scanned returns the place in the scan of a delivered line.
func (d drops) scanned(line int) int {
	period, rest := line/(dropPeriod-d.run), line%(dropPeriod-d.run)
	if rest >= d.start(period) {
		rest += d.run
	}
	return period*dropPeriod + rest
}

// before returns how many lines were dropped before a place in the scan, and whether that place was dropped.
func (d drops) before(place float64) (lines float64, dropped bool) {
	period := max(floor(place/dropPeriod), 0)
	into := place + 0.5 - float64(period*dropPeriod+d.start(period))
	run := float64(d.run)
	return float64(period)*run + min(max(into, 0), run), into > 0 && into < run
}
