// Package lists has what the standard library's slices lacks.
package lists

// Map returns what a function makes of each item, in order. It is never nil, so an empty one is a list in JSON too.
func Map[T, R any](items []T, one func(T) R) []R {
	return Make(len(items), func(i int) R { return one(items[i]) })
}

// TryMap is [Map] for a function that can fail. It stops at the first failure.
func TryMap[T, R any](items []T, one func(T) (R, error)) (all []R, err error) {
	all = make([]R, len(items))
	for i, item := range items {
		if all[i], err = one(item); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Each does something with each item in order, and stops at the first failure.
func Each[T any](items []T, do func(T) error) error {
	for _, item := range items {
		if err := do(item); err != nil {
			return err
		}
	}
	return nil
}

// Make returns what a function makes of each index below n, in order. It is never nil.
func Make[T any](n int, one func(i int) T) []T {
	all := make([]T, n)
	for i := range all {
		all[i] = one(i)
	}
	return all
}

// Indices returns the numbers below n, in order.
func Indices(n int) []int { return Make(n, func(i int) int { return i }) }

// Partition returns the items that fit, and the others, each in order.
func Partition[T any](items []T, fits func(T) bool) (those, others []T) {
	for _, item := range items {
		if fits(item) {
			those = append(those, item)
		} else {
			others = append(others, item)
		}
	}
	return those, others
}

// First returns the first item that fits, or else the zero value.
func First[T any](items []T, fits func(T) bool) (none T) {
	for _, item := range items {
		if fits(item) {
			return item
		}
	}
	return none
}

// Where returns the indices below n that are chosen, in order. It is nil if none is.
func Where(n int, chosen func(i int) bool) (indices []int) {
	for i := range n {
		if chosen(i) {
			indices = append(indices, i)
		}
	}
	return indices
}

// Or is [cmp.Or] for lists: it returns the first unless that is nil.
func Or[T any](first, second []T) []T {
	if first != nil {
		return first
	}
	return second
}
