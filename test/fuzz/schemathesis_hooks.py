"""Gives schemathesis's requests the demo's version and instances, and mostly good values, so that they reach the handlers."""

import atexit
import json
import os
import random
from collections import Counter
from pathlib import Path
from urllib.parse import quote

import requests
import schemathesis

API = os.environ["DVID_SERVER"] + "/api"
SAMPLES = json.loads(Path(__file__).with_name("samples.json").read_text())
PARAMETERS = {name: values for names, values in SAMPLES["parameters"].items() for name in names.split()}
BODIES = {name: bodies for names, bodies in SAMPLES["bodies"].items() for name in names.split(",")}

# An earlier run may have renamed it, and made other repos.
repo = max(requests.get(f"{API}/repos/info").json().values(), key=lambda repo: len(repo["DataInstances"]))
UUID = requests.get(f"{API}/repo/{repo['Root']}/branch-versions/master").json()[0]
INSTANCES = {instance["Base"]["TypeName"]: name for name, instance in repo["DataInstances"].items()}
for typename in set(requests.get(f"{API}/server/compiled-types").json()) - set(INSTANCES):
    requests.post(f"{API}/repo/{UUID}/instance", json={"typename": typename, "dataname": typename, "Extension": "drc"})
    INSTANCES[typename] = typename
LAYERS = {"labels": "labelmap", "images": "uint8blk", "annotations": "annotation"}
BODY_IDS = [str(body["Label"]) for body in requests.get(f"{API}/node/{UUID}/{INSTANCES['labelmap']}/largest/9").json()]

dice = random.Random(1)
statuses = Counter()
served = set()


def good(name):
    return dice.choice(PARAMETERS.get(name) or (BODY_IDS if name in ("label", "supervoxel", "key") else ["1", "2"]))


@schemathesis.hook
def before_call(context, case, kwargs):
    operation = case.operation
    tag = dice.choice(operation.tags).removeprefix("precomputed-")
    known = {"uuid": UUID, "name": INSTANCES.get(LAYERS.get(tag, tag), INSTANCES["labelmap"])}
    for name in case.path_parameters or {}:
        if dice.random() < (0.95 if name in known else 0.7):
            case.path_parameters[name] = quote(known.get(name) or good(name), safe="")
    query = {name: good(name) if dice.random() < 0.7 else value for name, value in (case.query or {}).items()}
    # A stream that follows the log never ends.
    case.query = {**query, "follow": "false"} if operation.path.endswith("/events") else query
    word = next((part for part in reversed(operation.path.split("/")) if "{" not in part), "")
    bodies = BODIES.get(f"{operation.method.upper()} /{word}")
    if bodies and dice.random() < 0.3:
        case.body, case.media_type = json.loads(json.dumps(dice.choice(bodies)).replace("UUID", UUID)), "application/json"


@schemathesis.hook
def after_call(context, case, response):
    statuses[response.status_code] += 1
    if response.status_code == 200:
        served.add(case.operation.label)


atexit.register(lambda: print(f"Answers by status: {dict(sorted(statuses.items()))}. {len(served)} operations gave a 200."))
