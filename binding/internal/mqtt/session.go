// Package mqtt is oneM2M's MQTT binding (TS-0010): the CSE as a client of the operator's broker.
package mqtt

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/metercse/metercse/binding/internal/redial"
)

const (
	atLeastOnce = 1
	// brokerTimeout is how long the broker has to take a connection, a subscription or a packet.
	brokerTimeout = 10 * time.Second
)

// Broker is where to connect, and how to get in. A path in the URL goes in front of every topic.
type Broker struct {
	URL                *url.URL
	Username, Password string
	TLS                *tls.Config
}

// session is one connection to the broker, which is opened again whenever it is lost.
type session struct {
	Broker
	log      *slog.Logger
	clientID string
	// durable has the broker keep messages while the CSE is away.
	durable bool
	filters map[string]byte
	// receive must acknowledge each message.
	receive paho.MessageHandler

	// current is nil while there is no connection.
	current atomic.Pointer[paho.Client]
}

// keep returns when the context ends. It calls tried after the first attempt.
func (s *session) keep(ctx context.Context, tried func()) {
	redial.Keep(ctx, func() (time.Duration, error) {
		const quiesceMillis = 250
		lost := make(chan error, 1)
		client := s.newClient(lost)
		defer client.Disconnect(quiesceMillis)
		err := s.open(ctx, client)
		if err == nil {
			s.current.Store(&client)
			defer s.current.Store(nil)
			s.log.Info("connected to the MQTT broker", "broker", s.URL.Host, "clientID", s.clientID)
		}
		if tried(); err != nil {
			return 0, err
		}
		opened := time.Now()
		select {
		case err = <-lost:
		case <-ctx.Done():
		}
		return time.Since(opened), err
	}, func(cause error, _ int) {
		s.log.Warn("there is no connection to the MQTT broker, and it is tried again", "broker", s.URL.Host, "clientID", s.clientID, "cause", cause)
	})
}

// newClient leaves reconnecting to keep, so that no acknowledgement can go out on a later connection than its message came on.
func (s *session) newClient(lost chan<- error) paho.Client {
	const version311 = 4
	return paho.NewClient(paho.NewClientOptions().
		AddBroker(s.URL.Scheme + "://" + s.URL.Host).SetUsername(s.Username).SetPassword(s.Password).SetTLSConfig(s.TLS).
		SetProtocolVersion(version311).SetClientID(s.clientID).SetCleanSession(!s.durable).
		SetAutoReconnect(false).SetAutoAckDisabled(true).SetConnectTimeout(brokerTimeout).SetWriteTimeout(brokerTimeout).
		SetDefaultPublishHandler(s.receive).
		SetConnectionLostHandler(func(_ paho.Client, err error) { lost <- err }))
}

func (s *session) open(ctx context.Context, client paho.Client) error {
	if err := await(ctx, client.Connect()); err != nil {
		return err
	}
	subscribed := client.SubscribeMultiple(s.filters, nil)
	if err := await(ctx, subscribed); err != nil {
		return err
	}
	for filter, granted := range subscribed.(*paho.SubscribeToken).Result() {
		if granted != atLeastOnce {
			return fmt.Errorf("it does not grant QoS 1 on %s", filter)
		}
	}
	return nil
}

func await(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-time.After(brokerTimeout):
		return errors.New("the broker does not answer")
	case <-ctx.Done():
		return ctx.Err()
	}
}
