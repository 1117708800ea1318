// One deal from deposit to payout on the local stack, with Temporal's Go SDK and no Holdfast code.
//
//	go run . ../../.holdfast/endpoints.json
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
)

type object = map[string]any

// Amounts are decimal strings of nanoTON. The whole view is in schemas/messages/deal.view.json.
type dealView struct{ Status, DepositAddress, AmountNano string }

var stack struct{ Temporal, Namespace, TaskQueue, Sandbox string }

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run . <path to endpoints.json>")
	}
	check(json.Unmarshal(must(os.ReadFile(os.Args[1])), &stack))
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	c := must(client.Dial(client.Options{HostPort: stack.Temporal, Namespace: stack.Namespace, Logger: slog.Default()}))
	defer c.Close()

	dealID := uuid.NewString()
	workflowID := "deal:" + dealID
	payoutAddress := sandbox("GET", "/ton/wallets/"+dealID, nil)["address"].(string)
	input := object{
		"dealId": dealID, "advertiserId": "ad-1", "ownerId": "own-1", "amountNano": "50000000000",
		"payoutAddress": payoutAddress,
	}

	// Update-with-start answers once the deal is stored. It is safe to repeat.
	var deal dealView
	start := client.StartWorkflowOptions{
		ID: workflowID, TaskQueue: stack.TaskQueue,
		WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
	}
	check(must(c.UpdateWithStartWorkflow(ctx, client.UpdateWithStartWorkflowOptions{
		StartWorkflowOperation: c.NewWithStartWorkflowOperation(start, "deal", input),
		UpdateOptions: client.UpdateWorkflowOptions{
			UpdateName: "open", Args: []any{input}, WaitForStage: client.WorkflowUpdateStageCompleted,
		},
	})).Get(ctx, &deal))
	fmt.Println(deal.Status, "at", deal.DepositAddress)

	// The update id is the idempotency key. It keeps its first answer, a refusal too.
	command := func(name, key, role, id string) error {
		update, err := c.UpdateWorkflow(ctx, client.UpdateWorkflowOptions{
			WorkflowID: workflowID, UpdateName: name, UpdateID: key,
			Args:         []any{object{"actor": object{"role": role, "id": id}}},
			WaitForStage: client.WorkflowUpdateStageCompleted,
		})
		if err != nil {
			return err
		}
		return update.Get(ctx, &deal)
	}

	var refusal *temporal.ApplicationError
	err := command("markDelivered", "too-early", "owner", "own-1")
	if !errors.As(err, &refusal) || refusal.Type() != "INVALID_STATE" {
		log.Fatalf("an unpaid deal must refuse a delivery, but the answer was: %v", err)
	}
	fmt.Println("Refused:", refusal.Type(), refusal.Message())

	sandbox("POST", "/ton/send", object{"from": "ad-1", "to": deal.DepositAddress, "amountNano": deal.AmountNano})
	for deal.Status != "FUNDED" { // A real backend waits for the notice deal.funded instead.
		time.Sleep(250 * time.Millisecond)
		check(must(c.QueryWorkflow(ctx, workflowID, "", "status")).Get(&deal))
	}

	check(command("markDelivered", "delivered", "owner", "own-1"))
	check(command("confirmDelivery", "confirmed", "advertiser", "ad-1"))
	check(c.GetWorkflow(ctx, workflowID, "").Get(ctx, &deal))

	// The deal ends once the coins have left. They reach the owner's wallet a block later.
	paid := "0"
	for paid == "0" && ctx.Err() == nil {
		time.Sleep(250 * time.Millisecond)
		paid = sandbox("GET", "/ton/accounts/"+payoutAddress, nil)["balanceNano"].(string)
	}
	if paid != "45000000000" {
		log.Fatalf("the owner should hold 50 TON less 10 %%, but holds %v nanoTON", paid)
	}
	fmt.Println(deal.Status, "and the owner holds", paid, "nanoTON")
}

// sandbox calls the local chain, which stands in for the parties' wallets.
func sandbox(method, path string, body object) (reply object) {
	var payload bytes.Buffer
	if body != nil {
		check(json.NewEncoder(&payload).Encode(body))
	}
	request := must(http.NewRequest(method, stack.Sandbox+path, &payload))
	request.Header.Set("Content-Type", "application/json")
	response := must((&http.Client{Timeout: time.Minute}).Do(request))
	defer response.Body.Close()
	check(json.NewDecoder(response.Body).Decode(&reply))
	if response.StatusCode != http.StatusOK {
		log.Fatalf("%s %s: %v", method, path, reply)
	}
	return reply
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
