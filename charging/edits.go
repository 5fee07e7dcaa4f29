package charging

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/metercse/metercse/charging/internal/policy"
	"github.com/metercse/metercse/store"
)

// Source says where the policy or a subscriber in force comes from. The API wins over the file until its edit is deleted.
type Source string

// The two sources.
const (
	FromFile Source = "file"
	FromAPI  Source = "api"
)

// ErrNoSubscriber is returned for a subscriber that does not exist.
var ErrNoSubscriber = errors.New("no such subscriber")

// edits are the operator's changes through the API. They are stored as JSON, which keeps an omitted list apart from an empty one.
type edits struct {
	spec *PolicySpec
	// subscribers has nil for one of the file's that was deleted.
	subscribers map[string]*Subscriber
}

type compiledPolicy struct {
	edits
	*policy.Policy
}

type policies struct {
	editing sync.Mutex
	current atomic.Pointer[compiledPolicy]
}

func specKey() store.Key { return store.Edits.Text("policy") }

func subscribersKey() store.Key { return store.Edits.Text("subscriber") }

func (m *Meter) policy() *policy.Policy { return m.policies.current.Load().Policy }

func (m *Meter) loadPolicy() error {
	stored := edits{subscribers: map[string]*Subscriber{}}
	var malformed error
	err := store.Read(m.options.Store, func(d *store.Draft) {
		if encoded := d.Get(specKey()); encoded != nil {
			malformed = json.Unmarshal(encoded, &stored.spec)
		}
		d.Scan(store.Range{Prefix: subscribersKey()}, func(key store.Key, encoded []byte) bool {
			id, _ := key[len(subscribersKey()):].CutText()
			var subscriber *Subscriber
			malformed = errors.Join(malformed, json.Unmarshal(encoded, &subscriber))
			stored.subscribers[id] = subscriber
			return true
		})
	})
	if err = errors.Join(err, malformed); err != nil {
		return fmt.Errorf("read the edits made through the operator API: %w", err)
	}
	compiled, err := m.compile(stored)
	if err != nil {
		return fmt.Errorf("the configuration does not fit the edits made through the operator API "+
			"(start with the file as it was, and change or delete those edits): %w", err)
	}
	m.policies.current.Store(compiled)

	if m.PolicyInForce().FileDiffers {
		m.options.Log.Warn("the sets and selection in the configuration file are NOT in force: a policy set through the operator API wins",
			"toUseTheFile", "DELETE /v1/policy")
	}
	for _, configured := range m.options.Subscribers {
		if edited, found := stored.subscribers[configured.ID]; found && (edited == nil || !slices.Equal(edited.Entities, configured.Entities)) {
			m.options.Log.Warn("a subscriber in the configuration file is NOT in force: an edit through the operator API wins",
				"subscriber", configured.ID, "toUseTheFile", "DELETE /v1/subscribers/{id}/edit")
		}
	}
	return nil
}

// split returns the subscribers in force, by source.
func (m *Meter) split(e edits) (edited, configured []Subscriber) {
	for _, id := range slices.Sorted(maps.Keys(e.subscribers)) {
		if subscriber := e.subscribers[id]; subscriber != nil {
			edited = append(edited, *subscriber)
		}
	}
	return edited, slices.DeleteFunc(slices.Clone(m.options.Subscribers), func(s Subscriber) bool {
		_, overridden := e.subscribers[s.ID]
		return overridden
	})
}

func (m *Meter) compile(e edits) (*compiledPolicy, error) {
	spec := m.options.Policy
	if e.spec != nil {
		spec = *e.spec
	}
	edited, configured := m.split(e)
	compiled, err := policy.Compile(m.options.CSE, spec, edited, configured)
	return &compiledPolicy{e, compiled}, err
}

// PolicyInForce is the sets and selections in force.
type PolicyInForce struct {
	PolicySpec
	Source Source `json:"source"`
	// FileDiffers says that the configuration file has another policy, which is not in force.
	FileDiffers bool `json:"fileDiffers"`
}

// PolicyInForce returns the policy and where it comes from.
func (m *Meter) PolicyInForce() PolicyInForce {
	if edited := m.policies.current.Load().spec; edited != nil {
		return PolicyInForce{*edited, FromAPI, !reflect.DeepEqual(*edited, m.options.Policy)}
	}
	return PolicyInForce{m.options.Policy, FromFile, false}
}

// SubscriberInForce is a subscriber and where it comes from.
type SubscriberInForce struct {
	Subscriber
	Source Source `json:"source"`
}

// SubscribersInForce lists the subscribers, those of the API first.
func (m *Meter) SubscribersInForce() []SubscriberInForce {
	edited, configured := m.split(m.policies.current.Load().edits)
	all := make([]SubscriberInForce, 0, len(edited)+len(configured))
	for _, subscriber := range edited {
		all = append(all, SubscriberInForce{subscriber, FromAPI})
	}
	for _, subscriber := range configured {
		all = append(all, SubscriberInForce{subscriber, FromFile})
	}
	return all
}

// Edit is one change through the operator API.
type Edit func(*Meter, *edits) (store.Write, error)

func storeAs[T any](key store.Key, v *T) (store.Write, error) {
	encoded, err := json.Marshal(v)
	if len(encoded) > store.MaxValueBytes {
		err = &PolicyError{Path: "body", Message: "larger than the 1 MiB that can be stored: put long lists in the configuration file"}
	}
	return store.Write{Key: key, Value: encoded}, err
}

// PutPolicy replaces the sets and selections; nil goes back to the file's.
func PutPolicy(spec *PolicySpec) Edit {
	return func(m *Meter, e *edits) (store.Write, error) {
		if e.spec = spec; spec == nil {
			return store.Write{Key: specKey()}, nil
		}
		if m.options.CSE.Registrar != "" && len(spec.Charging.Select) > 0 {
			return store.Write{}, &PolicyError{Path: "charging.select", Message: "a middle node sends no CDRs: it reports its chargeable events, and the IN charges them"}
		}
		return storeAs(specKey(), spec)
	}
}

// PutSubscriber creates or replaces a subscriber.
func PutSubscriber(subscriber Subscriber) Edit {
	return func(_ *Meter, e *edits) (store.Write, error) {
		e.subscribers[subscriber.ID] = &subscriber
		return storeAs(subscribersKey().Text(subscriber.ID), &subscriber)
	}
}

// DeleteSubscriber removes a subscriber, also one that the file still lists.
func DeleteSubscriber(id string) Edit {
	return func(m *Meter, e *edits) (store.Write, error) {
		if !m.policy().HasSubscriber(id) {
			return store.Write{}, ErrNoSubscriber
		}
		if !slices.ContainsFunc(m.options.Subscribers, func(s Subscriber) bool { return s.ID == id }) {
			return RevertSubscriber(id)(m, e)
		}
		e.subscribers[id] = nil
		return storeAs[Subscriber](subscribersKey().Text(id), nil)
	}
}

// RevertSubscriber drops the API's edit of a subscriber, so that the file decides again.
func RevertSubscriber(id string) Edit {
	return func(_ *Meter, e *edits) (store.Write, error) {
		if _, edited := e.subscribers[id]; !edited {
			return store.Write{}, ErrNoSubscriber
		}
		delete(e.subscribers, id)
		return store.Write{Key: subscribersKey().Text(id)}, nil
	}
}

// Apply checks an edit, has commit make it durable, and puts it in force. A *PolicyError says why an edit is refused.
func (m *Meter) Apply(edit Edit, commit func(store.Write) error) error {
	m.policies.editing.Lock()
	defer m.policies.editing.Unlock()
	next := m.policies.current.Load().edits
	next.subscribers = maps.Clone(next.subscribers)
	write, err := edit(m, &next)
	if err != nil {
		return err
	}
	compiled, err := m.compile(next)
	if err != nil {
		return err
	}
	if err := commit(write); err != nil {
		return err
	}
	m.policies.current.Store(compiled)
	return nil
}
