package system

import (
	"log/slog"
	"slices"
	"testing"
)

// scriptedDisk notes whether each Reclaim was forced.
type scriptedDisk struct {
	Disk
	free   int64
	forced []bool
}

func (d *scriptedDisk) FreeBytes() (int64, error) { return d.free, nil }

func (d *scriptedDisk) Reclaim(anyway bool) error {
	d.forced = append(d.forced, anyway)
	return nil
}

func TestACompactionIsForcedOnceBelowTheFloorIfItFits(t *testing.T) {
	const floorBytes = 2 * compactionBytes
	for free, want := range map[int64][]bool{
		floorBytes: {false, false}, floorBytes - 1: {true, false}, compactionBytes - 1: {false, false},
	} {
		disk := &scriptedDisk{free: free}
		floor := diskFloor{options: &Options{Disk: disk, FreeDiskBytes: floorBytes, Log: slog.New(slog.DiscardHandler)}}
		for range want {
			floor.reclaim()
			floor.reclaiming.Wait()
		}
		if !slices.Equal(disk.forced, want) {
			t.Errorf("with %d bytes free: forced %v, want %v", free, disk.forced, want)
		}
	}
}
