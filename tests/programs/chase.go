// A pointer chase over 256 MiB in a goroutine, with the collector running before it.
package main

import (
	"fmt"
	"math/rand"
	"runtime"
	"time"
)

type node struct {
	next uint64
	_    [7]uint64
}

func main() {
	const steps = 1000000
	nodes := make([]node, 1<<22)
	for i := range nodes {
		nodes[i].next = uint64(i)
	}
	random := rand.New(rand.NewSource(1))
	for i := len(nodes) - 1; i > 0; i-- {
		j := random.Intn(i)
		nodes[i].next, nodes[j].next = nodes[j].next, nodes[i].next
	}
	runtime.GC()

	end := make(chan uint64)
	start := time.Now()
	go func() {
		at := uint64(0)
		for step := 0; step < steps; step++ {
			at = nodes[at].next
		}
		end <- at
	}()
	last := <-end
	fmt.Printf("ns_per_op=%.2f\nlast=%d\n", float64(time.Since(start))/steps, last)
}
