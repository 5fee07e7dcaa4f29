package federation

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/metercse/metercse/actors/internal/procedure"
	"github.com/metercse/metercse/internal/onem2m"
	"github.com/metercse/metercse/store"
)

// retryRefusedAfter is long, because each attempt is a recorded request, and a change or a registration retries at once.
const retryRefusedAfter = 10 * time.Minute

// Downlink is the IN's side.
type Downlink struct {
	Options
	changed signal

	mu    sync.Mutex
	nodes map[string]*node
	// fresh has the nodes that have registered anew, and may have lost their copies.
	fresh map[string]struct{}
}

// node is guarded by the Downlink's lock.
type node struct {
	procedure.Node
	wanted []*procedure.Copy
	// done has, by name, the copies that the node has answered for, and trouble why it could not be asked.
	done    map[string]outcome
	trouble string
	wake    signal
	stop    context.CancelFunc
}

type outcome struct {
	copy    *procedure.Copy
	refusal error
}

// Init must come before all else.
func (d *Downlink) Init() {
	d.changed, d.nodes, d.fresh = newSignal(), map[string]*node{}, map[string]struct{}{}
}

// Changed says that a chargingConfig has changed, or the registration of some nodes.
func (d *Downlink) Changed(nodes ...string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, id := range nodes {
		d.fresh[id] = struct{}{}
	}
	d.changed.raise()
}

// Connected ends a node's back-off.
func (d *Downlink) Connected(id string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if n := d.nodes[id]; n != nil && n.trouble != "" {
		n.wake.raise()
	}
}

// StateOn says how far a node is with a copy: unregistered, pending, failed or synced.
func (d *Downlink) StateOn(id string, wanted *procedure.Copy) (state, detail string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	n := d.nodes[id]
	if n == nil {
		return "unregistered", ""
	}
	switch done := n.done[wanted.Name]; {
	case !wanted.Same(done.copy):
		return "pending", n.trouble
	case done.refusal != nil:
		return "failed", done.refusal.Error()
	default:
		return "synced", ""
	}
}

// Trouble returns why a node could not be reached the last time that it had to be, or "".
func (d *Downlink) Trouble(id string) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	if n := d.nodes[id]; n != nil {
		return n.trouble
	}
	return ""
}

// Run returns when the context ends.
func (d *Downlink) Run(ctx context.Context) {
	var tending sync.WaitGroup
	defer tending.Wait()
	for pause := time.Duration(0); d.wait(ctx, pause, d.changed); {
		if pause = time.Hour; !d.review(ctx, &tending) {
			pause = time.Second
		}
	}
}

// review tells each node's goroutine if what it is to have has changed.
func (d *Downlink) review(ctx context.Context, tending *sync.WaitGroup) (ok bool) {
	d.mu.Lock()
	fresh := d.fresh
	d.fresh = map[string]struct{}{}
	d.mu.Unlock()
	var registered []procedure.Node
	var copies map[string][]*procedure.Copy
	now := onem2m.TimeOf(d.Clock.Now())
	if err := store.Read(d.Store, func(s *store.Draft) { registered, copies = d.CSE.Nodes(s, now), d.CSE.Copies(s, now) }); err != nil {
		d.Log.Error("the nodes and their chargingConfigs could not be read", "error", err)
		d.mu.Lock()
		defer d.mu.Unlock()
		maps.Copy(d.fresh, fresh)
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	gone := d.nodes
	d.nodes = map[string]*node{}
	for _, each := range registered {
		n := gone[each.ID]
		delete(gone, each.ID)
		_, renewed := fresh[each.ID]
		if n == nil {
			n, renewed = &node{wake: newSignal()}, true
			var own context.Context
			own, n.stop = context.WithCancel(ctx)
			tending.Go(func() { d.tend(own, n) })
		}
		if renewed {
			n.done = nil
		}
		if renewed || !slices.EqualFunc(n.wanted, copies[each.ID], (*procedure.Copy).Same) {
			n.wake.raise()
		}
		d.nodes[each.ID], n.Node, n.wanted = n, each, copies[each.ID]
	}
	for _, n := range gone {
		n.stop()
	}
	return true
}

// tend brings a node in step whenever it is woken, until that has worked.
func (d *Downlink) tend(ctx context.Context, n *node) {
	const never = 100 * 365 * 24 * time.Hour
	for failures, pause := 0, never; d.wait(ctx, pause, n.wake); {
		d.mu.Lock()
		who, wanted := n.Node, n.wanted
		d.mu.Unlock()
		if pause = never; len(wanted) == 0 && !who.OwnKind {
			continue
		}
		done, err := d.synchronize(ctx, who, wanted)
		d.mu.Lock()
		if n.trouble = ""; err != nil {
			n.trouble = err.Error()
		} else {
			n.done = done
		}
		d.mu.Unlock()
		if err != nil && ctx.Err() == nil {
			if failures++; worthLogging(failures) {
				d.Log.Warn("a node's chargingConfigs could not be brought in step, and are tried again", "node", who.ID, "cause", err, "attempts", failures)
			}
			pause = backOff(failures)
			continue
		}
		failures = 0
		for name, outcome := range done {
			if outcome.refusal != nil {
				d.Log.Warn("a node has refused a chargingConfig", "node", who.ID, "name", name, "cause", outcome.refusal)
				pause = retryRefusedAfter
			}
		}
	}
}
