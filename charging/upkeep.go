package charging

import (
	"maps"
	"slices"

	"github.com/metercse/metercse/charging/internal/ledger"
	"github.com/metercse/metercse/charging/internal/policy"
	"github.com/metercse/metercse/internal/metering"
	"github.com/metercse/metercse/internal/onem2m"
	"github.com/metercse/metercse/internal/record"
	"github.com/metercse/metercse/store"
)

// upkeepChunk is how many records or totals one step of upkeep handles, so that requests do not wait long behind it.
const upkeepChunk = 1000

// Settle takes answered CDRs out of the queue.
func (tx *Tx) Settle(outcomes []CDROutcome) {
	for _, outcome := range outcomes {
		if refusal := outcome.Refusal; refusal != nil {
			tx.books.SetAside(ledger.Refusal{
				Seq: outcome.Seq, Time: record.Time(tx.books.meter.now), ResultCode: refusal.ResultCode,
				Message: refusal.Message, FailedAVP: refusal.FailedAVP, Server: refusal.Server,
			})
		} else {
			tx.books.Deliver(outcome.Seq)
		}
	}
	tx.books.RaiseFloor()
}

// Requeue puts those of the given CDRs that are set aside back in the queue, and returns them.
func (tx *Tx) Requeue(seqs []uint64) []uint64 {
	return slices.DeleteFunc(slices.Clone(seqs), func(seq uint64) bool { return !tx.books.Requeue(seq) })
}

// Prune deletes some of the records from before a time, and reports whether there may be more.
func (tx *Tx) Prune(before onem2m.Time) (more bool) {
	return tx.books.Prune(record.Time(before), upkeepChunk)
}

// OccupancySteps reads the running totals, and returns the steps that record each selected subscription's
// occupancy. A subscription is selected if one of its entities is.
func (m *Meter) OccupancySteps() ([]func(*Tx), error) {
	p := m.policy()
	selected := maps.Collect(p.OccupancySubscribers())
	bytes := map[string]int64{}
	var empty []string
	err := m.read(func(l *ledger.Ledger) {
		l.EachHolding(func(entity string, holding ledger.Holding) {
			subscriber := p.Subscriber(entity)
			bytes[subscriber] += holding.Bytes
			if d := p.Decide(policy.Subject{Entity: entity, Trigger: record.TriggerTimer, Tag: record.TagOccupancy}); d.Record {
				selected[subscriber] = selected[subscriber].Union(d)
			}
			if holding.Bytes == 0 {
				empty = append(empty, entity)
			}
		})
	})
	var steps []func(*Tx)
	for subscribers := range slices.Chunk(slices.Sorted(maps.Keys(selected)), upkeepChunk) {
		steps = append(steps, func(tx *Tx) {
			for _, id := range subscribers {
				r := record.Record{Trigger: record.TriggerTimer, Tag: record.TagOccupancy, SubscriptionID: id, OccupancyBytes: new(bytes[id])}
				decision := selected[id]
				decision.Charge = decision.Charge && m.options.CSE.Registrar == "" // a node's queue is for chargeable events
				tx.append(&r, decision, false)
			}
		})
	}
	for entities := range slices.Chunk(empty, upkeepChunk) {
		steps = append(steps, func(tx *Tx) {
			for _, entity := range entities {
				tx.books.ForgetEmpty(entity)
			}
		})
	}
	return steps, err
}

// payerOf meters the content of an entity whose occupancy is recorded, or whose storing is.
func payerOf(p *policy.Policy, entity string) ledger.Payer {
	trigger := record.TriggerMca
	if onem2m.IsRemote(entity) {
		trigger = record.TriggerMcc
	}
	return ledger.Payer{
		Subscriber: p.Subscriber(entity),
		Metered: p.Decide(policy.Subject{Entity: entity, Trigger: trigger, Operation: onem2m.Create, Tag: record.TagData}).Record ||
			p.Decide(policy.Subject{Entity: entity, Trigger: record.TriggerTimer, Tag: record.TagOccupancy}).Record,
	}
}

// RebookingSteps returns the steps that move stored content to its payer under the policy now in force.
func (m *Meter) RebookingSteps() (steps []func(*Tx), err error) {
	p := m.policy()
	var moved []string
	err = m.read(func(l *ledger.Ledger) {
		l.EachHolding(func(entity string, holding ledger.Holding) {
			if holding.Bytes != 0 && holding.Payer != payerOf(p, entity) {
				moved = append(moved, entity)
			}
		})
	})
	for entities := range slices.Chunk(moved, upkeepChunk) {
		steps = append(steps, func(tx *Tx) {
			for _, entity := range entities {
				tx.Enter(&metering.Entry{Effects: metering.Effects{Storage: []metering.StorageChange{{Entity: entity, Host: entity}}}})
			}
		})
	}
	return steps, err
}

func (m *Meter) read(read func(*ledger.Ledger)) error {
	return store.Read(m.options.Store, func(d *store.Draft) { read(ledger.Open(d)) })
}
