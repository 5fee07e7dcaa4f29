package system

import (
	"sync"
	"time"

	"github.com/metercse/metercse/actors/internal/procedure"
	"github.com/metercse/metercse/internal/onem2m"
)

// pace counts each originator's requests in the current second of the clock, so its table holds one second's originators.
type pace struct {
	limit int

	mu     sync.Mutex
	second onem2m.Time
	counts map[string]int
}

func (p *pace) admit(originator string, now onem2m.Time) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if second := now / onem2m.Time(time.Second.Microseconds()); second != p.second || p.counts == nil {
		p.second, p.counts = second, map[string]int{}
	}
	if p.counts[originator]++; p.counts[originator] > p.limit {
		return onem2m.Errorf(onem2m.StatusNotAcceptable, "an originator may send %d requests a second (limits.requestsPerSecond): try again in a second", p.limit)
	}
	return nil
}

// keepsBooks reports whether a request is the registrar's own, or a node's report. Those are not paced:
// a limit that suits devices would hold up the copying of chargingConfigs, and a backlog of events.
func (s *System) keepsBooks(request *onem2m.Request) bool {
	return onem2m.IsCSEID(request.From) && (request.From == s.cse.Registrar ||
		request.Operation == onem2m.Notify && request.Content.Get(procedure.ReportRoot).Present())
}
