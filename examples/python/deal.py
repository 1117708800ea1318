"""One deal from deposit to payout on the local stack, with Temporal's Python SDK and no Holdfast code.

python deal.py ../../.holdfast/endpoints.json
"""

import asyncio
import json
import sys
import uuid
from pathlib import Path
from urllib.request import Request, urlopen

from temporalio.client import Client, WithStartWorkflowOperation, WorkflowUpdateFailedError
from temporalio.common import WorkflowIDConflictPolicy
from temporalio.exceptions import ApplicationError

stack = json.loads(Path(sys.argv[1] if len(sys.argv) > 1 else ".holdfast/endpoints.json").read_text())


def sandbox(path, body=None):
    """Calls the local chain, which stands in for the parties' wallets."""
    data = json.dumps(body).encode() if body else None
    with urlopen(Request(stack["sandbox"] + path, data, {"Content-Type": "application/json"}), timeout=60) as reply:
        return json.load(reply)


async def main():
    client = await Client.connect(stack["temporal"], namespace=stack["namespace"])
    by_advertiser = {"actor": {"role": "advertiser", "id": "ad-1"}}
    by_owner = {"actor": {"role": "owner", "id": "own-1"}}
    deal_id = str(uuid.uuid4())
    payout_address = sandbox(f"/ton/wallets/{deal_id}")["address"]
    terms = {
        "dealId": deal_id,
        "advertiserId": "ad-1",
        "ownerId": "own-1",
        "amountNano": "50000000000",  # Amounts are decimal strings of nanoTON.
        "payoutAddress": payout_address,
    }

    # Update-with-start answers once the deal is stored. It is safe to repeat.
    start = WithStartWorkflowOperation(
        "deal",
        terms,
        id=f"deal:{deal_id}",
        task_queue=stack["taskQueue"],
        id_conflict_policy=WorkflowIDConflictPolicy.USE_EXISTING,
    )
    view = await client.execute_update_with_start_workflow("open", terms, start_workflow_operation=start)
    deal = client.get_workflow_handle(f"deal:{deal_id}")
    print(view["status"], "at", view["depositAddress"])

    try:
        await deal.execute_update("markDelivered", by_owner)
        raise RuntimeError("An unpaid deal must refuse a delivery")
    except WorkflowUpdateFailedError as error:
        if not (isinstance(error.cause, ApplicationError) and error.cause.type == "INVALID_STATE"):
            raise
        print("Refused:", error.cause.type, error.cause.message)

    sandbox("/ton/send", {"from": "ad-1", "to": view["depositAddress"], "amountNano": view["amountNano"]})
    while (await deal.query("status"))["status"] != "FUNDED":  # A real backend waits for the notice deal.funded.
        await asyncio.sleep(0.25)

    # The update id is the idempotency key: with it, a command is safe to repeat after a timeout or a crash.
    await deal.execute_update("markDelivered", by_owner, id="delivered")
    await deal.execute_update("confirmDelivery", by_advertiser, id="confirmed")
    ended = await deal.result()

    # The deal ends once the coins have left. They reach the owner's wallet a block later.
    while (paid := sandbox(f"/ton/accounts/{payout_address}")["balanceNano"]) == "0":
        await asyncio.sleep(0.25)
    if paid != "45000000000":
        raise RuntimeError(f"The owner should hold 50 TON less 10 %, but holds {paid} nanoTON")
    print(ended["status"], "and the owner holds", paid, "nanoTON")


asyncio.run(asyncio.wait_for(main(), timeout=120))
