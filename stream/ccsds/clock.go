package ccsds

import "math"

const (
	// smoothing is the gain of the exponential filter that takes the scatter out of the time codes.
	smoothing = 1.0 / 8
	// leastBaseline is the fewest lines from which the period is measured.
	leastBaseline = 8
	// phaseLines is how many lines give the phase when no count numbers them. Over more, an error in the line
	// rate would blur it.
	phaseLines = 12
	// outlierLines is how far from its count's place a time code is left out of a fit.
	outlierLines = 2
)

// clock follows the times of one detector's lines through a pass. All are in nanoseconds.
type clock struct {
	// at is the smoothed time of the latest line, and stepped the sum of the clock's steps so far.
	at, stepped int64
	// period is the nominal one, until the time codes show another.
	period, nominal float64
	// start is the first line's time, and lines the number since.
	start int64
	lines int
	// scatter is the most by which the time from one line to the next has differed from the period.
	scatter float64
}

// linesTo returns how many lines after the latest a time lies.
func (c *clock) linesTo(time int64) float64 { return float64(time-c.at) / c.period }

// after returns the time that is expected some lines after the latest.
func (c *clock) after(lines int) int64 { return c.at + int64(float64(lines)*c.period) }

// steady returns the time of the latest line, had the clock never stepped.
func (c *clock) steady() int64 { return c.at - c.stepped }

// rateError bounds the relative error of the period.
func (c *clock) rateError() float64 {
	if c.lines < leastBaseline {
		return rateTolerance
	}
	return min(2*c.scatter/c.nominal/float64(c.lines), rateTolerance)
}

// advance moves on to a line of the given time. previous is the time code of the line before.
func (c *clock) advance(lines int, time, previous int64) {
	expected := c.after(lines)
	c.at = expected + int64(smoothing*float64(time-expected))
	c.lines += lines
	if lines == 1 {
		c.scatter = min(max(c.scatter, math.Abs(float64(time-previous)-c.period)), c.nominal)
	}
	if c.lines < leastBaseline {
		return
	}
	// The measured period is taken only where scatter cannot explain its difference from the nominal one.
	measured := float64(time-c.stepped-c.start) / float64(c.lines)
	c.period = c.nominal
	if math.Abs(measured-c.nominal) > 2*c.scatter/float64(c.lines) {
		c.period = min(max(measured, c.nominal/2), 2*c.nominal)
	}
}

// timeOf is smoothedTime within a pass, where the period is known to within its error.
func (c *clock) timeOf(lines []line) int64 { return fittedTime(lines, c.period, c.rateError()) }

// smoothedTime returns the time of the first of some lines, with the scatter averaged out over all of them.
func smoothedTime(lines []line, period float64) int64 { return fittedTime(lines, period, math.Inf(1)) }

// fittedTime fits e = a + b·n by least squares, where n is a line's distance by the count and e its time code's
// error. The slope b is left at zero unless it exceeds four standard errors, and is at most rateError.
func fittedTime(lines []line, period, rateError float64) int64 {
	head, previous := &lines[0], &lines[0]
	var points, sumN, sumE, sumNN, sumNE, sumEE float64
	for i := range lines {
		n := float64(head.linesTo(&lines[i]))
		e := float64(lines[i].time-head.time)/period - n
		if i > 0 && i+1 < len(lines) && lines[i+1].count == lines[i].count {
			break // the count has stuck
		}
		restarted := lines[i].count < previous.count && !previous.followedBy(&lines[i])
		if i > 0 && (n == 0 || restarted || math.Abs(e) > outlierLines+rateTolerance*n) {
			continue
		}
		previous = &lines[i]
		points++
		sumN += n
		sumE += e
		sumNN += n * n
		sumNE += n * e
		sumEE += e * e
	}
	if points == 1 || lines[1].count == head.count {
		return phasedTime(lines, period)
	}
	spreadN, covariance := sumNN-sumN*sumN/points, sumNE-sumN*sumE/points
	slope := 0.0
	if spreadN > 0 {
		explained := covariance * covariance / spreadN
		residual := sumEE - sumE*sumE/points - explained
		if explained*(points-2) >= 16*residual {
			slope = min(max(covariance/spreadN, -rateError), rateError)
		}
	}
	return head.time + int64((sumE-slope*sumN)/points*period)
}

// phasedTime is smoothedTime without the counts. It corrects the first line's time by the circular mean of
// the times t in lines from it, arg Σ exp(2πi·t) / 2π.
func phasedTime(lines []line, period float64) int64 {
	var sumSin, sumCos float64
	for i := range lines {
		if t := float64(lines[i].time-lines[0].time) / period; math.Abs(t) < phaseLines {
			sin, cos := math.Sincos(2 * math.Pi * t)
			sumSin += sin
			sumCos += cos
		}
	}
	return lines[0].time + int64(math.Atan2(sumSin, sumCos)/(2*math.Pi)*period)
}
