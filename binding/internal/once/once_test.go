package once

import (
	"strconv"
	"testing"
)

func TestAFullTablePushesOutOnlyFinishedMessages(t *testing.T) {
	table, answer := NewTable(nil), make([]byte, MaxAnswerBytes)
	id := func(n int) ID { return IDOf("device", []byte(strconv.Itoa(n))) }
	running := table.Add(id(0))
	for n := 1; !table.Full(); n++ {
		table.Finish(table.Add(id(n)), answer)
	}
	if table.Find(id(1)) == nil {
		t.Error("a look-up pushed out a message that may still be retransmitted")
	}
	table.Add(id(-1))
	if table.Find(id(1)) != nil {
		t.Error("the oldest finished message is kept past the bound")
	}
	if table.Find(id(0)) != running {
		t.Error("a message that is still running was forgotten")
	}
}
