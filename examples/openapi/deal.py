"""One deal from deposit to payout on the local stack, through a client generated from the OpenAPI file.

openapi-python-client generate --url http://127.0.0.1:8080/openapi.json --meta none --output-path holdfast_api
PYTHONPATH=. python deal.py ../../.holdfast/endpoints.json
"""

import json
import sys
import time
import uuid
from pathlib import Path

import httpx
from holdfast_api import AuthenticatedClient
from holdfast_api.api.deals import (
    confirm_delivery,
    create_checkout_link,
    get_deal,
    list_deal_events,
    list_deals,
    mark_delivered,
    open_deal,
)
from holdfast_api.models import ActorInput, ActorInputRole, DealCommandInput, DealInput, DealStatus, Problem

stack = json.loads(Path(sys.argv[1] if len(sys.argv) > 1 else ".holdfast/endpoints.json").read_text())
client = AuthenticatedClient(stack["http"], stack["apiToken"], timeout=60)
chain = httpx.Client(base_url=stack["sandbox"], timeout=60)  # The local chain stands in for the parties' wallets.


def wait_for(is_ready):
    """A real backend takes webhooks instead."""
    for _ in range(480):
        if is_ready():
            return
        time.sleep(0.25)
    raise TimeoutError


deal_id = uuid.uuid4()
payout_address = chain.get(f"/ton/wallets/{deal_id}").json()["address"]
by_advertiser = DealCommandInput(actor=ActorInput(role=ActorInputRole.ADVERTISER, id="ad-1"))
by_owner = DealCommandInput(actor=ActorInput(role=ActorInputRole.OWNER, id="own-1"))
metadata = {"orderId": deal_id.hex}

terms = {"advertiserId": "ad-1", "ownerId": "own-1", "amount": "50000000000", "payoutAddress": payout_address}
deal = open_deal.sync(client=client, body=DealInput.from_dict({"dealId": str(deal_id), "metadata": metadata, **terms}))
print(deal.status, "at", create_checkout_link.sync(deal_id, client=client).url)

refusal = mark_delivered.sync(deal_id, client=client, body=by_owner)
assert isinstance(refusal, Problem), "An unpaid deal must refuse a delivery"

chain.post("/ton/send", json={"from": "ad-1", "to": deal.deposit_address, "amountNano": deal.missing})
wait_for(lambda: get_deal.sync(deal_id, client=client).status == DealStatus.FUNDED)
mark_delivered.sync(deal_id, client=client, body=by_owner, idempotency_key="delivered")
confirm_delivery.sync(deal_id, client=client, body=by_advertiser, idempotency_key="confirmed")
wait_for(lambda: get_deal.sync(deal_id, client=client).status == DealStatus.COMPLETED_RELEASED)

[ended] = list_deals.sync(client=client, metadata=json.dumps(metadata)).items
print("History:", ", ".join(event.type_ for event in list_deal_events.sync(deal_id, client=client).items))


def paid():
    return chain.get(f"/ton/accounts/{payout_address}").json()["balanceNano"]


wait_for(lambda: paid() != "0")
print("Refused:", refusal.code, refusal.detail)
print(ended.status, "and the owner holds", paid(), "nanoTON")
