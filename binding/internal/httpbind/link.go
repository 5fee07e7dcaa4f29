package httpbind

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/metercse/metercse/actors"
	"github.com/metercse/metercse/binding/internal/codec"
	"github.com/metercse/metercse/binding/internal/rest"
	"github.com/metercse/metercse/internal/onem2m"
	"github.com/metercse/metercse/internal/record"
)

// Dial implements actors.Dialer.
func (d *Dialer) Dial(to actors.Destination) actors.Link { return &link{d, to} }

type link struct {
	*Dialer
	to actors.Destination
}

// Send implements actors.Link.
func (l *link) Send(request *onem2m.Request, timeout time.Duration, done func(actors.Delivery)) {
	go func() {
		ctx, cancel := context.WithTimeout(l.ctx, timeout)
		defer cancel()
		delivery := actors.Delivery{Wire: actors.Wire{Protocol: record.ProtocolHTTP}}
		if delivery.Err = l.exchange(ctx, request, &delivery); errors.Is(delivery.Err, context.DeadlineExceeded) {
			delivery.Err = fmt.Errorf("no answer within %v", timeout)
		}
		done(delivery)
	}()
}

func (l *link) newRequest(ctx context.Context, request *onem2m.Request) (*http.Request, error) {
	target, format, err := rest.ParseDestination(l.to)
	if err != nil || (target.Scheme != "http" && target.Scheme != "https") {
		return nil, errors.New("the address is not a URL of a binding that this CSE has")
	}
	primitive := request.Primitive()
	if onem2m.IsCSEID(l.to.Entity) {
		path := strings.TrimSuffix(target.Path, "/") + rest.PathOf(request.To)
		target = &url.URL{Scheme: target.Scheme, User: target.User, Host: target.Host, Path: path, RawQuery: strings.Join(rest.QueryOf(primitive), "&")}
	}
	var body []byte
	if request.Operation != onem2m.Retrieve && request.Content.Present() {
		body = l.codec.AppendContent(nil, format, request.Content)
	}
	out, err := http.NewRequestWithContext(ctx, request.Operation.HTTPMethod(), target.String(), bytes.NewReader(body))
	if err != nil {
		return nil, rootCause(err)
	}
	out.Header = http.Header{"Accept": {mediaTypeOf(format)}, "User-Agent": {"metercse"}}
	for _, pair := range headerParameters() {
		if text := primitive.Get(pair[1]).Text(); text != "" {
			out.Header[strings.Replace(strings.ToUpper(pair[0]), "ORIGIN", "Origin", 1)] = []string{text} // the standard's spelling, for servers that mind the case
		}
	}
	out.Header["X-M2M-RI"] = []string{cmp.Or(request.ClientID, request.ID)}
	if request.Operation == onem2m.Create {
		out.Header.Set("Content-Type", fmt.Sprint(mediaTypeOf(format), ";ty=", int(request.ResourceType)))
	} else if body != nil {
		out.Header.Set("Content-Type", mediaTypeOf(format))
	}
	if password, _ := target.User.Password(); l.token != "" {
		out.Header.Set("Authorization", "Bearer "+l.token)
	} else if target.User != nil {
		out.SetBasicAuth(target.User.Username(), password)
	}
	return out, nil
}

var errSentOnce = errors.New("the connection broke")

func (l *link) exchange(ctx context.Context, request *onem2m.Request, delivery *actors.Delivery) error {
	var conn *countedConn
	var bytesOf tally
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GetConn: func(string) {
			if bytesOf.written.Load() > 0 { // net/http would repeat a GET, which may have been charged
				cancel(errSentOnce)
			}
		},
		GotConn: func(info httptrace.GotConnInfo) {
			if conn = info.Conn.(*countedConn); errors.Is(context.Cause(ctx), errSentOnce) {
				_ = conn.Close()
			}
			conn.tally.Store(&bytesOf)
		},
	})
	out, err := l.newRequest(ctx, request)
	if err != nil {
		return err
	}
	response, err := l.transport.RoundTrip(out)
	if conn != nil {
		written := bytesOf.written.Load()
		body := min(out.ContentLength, written)
		delivery.Sent, delivery.Wire.Peer, delivery.Wire.Request = written > 0, peerOf(conn), actors.Size{Header: written - body, Body: body}
	}
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	return l.read(response, &bytesOf, delivery)
}

// read takes an AE's status for its answer even if the content is cut off or malformed, but not a CSE's.
func (l *link) read(response *http.Response, bytesOf *tally, delivery *actors.Delivery) error {
	limit, fromCSE := l.bodyBytes, onem2m.IsCSEID(l.to.Entity)
	if fromCSE {
		limit = MaxForwardedBytes
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, limit))
	delivery.Wire.Response = actors.Size{Header: max(bytesOf.read.Load()-int64(len(body)), 0), Body: int64(len(body))}
	delivery.Status, delivery.Vendor = statusOf(response), response.Header.Get("X-M2m-Vsi")
	delivery.NextOffset, _ = strconv.ParseInt(response.Header.Get("X-M2m-Cto"), 10, 64)
	mediaType, _ := parseContentType(response.Header.Get("Content-Type"))
	if format, known := codec.ParseFormat(mediaType); known && len(body) > 0 && err == nil {
		delivery.Content, err = l.codec.DecodeContent(format, body)
	}
	if !fromCSE {
		return nil
	} else if response.Header.Get("X-M2m-Rsc") == "" {
		return fmt.Errorf("the answer, with HTTP status %d, is not a CSE's", response.StatusCode)
	}
	return err
}

// statusOf takes a response with no X-M2M-RSC by its HTTP status. Such a failure may be a proxy's, so it is never final.
func statusOf(response *http.Response) onem2m.Status {
	if status, err := strconv.Atoi(response.Header.Get("X-M2m-Rsc")); err == nil && status >= 1000 && status < 7000 {
		return onem2m.Status(status)
	}
	if response.StatusCode/100 == 2 {
		return onem2m.StatusOK
	}
	return onem2m.StatusTargetNotReachable
}
