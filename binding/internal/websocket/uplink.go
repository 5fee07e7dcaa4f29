package websocket

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"github.com/gorilla/websocket"

	"github.com/metercse/metercse/actors"
	"github.com/metercse/metercse/binding/internal/codec"
	"github.com/metercse/metercse/binding/internal/redial"
)

// KeepUplink keeps a middle node's WebSocket to its registrar open, until the context ends. Close closes it.
func (s *Server) KeepUplink(ctx context.Context, url, token string, secured *tls.Config, log *slog.Logger) {
	redial.Keep(ctx, func() (time.Duration, error) {
		c, err := s.dial(ctx, url, token, secured)
		if err != nil || !s.adopt(c) {
			return 0, cmp.Or(err, errClosed)
		}
		opened := time.Now()
		c.bind(s.CSE.Registrar)
		select {
		case <-c.gone:
		case <-ctx.Done():
		}
		return time.Since(opened), errClosed
	}, func(cause error, attempts int) {
		log.Warn("there is no WebSocket to the registrar, and it is tried again", "url", url, "cause", cause, "attempts", attempts)
	})
}

func (s *Server) dial(ctx context.Context, url, token string, secured *tls.Config) (*connection, error) {
	header := http.Header{"X-M2M-Origin": {s.CSE.CSEID}}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	dialer := websocket.Dialer{Subprotocols: []string{"oneM2M.json"}, HandshakeTimeout: 10 * time.Second, TLSClientConfig: secured}
	socket, response, err := dialer.DialContext(ctx, url, header)
	if response != nil {
		refusal, _ := io.ReadAll(response.Body) // it is in memory
		if _ = response.Body.Close(); err != nil {
			err = fmt.Errorf("%s: %.300s", response.Status, refusal)
		}
	}
	if err != nil {
		return nil, err
	}
	peer, _ := netip.ParseAddrPort(socket.RemoteAddr().String())
	return newConnection(s, socket, codec.JSON, peer.Addr(), &actors.Credential{Originators: []string{s.CSE.Registrar}, Strict: true}, true), nil
}
