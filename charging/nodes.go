package charging

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"strings"

	"github.com/metercse/metercse/charging/internal/ledger"
	"github.com/metercse/metercse/internal/metering"
	"github.com/metercse/metercse/internal/onem2m"
	"github.com/metercse/metercse/internal/record"
	"github.com/metercse/metercse/store"
)

// ticket stands for a request that was forwarded to a middle node. It lets that node report an event in the name
// of an entity that is not its own, and the event's record is then the request's only one.
// The cbor numbers are the stored format.
type ticket struct {
	Node   string        `cbor:"1,keyasint"`
	Entity string        `cbor:"2,keyasint"`
	Record record.Record `cbor:"3,keyasint"`
	// FanOut says that it is good for the events of all members, and stays until retention takes it.
	FanOut bool `cbor:"4,keyasint,omitempty"`
}

// ticketPrefix makes tickets sort by age.
func ticketPrefix(at onem2m.Time) string { return fmt.Sprintf("%016x", int64(max(at, 0))) }

// Ticket returns the ID of a new ticket, and the write to commit before the request is sent to the node.
func (m *Meter) Ticket(node string, entry *metering.Entry, fanOut bool, now onem2m.Time) (id string, writes []store.Write) {
	t, d := ticket{Node: node, Entity: entry.Entity, Record: entry.Record, FanOut: fanOut}, store.NewDraft(nil)
	if entry.Peer.IsValid() {
		t.Record.PeerAddress = entry.Peer.String()
	}
	id = ticketPrefix(now) + rand.Text()[:16]
	store.Save(d, store.Tickets.Text(id), t)
	return id, d.Writes()
}

// ExpiredTickets returns the writes that delete some of the tickets from before a time, and whether there may be
// more. It passes over all that were spent lately, so it is no work for the recorder.
func (m *Meter) ExpiredTickets(before onem2m.Time) (writes []store.Write, more bool, err error) {
	end := store.Tickets.Text(ticketPrefix(before))
	err = store.Read(m.options.Store, func(d *store.Draft) {
		d.Scan(store.Range{Prefix: store.Tickets}, func(key store.Key, _ []byte) bool {
			if key < end {
				writes = append(writes, store.Write{Key: key})
			}
			return key < end && len(writes) < upkeepChunk
		})
	})
	return writes, len(writes) == upkeepChunk, err
}

// NodeCounts is what a middle node has reported. The cbor numbers are the stored format.
type NodeCounts struct {
	Events uint64 `json:"events" cbor:"1,keyasint"`
	// Backlog is the events that the node still had at its last report.
	Backlog    uint64      `json:"backlog" cbor:"2,keyasint"`
	LastReport record.Time `json:"lastReport,omitzero" cbor:"3,keyasint"`
}

// NodeCounts returns zeros for a node that has never reported.
func (m *Meter) NodeCounts(d *store.Draft, node string) NodeCounts {
	counts, _ := store.Load[NodeCounts](d, store.Nodes.Text(node))
	return counts
}

// takeReport books the events that are new. A node numbers its events, and names each of its runs afresh,
// so the last number of each run tells a resend, also after the node was restored from a backup.
func (tx *Tx) takeReport(report *metering.Report) {
	m, d := tx.books.meter, tx.books.draft
	counts := m.NodeCounts(d, report.Node)
	for i := range report.Events {
		event := &report.Events[i]
		key := store.Nodes.Text(report.Node).Text(event.CDR.Run())
		if last, _ := store.Load[uint64](d, key); event.CDR.Number > last {
			store.Save(d, key, event.CDR.Number)
			counts.Events++
			tx.book(tx.entryOf(report.Node, event), nil, event.Charges, !event.CDR.RecordOnly)
		}
	}
	counts.Backlog, counts.LastReport = report.Backlog, record.Time(m.now)
	store.Save(d, store.Nodes.Text(report.Node), counts)
}

// entryOf books an event to its originator if that is the node's own or the event has its ticket, and else to the node.
func (tx *Tx) entryOf(node string, event *record.Record) *metering.Entry {
	cse := tx.books.meter.options.CSE
	entry := &metering.Entry{Entity: cse.Entity(event.Originator), Record: *event}
	entry.Operation, _ = onem2m.ParseOperation(event.Operation)
	r := &entry.Record
	r.Trigger, r.Receiver, r.HostingCSE, r.Ticket, r.CDR, r.OccupancyBytes, r.AccessNetwork = record.TriggerMcc, cse.CSEID, node, "", nil, nil, nil
	r.ReportedAt = record.Time(tx.books.meter.now)

	key := store.Tickets.Text(event.Ticket)
	switch t, found := store.Load[ticket](tx.books.draft, key); {
	case !found || t.Node != node || t.Entity != entry.Entity:
		if cse.CSEOf(entry.Entity) != node {
			entry.Entity = node
		}
	case t.FanOut:
		r.ExternalID = t.Record.ExternalID
	default:
		tx.books.draft.Delete(key)
		seen := &t.Record
		r.Trigger, r.Protocol, r.PeerAddress, r.ExternalID = seen.Trigger, seen.Protocol, seen.PeerAddress, seen.ExternalID
		r.RequestHeaderBytes, r.RequestBodyBytes = seen.RequestHeaderBytes, seen.RequestBodyBytes
		if seen.FanoutID != "" {
			r.Tag, r.FanoutID, r.GroupName, r.SubgroupName = seen.Tag, seen.FanoutID, seen.GroupName, seen.SubgroupName
			r.MaxMembers, r.CurrentMembers, r.ResponseHeaderBytes, r.ResponseBodyBytes = seen.MaxMembers, seen.CurrentMembers, nil, nil
		}
	}
	if r.Originator, r.AEID = entry.Entity, ""; !onem2m.IsCSEID(entry.Entity) {
		r.AEID = entry.Entity
	}
	entry.Peer, _ = netip.ParseAddr(r.PeerAddress)
	r.PeerAddress = ""
	return entry
}

// Events returns the oldest chargeable events that a middle node has not yet delivered, spelt for its registrar,
// and how many more there are.
func (m *Meter) Events(limit int) (events []record.Record, more uint64, err error) {
	cse := m.options.CSE
	err = m.read(func(l *ledger.Ledger) {
		events = l.Queued(0, limit)
		more = l.Pending() - uint64(len(events))
	})
	for i := range events {
		event := &events[i]
		if event.Originator, event.SubscriptionID = cse.Relative(event.Originator), ""; !strings.HasPrefix(event.Target, "/") {
			event.Target = cse.CSEID + "/" + event.Target
		}
		for j := range event.Charges {
			charge := &event.Charges[j]
			charge.OriginatorID, charge.ReceiverID = cse.Relative(charge.OriginatorID), cse.Relative(charge.ReceiverID)
		}
	}
	return events, more, err
}
