package actors_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/metercse/metercse/testutil"
	"github.com/metercse/metercse/testutil/chargingserver"
)

// create sends a create in the background, and yields its status.
func create(a testutil.AE, parent, kind string, attributes ...string) <-chan int {
	status := make(chan int, 1)
	go func() { status <- a.Create(parent, kind, attributes...).Status }()
	return status
}

// pipeline sends creates on a WebSocket without waiting, and returns once the CSE has taken all of them in.
func pipeline(t *testing.T, socket *testutil.Socket, creates ...[3]string) (statuses func() string) {
	responses := make([]<-chan testutil.Doc, len(creates))
	for i, c := range creates {
		content, resourceType := testutil.Content(c[1], c[2])
		var err error
		responses[i], err = socket.Send(fmt.Sprintf(`{"op":1,"fr":%q,"to":%q,"ty":%d,"rqi":"p%d","pc":%s}`, socket.ID, c[0], resourceType, i, content), fmt.Sprint("p", i))
		testutil.Must(t, err)
	}
	_, err := socket.Exchange(`{"rqi":"unrecorded"}`, "unrecorded")
	testutil.Must(t, err)
	return func() string {
		var all []testutil.Doc
		for _, response := range responses {
			all = append(all, <-response)
		}
		return testutil.Pluck(all, "rsc")
	}
}

func TestNothingLeavesBeforeItsCommitReturns(t *testing.T) {
	t.Parallel()
	server := chargingserver.New(t)
	cse := testutil.Start(t, "recording: {select: [{entities: [Ca], operations: [create], tags: [data]}]}\n"+
		fmt.Sprintf("charging: {servers: [{address: %q}], select: [{entities: [Ca]}]}", server.Addr()))
	a := cse.Connect(cse.Register("a"))
	data := a.Container("data")
	a.Make(data, "sub", `"nu":["Ca"],"enc":{"net":[3]}`)
	cse.AwaitDelivered()

	cse.Faults.Hold()
	status := create(a.AE, data, "cin", `"con":"x"`)
	testutil.Eventually(t, "the commit to start", cse.Faults.Holding)
	for range 20 { // each round trip on the same WebSocket gives what should not come the time to
		testutil.Equal(t, "instances shown", a.Read(data, "cni"), "0")
	}
	testutil.Equal(t, "responses, notifications, records and CDRs", fmt.Sprint(len(status), a.Attempts(), cse.LastSeq(), server.Count()), "0 0 1 1")

	cse.Faults.Release()
	testutil.Equal(t, "status", <-status, 2001)
	a.Await(1)
	testutil.Eventually(t, "the CDR", func() bool { return server.Count() == 2 })
}

func TestARecordedRetrieveWaitsForItsRecord(t *testing.T) {
	t.Parallel()
	cse := testutil.Start(t, testutil.RecordAll)
	a := cse.Register("a")
	cse.Faults.Fail(1)
	testutil.Equal(t, "content served unmetered", a.Retrieve(a.Home).Want(5000).Text("m2m:ae"), "")
	a.Retrieve(a.Home).Want(2000)
	testutil.Equal(t, "records", testutil.Pluck(cse.Records(1), "seq", "status"), "2|2000")
}

func TestAFailedCommitLeavesNothingAndARetryCountsOnce(t *testing.T) {
	t.Parallel()
	cse := testutil.Start(t, testutil.RecordAll)
	a := cse.Register("a")
	data := a.Container("data")
	before := cse.LastSeq()
	for _, fault := range []func(){func() { cse.Faults.Fail(1) }, cse.Faults.Panic} {
		fault()
		a.Create(data, "cin", `"rn":"once","con":"x"`).Want(5000)
	}
	a.Make(data, "cin", `"rn":"once","con":"x"`)
	testutil.Equal(t, "records", testutil.Pluck(cse.Records(before), "status"), "2001")
	testutil.Equal(t, "counters", a.Read(data, "cni", "cbs", "st"), "1|1|1")
	testutil.Contains(t, cse.Log.String(), "a commit failed", "an actor failed")
}

func TestWhatBuiltOnAFailedCommitFailsToo(t *testing.T) {
	t.Parallel()
	cse := testutil.Start(t, "")
	a := cse.Connect(cse.Register("a"))
	cse.Faults.Hold()
	first := create(a.AE, a.Home, "cnt", `"rn":"doomed"`)
	testutil.Eventually(t, "the commit to start", cse.Faults.Holding)
	later := pipeline(t, a, [3]string{a.Home + "/doomed", "cin", `"con":1`}, [3]string{a.Home, "cnt", `"rn":"doomed"`})
	cse.Faults.Fail(1)
	cse.Faults.Release()
	testutil.Equal(t, "the first", <-first, 5000)
	// The owner may have run the others before or after it learnt of the failure.
	if got := later(); got != "5000 5000" && got != "5000 2001" && got != "4004 2001" {
		t.Errorf("the requests behind it got %s", got)
	}
	testutil.Equal(t, "instances", cse.As(a.ID).Retrieve(a.Home+"?fu=1&ty=4").Text("m2m:uril"), "[]")
}

func TestRequestsThatArriveDuringASyncShareTheNext(t *testing.T) {
	t.Parallel()
	cse := testutil.Start(t, testutil.RecordAll)
	a := cse.Connect(cse.Register("a"))
	cse.Faults.Hold()
	first := create(a.AE, a.Home, "cnt")
	testutil.Eventually(t, "the commit to start", cse.Faults.Holding)
	var responses []<-chan testutil.Doc
	for i := range 50 {
		response, err := a.Send(fmt.Sprintf(`{"op":2,"fr":"Ca","to":"Ca","rqi":"r%d"}`, i), fmt.Sprint("r", i))
		testutil.Must(t, err)
		responses = append(responses, response)
	}
	pipeline(t, a)
	commits := cse.Faults.Commits()
	cse.Faults.Release()
	<-first
	for _, response := range responses {
		testutil.Equal(t, "status", (<-response).Int("rsc"), 2000)
	}
	testutil.Equal(t, "commits", cse.Faults.Commits()-commits, 2)
}

func TestOverloadIsRefusedEarlyAndRecovers(t *testing.T) {
	t.Parallel()
	cse := testutil.Start(t, "limits: {requestsInFlight: 2}")
	a := cse.Connect(cse.Register("a"))
	cse.Faults.Hold()
	held := pipeline(t, a, [3]string{a.Home, "cnt", ""}, [3]string{a.Home, "cnt", ""})
	testutil.Contains(t, a.Retrieve(a.Home).Want(5000).String(), "too many requests")
	testutil.Contains(t, cse.Admin().Retrieve(a.Home).Want(5000).String(), "too many requests")
	cse.Faults.Release()
	testutil.Equal(t, "those admitted", held(), "2001 2001")
	testutil.Eventually(t, "room", func() bool { return a.Retrieve(a.Home).Status == 2000 })
	cse.Admin().Retrieve(a.Home).Want(2000)
}

func TestALowDiskRefusesWritesAndKeepsDrainingCDRs(t *testing.T) {
	t.Parallel()
	server := chargingserver.New(t)
	server.Stop()
	cse := testutil.Start(t, testutil.ChargeAll(server.Addr()))
	a := cse.Register("a")
	cse.Config.Limits.FreeDiskBytes = 1 << 62
	cse.Restart()
	testutil.Contains(t, a.Create(a.Home, "cnt").Want(5000).String(), "disk")
	a.Retrieve(a.Home).Want(5000)
	cse.Operator("GET", "/readyz", "").Want(503)
	server.Restart()
	cse.AwaitDelivered()
	testutil.Equal(t, "CDRs", len(server.CDRs()), 1)
}

func TestAChangeTooBigForOneCommitFailsAlone(t *testing.T) {
	t.Parallel()
	cse := testutil.Start(t, "")
	a, b := cse.Register("a"), cse.Register("b")
	data, other := a.Container("data"), b.Container("data")
	for range 30 {
		a.Make(data, "sub", `"nu":["Ca"],"enc":{"net":[3],"chty":[4]}`)
	}
	var others sync.WaitGroup
	others.Go(func() { b.Post(other, "1", "2", "3", "4", "5", "6", "7", "8") })
	testutil.Contains(t, a.Create(data, "cin", fmt.Sprintf(`"con":"%400000d"`, 1)).Want(5207).String(), "too large")
	others.Wait()
	a.Post(data, "small")
	testutil.Equal(t, "instances", a.Read(data, "cni")+b.Read(other, "cni"), "18")
}

func TestIdleActorsComeBackWithTheirState(t *testing.T) {
	t.Parallel()
	clock := testutil.NewClock()
	cse := testutil.StartAt(t, clock, "")
	a := cse.Register("a")
	data := a.Container("data")
	all := group(a, "all", []string{data}) + "/fopt"
	const rounds = 30
	for range rounds {
		status := create(a, all, "cin", `"con":1`)
		for range 3 {
			clock.Advance(time.Minute)
			a.Retrieve(a.Home).Want(2000)
		}
		testutil.Equal(t, "status", <-status, 2000)
	}
	testutil.Equal(t, "instances", a.Read(data, "cni"), fmt.Sprint(rounds))
}
