package boltfile

import "bytes"

// tree checks the pages under one, whose keys must start with first and stay below limit, where given.
func (p *pages) tree(id uint64, first, limit []byte, depth int) error {
	g, err := p.open(id)
	if err != nil {
		return err
	}
	return p.node(g, first, limit, depth)
}

func (p *pages) node(g *page, first, limit []byte, depth int) error {
	leaf := g.kind() == leafPage
	if !leaf && g.kind() != branchPage || depth > maxDepth || g.count() == 0 && (!leaf || first != nil) {
		return Damaged("page %d is overwritten", g.id)
	}
	elements, err := p.part(g, headerBytes, g.count()*elementBytes)
	// From the last element back, so that each one's limit is the key after it.
	for i := g.count() - 1; i >= 0 && err == nil; i-- {
		e := elements[i*elementBytes:]
		place := e
		if leaf {
			place = e[4:]
		}
		at, n := headerBytes+i*elementBytes+int64(native.Uint32(place)), int64(native.Uint32(place[4:]))
		var key []byte
		if key, err = p.part(g, at, min(n, maxKey)); err != nil {
			return err
		}
		if n == 0 || n > maxKey || limit != nil && bytes.Compare(key, limit) >= 0 || i == 0 && first != nil && !bytes.Equal(key, first) {
			return Damaged("the keys of page %d are out of order", g.id)
		}
		if leaf {
			err = p.value(g, native.Uint32(e), at+n, int64(native.Uint32(e[12:])), depth)
		} else {
			err = p.tree(native.Uint64(e[8:]), key, limit, depth+1)
		}
		limit = key
	}
	return err
}

// value checks where a value lies, and the tree of one that is a bucket.
func (p *pages) value(g *page, flags uint32, at, n int64, depth int) error {
	if at+n > g.size || flags > bucketElement || flags == bucketElement && (n < bucketBytes || n > PageSize) {
		return Damaged("page %d points outside itself", g.id)
	}
	if flags != bucketElement {
		return nil
	}
	bucket, err := p.part(g, at, n)
	if err != nil {
		return err
	}
	if root := native.Uint64(bucket); root != 0 {
		return p.tree(root, nil, nil, depth+1)
	}
	inline := &page{id: g.id, size: n - bucketBytes, start: bucket[bucketBytes:]}
	if inline.size < headerBytes || inline.kind() != leafPage {
		return Damaged("page %d is overwritten", g.id)
	}
	return p.node(inline, nil, nil, depth+1)
}
