package store

import (
	"os"
	"runtime"
	"sync"
	"sync/atomic"
)

const (
	// memtableBytes must be large enough for MaxBatchBytes: a commit may take 15% of it.
	memtableBytes = 32 << 20
	// arenaBytes is what Badger allocates for a memtable, with room for a last commit and its nodes.
	arenaBytes = memtableBytes * 13 / 10
	// nodeBytes is about what an entry takes there beside its key and value.
	nodeBytes = 40
	// memtableFull starts the line that Badger logs as it goes on to the next memtable. It gives no other sign.
	memtableFull = "Flushing memtable, "
)

// memtable follows how full Badger's is, to have memory ready for the next. Badger allocates that while it locks
// out all reads and writes, and on some virtual machines clearing pages that the process has never used takes 150 ms.
type memtable struct {
	filled    atomic.Int64
	preparing sync.WaitGroup
}

// add counts a commit.
func (m *memtable) add(writes []Write) {
	const prepareAt = memtableBytes * 96 / 100 // any sooner, and other data takes the pages
	var bytes int64
	for _, write := range writes {
		bytes += int64(nodeBytes + len(write.Key) + len(write.Value))
	}
	if filled := m.filled.Add(bytes); filled >= prepareAt && filled-bytes < prepareAt {
		m.preparing.Go(func() {
			touchArena()
			runtime.GC()
		})
	}
}

// touchArena leaves a range of used pages for the collector to hand out again.
func touchArena() {
	arena := make([]byte, arenaBytes)
	for i := 0; i < len(arena); i += os.Getpagesize() {
		arena[i] = 1
	}
	runtime.KeepAlive(arena)
}
