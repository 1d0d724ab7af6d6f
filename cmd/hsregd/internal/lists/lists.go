// Package lists has what the standard library's slices lacks.
package lists

// Map returns what a function makes of each item, in order. It is never nil, so an empty one is a list in JSON too.
func Map[T, R any](items []T, one func(T) R) []R {
	all := make([]R, len(items))
	for i, item := range items {
		all[i] = one(item)
	}
	return all
}
