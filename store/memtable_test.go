package store

import (
	"bytes"
	"log/slog"
	"testing"
)

// The estimate rests on Badger's sizes and on a line of its log, and a new version may change either.
func TestTheMemtableEstimateStartsAgainWhenBadgersIsFull(t *testing.T) {
	b, err := Open(t.TempDir(), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = b.Close() }()
	value, writes := bytes.Repeat([]byte("v"), 200), make([]Write, 1000)
	var before int64
	for n := uint64(0); b.memtable.filled.Load() >= before; {
		if before = b.memtable.filled.Load(); before > memtableBytes*102/100 {
			t.Fatalf("no new memtable after %d bytes", before)
		}
		for i := range writes {
			n++
			writes[i] = Write{Key: Records.Uint(n), Value: value}
		}
		if err := b.Commit(writes); err != nil {
			t.Fatal(err)
		}
	}
	if before < memtableBytes*98/100 {
		t.Errorf("a new memtable after only %d bytes", before)
	}
}
