package charging_test

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/metercse/metercse/testutil"
)

func usageOf(cse *testutil.CSE, query string) []testutil.Doc {
	cse.T.Helper()
	return cse.Operator("GET", "/v1/usage?"+query, "").Want(200).Get("rows").Items()
}

func TestStorageIsBilledToWhoStoredItHoweverItGoes(t *testing.T) {
	t.Parallel()
	clock := testutil.NewClock()
	cse := testutil.StartAt(t, clock, "recording: {select: [{entities: [Cguest]}]}")
	host, guest := cse.Register("host"), cse.Register("guest")
	open := host.Grant(63, guest.ID)
	deleted, capped, aging, doomed := host.Container("deleted", open), host.Container("capped", open, `"mni":1`),
		host.Container("aging", open, `"mia":30`), host.Container("doomed", open)
	for i, container := range []string{deleted, capped, aging, doomed} {
		guest.Post(container, strings.Repeat("x", i+1))
	}
	for _, step := range []func(){
		func() { host.Delete(deleted + "/la").Want(2002) },
		func() { host.Post(capped, "not metered") },
		func() { host.Retrieve(aging + "/la").Want(4004) },
		func() { guest.Post(doomed, "xxxx") },
		func() { host.Delete(host.Home).Want(2002) },
		cse.Restart,
	} {
		clock.Advance(10 * time.Second)
		step()
	}
	removals := cse.Operator("GET", "/v1/usage/removals", "").Want(200).Get("removals").Items()
	testutil.Equal(t, "removals", testutil.Pluck(removals, "storedBy", "removedBy", "cause", "bytes", "seconds", "byteSeconds"),
		"Cguest|Chost|deleted|1|10|10 Cguest|Chost|pushedOut|2|20|40 Cguest|/id-in|expired|3|30|90 Cguest|Chost|withParent|8|30|240")
	testutil.Equal(t, "usage", testutil.Pluck(usageOf(cse, "by=entity"), "key", "requests", "storageByteSeconds"), "Cguest|7|380")
	first := cse.Operator("GET", "/v1/usage/removals?limit=3", "")
	rest := cse.Operator("GET", "/v1/usage/removals?after="+first.Text("next"), "")
	testutil.Equal(t, "the second page", testutil.Pluck(rest.Get("removals").Items(), "cause"), "withParent")
}

func TestUsageOutlivesRecordsAndFollowsTheZone(t *testing.T) {
	t.Parallel()
	clock := testutil.NewClock()
	cse := testutil.StartAt(t, clock, "recording: {retention: 1h, select: [{entities: ['*'], triggers: [mca]}]}\nsubscribers: [{id: '=s', entities: [Ca]}]")
	a := cse.Register("a")
	clock.Advance(5 * time.Minute)
	a.Post(a.Container("data"), "x")
	clock.Advance(83*24*time.Hour + 30*time.Hour - 5*time.Minute) // 16:00 UTC on 1 April; Paris changed its clocks on 31 March
	testutil.Eventually(t, "retention", func() bool {
		clock.Advance(time.Second)
		return len(cse.Records(0)) == 0
	})
	cse.Restart()
	testutil.Equal(t, "months", testutil.Pluck(usageOf(cse, "window=month&to=2030-03"), "from", "requests", "storageByteSeconds"),
		"2030-01-01T00:00:00Z|3|2123700 2030-02-01T00:00:00Z|0|2419200")
	csv := cse.Operator("GET", "/v1/usage?window=day&tz=Europe/Paris&from=2030-03-30&to=2030-04-01&format=csv", "").String()
	testutil.Equal(t, "days", csv, "key,from,to,requests,bytesIn,bytesOut,storageByteSeconds\n"+
		"'=s,2030-03-30T00:00:00+01:00,2030-03-31T00:00:00+01:00,0,0,0,86400\n'=s,2030-03-31T00:00:00+01:00,2030-04-01T00:00:00+02:00,0,0,0,82800\n")
	for _, query := range []string{"tz=Mars/Base", "by=colour", "window=week", "from=2030-02&to=2030-01"} {
		cse.Operator("GET", "/v1/usage?"+query, "").Want(400)
	}
}

// tenure is content, or an entity's place with a subscriber, from one second of a test to another.
type tenure struct {
	entity, subscriber string
	bytes, from, to    int
}

const forever = 1 << 30

// naiveUsage sums the records, and each piece of content over each place of its entity.
func naiveUsage(records []testutil.Doc, contents, places []*tenure, start time.Time, by string, from, to, now int) map[string][4]int {
	sums := map[string][4]int{}
	add := func(entity, subscriber string, amounts [4]int) {
		key := map[string]string{"entity": entity, "subscriber": subscriber}[by]
		if sum := sums[key]; amounts != [4]int{} {
			sums[key] = [4]int{sum[0] + amounts[0], sum[1] + amounts[1], sum[2] + amounts[2], sum[3] + amounts[3]}
		}
	}
	for _, r := range records {
		at, _ := time.Parse(time.RFC3339, r.Text("time"))
		if second := int(at.Sub(start).Seconds()); from <= second && second < to {
			add(r.Text("aeID"), r.Text("subscriptionID"), [4]int{1, r.Int("requestBodyBytes"), r.Int("responseBodyBytes")})
		}
	}
	for _, c := range contents {
		for _, p := range places {
			if p.entity == c.entity {
				add(p.entity, p.subscriber, [4]int{3: c.bytes * max(min(c.to, p.to, to, now)-max(c.from, p.from, from), 0)})
			}
		}
	}
	return sums
}

func TestUsageAgreesWithANaiveSum(t *testing.T) {
	t.Parallel()
	random, clock := rand.New(rand.NewPCG(8, 1)), testutil.NewClock()
	cse, start, now := testutil.StartAt(t, clock, testutil.RecordAll), clock.Now(), 0
	aes := []testutil.AE{cse.Register("a"), cse.Register("b"), cse.Register("c")}
	host := aes[0]
	open := host.Grant(63, "all")
	data := host.Container("data", open, `"mni":4`)
	var contents, held, places []*tenure
	for _, a := range aes {
		places = append(places, &tenure{entity: a.ID, subscriber: "unassigned", to: forever})
	}
	release := func(n int) {
		for _, c := range held[:n] {
			c.to = now
		}
		held = held[n:]
	}
	for step := range 160 {
		now += []int{0, 1, 70, 900, 4000}[random.IntN(5)]
		clock.Advance(start.Add(time.Duration(now) * time.Second).Sub(clock.Now()))
		switch a := aes[random.IntN(3)]; random.IntN(16) {
		case 0:
			host.Delete(data).Want(2002)
			release(len(held))
			host.Container("data", open, `"mni":4`)
		case 1, 2:
			a.Delete(data + "/ol")
			release(min(len(held), 1))
		case 3:
			place := &tenure{entity: a.ID, subscriber: fmt.Sprint("s", step), from: now, to: forever}
			for _, p := range places {
				if p.entity == a.ID && p.to == forever {
					p.to = now
					cse.Operator("DELETE", "/v1/subscribers/"+p.subscriber, "")
				}
			}
			cse.Operator("PUT", "/v1/subscribers/"+place.subscriber, fmt.Sprintf(`{"entities":[%q]}`, a.ID)).Want(200)
			places = append(places, place)
		case 4:
			cse.Restart()
		case 5, 6:
			a.Retrieve(data + "/la")
		default:
			c := &tenure{entity: a.ID, bytes: 1 + random.IntN(40), from: now, to: forever}
			a.Post(data, strings.Repeat("x", c.bytes))
			contents, held = append(contents, c), append(held, c)
			release(max(len(held)-4, 0))
		}
		if step%8 != 7 {
			continue
		}
		records := cse.Records(0)
		from := []int{random.IntN(now), contents[random.IntN(len(contents))].from}[random.IntN(2)]
		to, by := from+1+random.IntN(now), []string{"entity", "subscriber"}[random.IntN(2)]
		spell := func(second int) string { return start.Add(time.Duration(second) * time.Second).Format(time.RFC3339) }
		span := fmt.Sprintf("from=%s&to=%s", spell(from), spell(to))
		want := naiveUsage(records, contents, places, start, by, from, to, now)
		for _, window := range []string{"", "hour&tz=Asia/Kathmandu", "day&tz=America/St_Johns"} {
			got := map[string][4]int{}
			for _, row := range usageOf(cse, fmt.Sprintf("by=%s&%s&window=%s", by, span, window)) {
				sum := got[row.Text("key")]
				for i, name := range []string{"requests", "bytesIn", "bytesOut", "storageByteSeconds"} {
					sum[i] += row.Int(name)
				}
				got[row.Text("key")] = sum
			}
			testutil.Equal(t, fmt.Sprint("step ", step, ", ", span, ", window ", window), fmt.Sprint(got), fmt.Sprint(want))
		}
		for key, sum := range want {
			traced := cse.Records(0, span, by+"="+key)
			testutil.Equal(t, "the records behind "+key, len(traced), sum[0])
			backwards := cse.Records(0, span, by+"="+key, "order=newest")
			slices.Reverse(backwards)
			testutil.Equal(t, "newest first", testutil.Pluck(backwards, "seq"), testutil.Pluck(traced, "seq"))
		}
	}
}

func TestAnExportIsWholeOrBroken(t *testing.T) {
	t.Parallel()
	clock := testutil.NewClock()
	cse := testutil.StartAt(t, clock, testutil.RecordAll)
	a := cse.Register("a")
	a.Post(a.Container("data"), "x")
	clock.Advance(80 * 24 * time.Hour)
	testutil.Equal(t, "rows up to the last time there is", len(usageOf(cse, "tz=Asia/Tokyo&to=9999-12-31T23:59:59-12:00")), 1)

	const export = "/v1/usage?window=hour&format=csv"
	conn, err := net.Dial("tcp", strings.TrimPrefix(cse.AdminURL(), "http://"))
	testutil.Must(t, err)
	defer func() { _ = conn.Close() }()
	_, err = fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer %s\r\n\r\n", export, cse.Token())
	testutil.Must(t, err)
	testutil.Must(t, conn.(*net.TCPConn).CloseWrite()) // which net/http takes for a client that has gone
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return
	}
	defer func() { _ = response.Body.Close() }()
	if body, err := io.ReadAll(response.Body); err == nil && response.StatusCode == http.StatusOK {
		testutil.Equal(t, "bytes of an export that looks whole", len(body), len(cse.Operator("GET", export, "").String()))
	}
}
