package linalg

// The band of stationary densities on a circle has eight diagonals on each side. Its loops are written out here,
// so that the entries that are being worked on stay in registers. They are sliced so as to need few checks of bounds.
const (
	eight = 8
	// eightColumn is the distance in Data from one entry of the diagonal to the next.
	eightColumn = 3*eight + 1
)

// forwardEight takes the steps of L from row k on, until one exchanges rows or has fewer than eight below it.
// It returns that row.
func (b *Band[T]) forwardEight(x []T, k int) int {
	c := (*[eight]T)(x[k:])
	u, w0, w1, w2, w3, w4, w5, w6 := c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]
	data, exchanges, rest := b.Data, b.exchanges[k:len(x)-eight], x[k:]
	rest, entering := rest[:len(exchanges)], rest[eight:][:len(exchanges)]
	at := k*eightColumn + 2*eight + 1
	for i, exchange := range exchanges {
		if exchange != 0 {
			break
		}
		l := (*[eight]T)(data[at : at+eight : at+eight])
		rest[i], at, k = u, at+eightColumn, k+1
		u, w0, w1, w2, w3, w4, w5, w6 = w0-u*l[0], w1-u*l[1], w2-u*l[2], w3-u*l[3], w4-u*l[4], w5-u*l[5], w6-u*l[6], entering[i]-u*l[7]
	}
	c = (*[eight]T)(x[k:])
	c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7] = u, w0, w1, w2, w3, w4, w5, w6
	return k
}

// backwardEight takes the steps of U from row k up, until a column is too tall or has fewer than eight rows above it.
// It returns that row.
func (b *Band[T]) backwardEight(x []T, k int) int {
	c := (*[eight]T)(x[k-7:])
	u, w0, w1, w2, w3, w4, w5, w6 := c[7], c[6], c[5], c[4], c[3], c[2], c[1], c[0]
	data, heights, rest, entering := b.Data, b.heights[eight:k+1], x[eight:k+1], x[:k+1-eight]
	rest, entering = rest[:len(heights)], entering[:len(heights)]
	for i, at := len(heights)-1, k*eightColumn+eight; i >= 0 && heights[i] <= eight; i, at, k = i-1, at-eightColumn, k-1 {
		l := (*[eight + 1]T)(data[at : at+eight+1 : at+eight+1])
		u *= l[8]
		rest[i] = u
		u, w0, w1, w2, w3, w4, w5, w6 = w0-u*l[7], w1-u*l[6], w2-u*l[5], w3-u*l[4], w4-u*l[3], w5-u*l[2], w6-u*l[1], entering[i]-u*l[0]
	}
	c = (*[eight]T)(x[k-7:])
	c[7], c[6], c[5], c[4], c[3], c[2], c[1], c[0] = u, w0, w1, w2, w3, w4, w5, w6
	return k
}
