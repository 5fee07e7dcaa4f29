package redial_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/metercse/metercse/binding/internal/redial"
)

func TestOnlyAConnectionThatLastsEndsTheBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		lasting := []time.Duration{0, time.Millisecond, 0, time.Millisecond, time.Minute, 0}
		var pauses []time.Duration
		var warned []int
		last := time.Now()
		redial.Keep(ctx, func() (time.Duration, error) {
			if pauses, last = append(pauses, time.Since(last)), time.Now(); len(pauses) == len(lasting) {
				stop()
			}
			return lasting[len(pauses)-1], nil
		}, func(_ error, attempts int) { warned = append(warned, attempts) })
		if got, want := fmt.Sprint(pauses, warned), "[0s 50ms 100ms 200ms 400ms 50ms] [1 2 4 1]"; got != want {
			t.Errorf("pauses and warnings: %s, want %s", got, want)
		}
	})
}
